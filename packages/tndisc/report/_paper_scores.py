"""The reproduction's sections on scores and gates."""

from collections.abc import Iterator

from . import _diagrams as diagrams
from . import _published as published
from . import _score_plots as plots
from ._html import Block, Heading, Html, Picture, beside, notice, paragraph, table, tag
from ._model_page import frontier_picture, histogram_picture
from ._words import (
    GATES,
    LIMITS,
    LIMITS_EXPLAINED,
    MISSING,
    SCORES,
    SCORES_EXPLAINED,
    Json,
    chi_name,
    fixed,
    model_name,
    plain,
)


def quoted(*cells: str) -> list[Html]:
    """Cells that hold the paper's numbers."""
    return [tag("span", cell, css="published") for cell in cells]


def _pair(train: float | None, test: float | None) -> str:
    return MISSING if train is None and test is None else f"{fixed(train)} / {fixed(test)}"


def stages(results: Json) -> Iterator[Block]:
    models, forest = results["models"], results["forest"]
    yield Heading("F1 at each stage")
    yield paragraph(SCORES_EXPLAINED)
    yield Picture(
        "f1-stages",
        plots.stages(models, forest["f1_test"]),
        "F1 at each stage from the tensors to the vote, for each bond dimension and recipe.",
        "From the tensors, through their compiled circuit with postselection and without, to the final circuit with "
        "tuned angles. A recipe that does not compile the tensors has no points at those two stages.",
    )
    rows: list[list[str]] = []
    for chi, group in plots.by_chi(models).items():
        if chi in published.F1_TENSORS:
            theirs = (_pair(score, None) for score in plots.published_stages(chi))
            rows.append([chi_name(chi), *quoted("published", *theirs)])
        for model in group:
            scores = [_pair(*pair) for pair in plots.stage_scores(model)]
            rows.append([chi_name(chi), f"{model['recipe']} recipe", *scores])
    head = ["", "Training / test", "Tensors", "Postselected", "Not postselected", "Final circuit", "Vote"]
    caption = (
        "The published F1 scores are on the paper's training set; ours are on the training shots, then on the test "
        f"split. The Bayes limit is {fixed(results['limits']['bayes_f1'])} on the exact distribution; a score on a "
        "sample can pass it by chance."
    )
    yield table(caption, head, rows, labels=2)
    scores = [*quoted(fixed(published.F1_FOREST)), fixed(forest["f1_train"]), fixed(forest["f1_test"])]
    head = ["", "Published, training", "Ours, training", "Ours, test"]
    yield table("The classical benchmark, on the same split.", head, [["F1 of a random forest", *scores]])
    yield histogram_picture(models, " As in the paper's Fig. 5.")


def _bound(name: str, value: float | None) -> Html:
    return tag("span", tag("small", name), " ", tag("b", fixed(value)))


def _bounds(known: Json) -> list[Html]:
    return [_bound(name, known[key]) for name, key in LIMITS.values()]


def limits(results: Json) -> Iterator[Block]:
    models, exact = results["models"], results["limits"]

    yield Heading("Scores and their limits")
    yield paragraph(LIMITS_EXPLAINED)
    rows = [
        [chi_name(m["chi"]), m["recipe"], *(fixed(m["exact"][score]) for score in SCORES)]
        + [fixed(each) for each in (*m["exact"]["state_accuracy"], sum(m["exact"]["state_accuracy"]) / 2)]
        for m in models
    ]
    on_states = _bound("Helstrom", exact["helstrom_states"])
    yield table(
        "On the exact distribution of the shots, so free of sampling error. The last three columns are the single-run "
        "accuracy on the entangled ground states themselves.",
        ["", "Recipe", *SCORES.values(), *(f"{name} state" for name in models[0]["classes"]), "Mean of the states"],
        [*rows, ["Limit", "", *_bounds(exact), "", "", on_states]],
        labels=2,
    )
    rows = [[chi_name(m["chi"]), m["recipe"], *(fixed(m[score]) for score in SCORES)] for m in models]
    yield table(
        f"On the test split of {plain(models[0]['data']['test_shots'])} shots. These limits are optimistic: they are "
        "those of a classifier fitted to this very sample.",
        ["", "Recipe", *SCORES.values()],
        [*rows, ["Limit", "", *_bounds(models[0]["limits"])]],
        labels=2,
    )


