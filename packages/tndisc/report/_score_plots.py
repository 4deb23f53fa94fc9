"""Plots of how well models classify."""

from collections.abc import Sequence

import numpy as np

from . import _published as published
from ._canvas import FOREST, INK, LIMIT, PUBLISHED, Canvas, colour, drawable, line, log_axis, model_key, named_ticks
from ._words import GATES, LIMITS, SCORES, Json

_STAGES = ("tensors", "with\npostsel.", "without\npostsel.", "final\ncircuit", "vote")


def by_chi(models: Sequence[Json]) -> dict[int, list[Json]]:
    return {chi: [m for m in models if m["chi"] == chi] for chi in sorted({m["chi"] for m in models})}


def recipes_of(models: Sequence[Json]) -> list[str]:
    return sorted({model["recipe"] for model in models if "recipe" in model})


def stage_scores(model: Json) -> list[tuple[float | None, float | None]]:
    """The training and test F1 at each stage. A circuit that was not compiled from tensors skips two."""
    seen, compiled = model.get("train_scores", {}), model.get("compiled", {})
    return [
        (seen.get("f1_tensor"), model.get("f1_tensor")),
        (compiled.get("train_f1_postselected"), compiled.get("f1_postselected")),
        (compiled.get("train_f1_untuned"), compiled.get("f1_untuned")),
        (seen.get("f1_circuit"), model.get("f1_circuit")),
        (seen.get("f1_vote"), model.get("f1_vote")),
    ]


def published_stages(chi: int) -> list[float | None]:
    return [published.F1_TENSORS.get(chi), None, published.F1_UNTUNED.get(chi), published.F1_CIRCUIT.get(chi), None]


def stages(models: Sequence[Json], forest: float) -> bytes:
    groups = by_chi(models)
    key = model_key([], recipes_of(models)) | {"random forest": FOREST}
    if groups.keys() & published.F1_TENSORS.keys():
        key["published (training set)"] = PUBLISHED | {"color": INK}
    columns = 2 if len(groups) == 4 else len(groups)
    canvas = Canvas(-(-len(groups) // columns), columns, key, gap=0.42)
    for place, (chi, group) in enumerate(groups.items()):
        axes = canvas.panel(f"χ = {chi}", y="" if place % columns else "F1 on the test split")
        axes.axhline(forest, **FOREST)
        for model in group:
            known = [(stage, test) for stage, (_, test) in enumerate(stage_scores(model)) if test is not None]
            axes.plot(*zip(*known, strict=True), **line(chi, model["recipe"]))
        axes.plot(np.array(published_stages(chi), float), color=INK, **PUBLISHED)
        named_ticks(axes, _STAGES)
        axes.set_ylim(0, 1.04)
    return canvas.svg()


def histograms(models: Sequence[Json]) -> bytes:
    groups = by_chi(models)
    canvas = Canvas(1, len(groups), model_key([], recipes_of(models) * (len(models) > 1), marker=""), gap=0.45)
    tallest = max(max(model["histogram"]) for model in models)
    for place, (chi, group) in enumerate(groups.items()):
        axes = canvas.panel(f"χ = {chi}", "chance that one run is right", "" if place else "share of the inputs")
        axes.axvspan(0, 0.5, color=INK, alpha=0.04, lw=0)
        for model in group:
            edges = np.linspace(0, 1, len(model["histogram"]) + 1)
            outline = np.repeat(edges, 2), [0, *np.repeat(model["histogram"], 2), 0]
            axes.fill(*outline, color=colour(chi), alpha=0.14, lw=0)
            axes.plot(*outline, **line(chi, model.get("recipe"), marker="", lw=1.4))
        axes.set(xlim=(0, 1.005), ylim=(0, 1.08 * tallest or 1))
    return canvas.svg()


def frontier(models: Sequence[Json], scores: Sequence[str]) -> bytes:
    """Scores against gates a run: each search's best circuit of each size, and the circuit that was kept."""
    bounds = models[0].get("limits") or {}  # the models share one test split
    key = model_key(by_chi(models) if len(models) > 1 else [], recipes_of(models), ls="none", ms=8)
    if any(model.get("frontier") for model in models):
        key["circuits of the search"] = line(ms=3, lw=1.1)
    if any(bounds.values()):
        key["limit"] = LIMIT
    if comparison := models[0].get("comparison"):
        key["best plain shot"] = FOREST
    canvas = Canvas(1, len(scores), key, height=2.8)
    sizes = [each["two_qubit_gates"] for model in models for each in (model, *model.get("frontier", []))]
    for score in scores:
        _, limit = LIMITS[score]
        axes = canvas.panel(SCORES[score], GATES.lower())
        if bounds.get(limit) is not None:
            axes.axhline(bounds[limit], **LIMIT)
        if comparison and score == "single_shot":
            axes.axhline(comparison["plain"], **FOREST)
        for model in models:
            found = sorted((each["two_qubit_gates"], each[score]) for each in model.get("frontier", []))
            axes.plot(*np.reshape(found, (-1, 2)).T, **line(model["chi"], ms=3, lw=1.1))
            kept = line(model["chi"], model.get("recipe"), ms=9, mec="white", zorder=3)
            axes.plot(model["two_qubit_gates"], model[score], **kept)
        if min(sizes) > 0 and max(sizes) > 20 * min(sizes):
            log_axis(axes, [step * 10**power for power in range(5) for step in (1, 3)])
        else:
            axes.locator_params(axis="x", integer=True)
    return canvas.svg()


def device(models: Sequence[Json]) -> bytes:
    """Accuracy on the two ground states, with noise and without, against the price."""
    key = model_key(by_chi(models), recipes_of(models), ls="none", ms=7)
    key["without noise"] = line(ls="none", ms=7, mfc="white")
    canvas = Canvas(1, 2, key, height=2.8)
    price = f"HQC for {models[0]['device']['cost']['shots']} shots"
    dearest = max(model["device"]["cost"]["hqc"] for model in models)
    lowest = min(min(model["device"][name]) for model in models for name in ("accuracy", "noiseless_accuracy"))
    for label, name in enumerate(models[0]["classes"]):
        axes = canvas.panel(f"Single-run accuracy, {drawable(name, str(label))} ground state", price)
        for model in models:
            on = model["device"]
            cost, ideal, noisy = on["cost"]["hqc"], on["noiseless_accuracy"][label], on["accuracy"][label]
            style = line(model["chi"], model["recipe"], ms=7, lw=1.1)
            axes.plot([cost, cost], [ideal, noisy], markevery=[0], mfc="white", **style)
            axes.plot(cost, noisy, **style)
        axes.set(xlim=(0, 1.08 * dearest), ylim=(min(lowest - 0.03, 0.5), 1.01))
    return canvas.svg()
