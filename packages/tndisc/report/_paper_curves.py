"""The reproduction's sections on phase curves and the transition."""

from collections.abc import Iterator

from . import _curve_plots as plots
from . import _published as published
from ._canvas import FOREST, Style, line, model_key
from ._html import Block, Heading, Picture, folded, notice, paragraph, table, warning_list
from ._paper_scores import quoted
from ._scan_page import ESTIMATORS_EXPLAINED
from ._score_plots import by_chi, recipes_of
from ._words import ESTIMATORS, METHODS, MISSING, Json, chi_name, count, fit_cells, fixed, model_name, with_interval


def _style(model: Json) -> Style:
    return line(model["chi"], model["recipe"], marker="", lw=1.4)


def _curve(model: Json, scan: Json) -> plots.Curve:
    return plots.column(scan, "param").tolist(), plots.column(scan, "p").tolist(), _style(model)


def input_chis(model: Json) -> list[str]:
    return sorted(model["state_scans"], key=int)


def phase_curves(results: Json) -> Iterator[Block]:
    models, forest = results["models"], results["forest"]["share_called_pm"]
    key = model_key(by_chi(models), recipes_of(models), marker="")
    called = [(m["share_called_pm"]["params"], m["share_called_pm"]["p"], _style(m)) for m in models]
    on_shots = {
        "Shots, by the likelier answer": [(forest["params"], forest["p"], FOREST), *called],
        "Shots, by one run each": [_curve(model, model["shot_scan"]) for model in models],
    }
    yield Heading("Phase curves")
    yield Picture(
        "phase-shots",
        plots.phase_curves(on_shots, "share called PM", key | {"random forest": FOREST}),
        "The share of shots called paramagnetic against the field, with a zoom near h = 1.",
        "Fresh shots at each field as input, as in the paper's Fig. 6. Above, a shot gets the circuit's likelier "
        "answer; below, the answer of one run, on average. The shaded range is enlarged on the right.",
    )
    on_states = {
        f"Entangled input of bond dimension {int(chi)}": [_curve(model, model["state_scans"][chi]) for model in models]
        for chi in input_chis(models[0])
    }
    yield Picture(
        "phase-entangled",
        plots.phase_curves(on_states, "chance that one run says PM", key),
        "The probability of the answer paramagnetic on entangled input against the field, with a zoom near h = 1.",
        "The infinite chain's ground state as input, as in the paper's Fig. 7, by exact contraction without noise.",
    )


def _crossing_cells(scan: Json) -> list[str]:
    crossing = scan["transition"]["estimates"]["crossing"]
    return [with_interval(crossing), *fit_cells(crossing)]


def sampled_runs(results: Json) -> Iterator[Block]:
    groups = by_chi([model for model in results["models"] if model["runs"]])
    yield Heading("The experiment, simulated")
    if not groups:
        yield paragraph("The experiment is simulated at the paper's χ = 2 and 4 only, and this run has neither.")
        return
    yield notice(
        "Simulated.",
        "The paper ran its circuits on Quantinuum's H1-2. Ours ran on a local simulator, with that machine's "
        "published error rates and with no noise.",
    )
    rows: list[list[str]] = []
    for chi, group in groups.items():
        paper = published.HARDWARE.get(chi)
        shots = count(group[0]["runs"]["noisy"]["points"][0]["shots"], "simulated run")
        yield Picture(
            f"runs-chi{chi:d}",
            plots.sampled_runs(group),
            f"Simulated runs at χ = {chi} against the field, with error bars and a linear fit near the transition.",
            f"{shots} at each field on entangled input, with 90% Wilson intervals"
            + (f"; the paper's Fig. {paper['figure']} was measured on hardware" if paper else "")
            + ". In the zoom, noiseless points are moved slightly to the right.",
        )
        if paper:
            numbers = fixed(paper["value"]), fixed(paper["mae"], 2), fixed(paper["r2"], 2), MISSING
            rows.append([chi_name(chi), *quoted("published", "H1-2 hardware", *numbers)])
        for model in group:
            for name, words in (("noisy", "simulated, H1-2 noise"), ("noiseless", "simulated, no noise")):
                rows.append([chi_name(chi), f"{model['recipe']} recipe", words, *_crossing_cells(model["runs"][name])])
    yield table(
        "The weighted linear fit through the points nearest 50%, with the 90% interval of its crossing († if "
        "unresolved). A line through two points has no error, so read MAE and R² with the number of points.",
        ["", "", "Runs", "Crossing", "MAE", "R²", "Points"],
        rows,
        labels=3,
    )


def _scans(model: Json) -> dict[str, Json]:
    scans = {f"entangled, bond dimension {chi}": model["state_scans"][chi] for chi in input_chis(model)}
    runs = {f"simulated runs, {name}": scan for name, scan in (model["runs"] or {}).items()}
    return scans | {"shots": model["shot_scan"]} | runs


def _estimate_cells(transition: Json) -> list[str]:
    found = (with_interval(transition["estimates"][name]) for name in ESTIMATORS)
    return [METHODS.get(transition["method"], "none"), *found]


def transitions(results: Json) -> Iterator[Block]:
    models = results["models"]
    finest = input_chis(models[0])[-1]
    panels = {
        f"Entangled input of bond dimension {int(finest)}": [model["transition"] for model in models],
        "Shots as input": [model["shot_scan"]["transition"] for model in models],
    }
    yield Heading("The transition")
    yield paragraph(ESTIMATORS_EXPLAINED)
    yield paragraph(
        "On exact input the steepest point is a property of the ground states, which an untrained circuit finds too. "
        "It tests the states and the estimator, and says little about the classifier."
    )
    yield Picture(
        "transitions",
        plots.estimates(models, panels),
        "The three estimates of the transition for each model, with their intervals, around the exact h = 1.",
        "Estimates with their 90% intervals, drawn between h = 0.5 and 1.5 at most. The exact transition is at h = 1.",
    )
    head = ["Reported", *(name.capitalize() for name in ESTIMATORS.values())]
    rows = [[chi_name(model["chi"]), model["recipe"], *_estimate_cells(model["transition"])] for model in models]
    caption = f"On entangled input of bond dimension {finest}. A dagger (†) marks an unresolved estimate."
    yield table(caption, ["", "Recipe", *head], rows, labels=3)
    yield warning_list(f"{model_name(m)}: {text}" for m in models for text in m["state_scans"][finest]["warnings"])

    every = [(model_name(model), name, scan) for model in models for name, scan in _scans(model).items()]
    rows = [[model, name, *_estimate_cells(scan["transition"])] for model, name, scan in every]
    warnings = [f"{model}, {name}: {text}" for model, name, scan in every for text in scan["warnings"]]
    yield folded(
        f"All {count(len(every), 'scan')}, with {count(len(warnings), 'warning')}",
        table("Every input, with 90% intervals.", ["Model", "Input", *head], rows, labels=3),
        warning_list(warnings),
    )