def _per_site(model: Json) -> str:
    fewest, most = min(model["cnots_by_site"]), max(model["cnots_by_site"])
    return str(most) if fewest == most else f"{fewest} to {most}"


def gates(results: Json, featured: int) -> Iterator[Block]:
    groups = plots.by_chi(results["models"])
    yield Heading("Circuits and gate counts")
    rows: list[list[str]] = []
    for chi, group in groups.items():
        if chi in published.CNOTS:
            counts: list[object] = [*published.CNOTS[chi].values(), published.BURN_IN, published.GATES_A_RUN[chi]]
            rows.append([chi_name(chi), *quoted("published", "ry-cnot", *map(plain, counts))])
        for m in group:
            parts = {part: plain(m["cnots"][part] if part in m["gates"] else None) for part in "RGDC"}
            counts = [*(parts | {"D": _per_site(m)}).values(), m["burn_in"], m["two_qubit_gates"]]
            rows.append([chi_name(chi), f"{m['recipe']} recipe", m["gate_set"], *map(plain, counts)])
    yield table(
        "The paper's Table I: two-qubit gates in each part; a dash is a part that the circuit does without. The "
        f"published gates a run are worked out from that table, with its {published.BURN_IN} burn-in steps.",
        ["", "", "Gate set", *(tag("span", "U", tag("sub", part)) for part in "RGDC"), "Burn-in steps", GATES],
        rows,
        labels=3,
    )
    yield frontier_picture(results["models"])
    for model in groups[featured]:
        stem, title = f"{'paper' if model['recipe'] == 'paper' else 'tuned'}-chi{featured:d}", model_name(model)
        part, role = (
            ("G", "burn-in step, as in the paper's Fig. 3(c)") if "G" in model["gates"] else ("D", "step for site 0")
        )
        yield diagrams.architecture(model, f"architecture-{stem}", title)
        yield diagrams.compiled_part(model, part, f"gates-{stem}", f"Its {role}")


def device(results: Json) -> Iterator[Block]:
    models = results["models"]
    shots = models[0]["device"]["cost"]["shots"]
    yield Heading("Accuracy and price under noise")
    yield notice("Simulated.", "The noise is a local model with the published error rates of Quantinuum's H1-2.")
    yield Picture(
        "device",
        plots.device(models),
        "Single-run accuracy on each ground state against the price, with simulated noise and without.",
        "Each line joins a circuit's accuracy without noise (hollow) to that under simulated H1-2 noise (filled).",
    )
    rows = []
    for model in models:
        on, cost = model["device"], model["device"]["cost"]
        pairs = zip(on["accuracy"], on["noiseless_accuracy"], strict=True)
        accuracy = [beside(fixed(noisy), f"({fixed(ideal)})") for noisy, ideal in pairs]
        sizes = [plain(cost[name]) for name in ("qubits", "two_qubit_gates", "resets")]
        rows.append([chi_name(model["chi"]), model["recipe"], *accuracy, *sizes, fixed(cost["hqc"], 1)])
    head = [f"{name} accuracy" for name in models[0]["classes"]]
    yield table(
        "Single-run accuracy under noise (and without). Sizes and Hardware Quantum Credits are those of the whole "
        "program, which also prepares the entangled input, for the dearer of the two states.",
        ["", "Recipe", *head, "Qubits", "Two-qubit gates", "Resets", f"HQC, {shots} shots"],
        rows,
        labels=2,
    )
