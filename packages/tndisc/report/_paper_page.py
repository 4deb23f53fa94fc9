"""The report on a reproduction of the paper."""

from collections.abc import Iterator

from . import _paper_curves as curves
from . import _paper_scores as scores
from . import _published as published
from ._html import Block, Heading, Html, cards, facts, notice, paragraph, table
from ._score_plots import by_chi
from ._words import GATES, MISSING, Json, chi_name, fixed, interval_note, located, model_name, plain

_FEATURED = 4  # the largest that the paper ran on hardware; fixed, so that the headline is not picked for its score


def _headline(model: Json) -> Html:
    chi, seen = model["chi"], model["train_scores"]

    def f1(score: str, theirs: dict[int, float]) -> tuple[str, str]:
        paper = f", against the paper's {fixed(theirs[chi])}" if chi in theirs else ""
        return fixed(model[score]), f"on the test split; {fixed(seen[score])} in training{paper}"

    gates = published.GATES_A_RUN.get(chi)
    return cards(
        ("F1 of the tensors", *f1("f1_tensor", published.F1_TENSORS)),
        ("F1 of the circuit", *f1("f1_circuit", published.F1_CIRCUIT)),
        (GATES, plain(model["two_qubit_gates"]), f"against the paper's {gates}" if gates else "none published"),
        _crossing_card(model),
    )


def _crossing_card(model: Json) -> tuple[str, str, str]:
    """The paper's own measure; or, where the runs were not repeated, what exact contraction gives."""
    if not (repeated := model.get("repeated_runs")):
        return "On exact input (h = 1)", located(model["transition"])[0], interval_note(model["transition"])
    value, spread = located(repeated["trained"])
    return (
        "50% crossing (h = 1)",
        value,
        f"{spread} over seeds of the runs; untrained: {_spread(repeated['untrained'])}",
    )


def _spread(crossings: Json) -> str:
    """Where repeats of the experiment crossed 50%, and how many of them did."""
    share = f"{crossings['crossed']} of {crossings['repeats']} cross"
    if not crossings["crossed"]:
        return share
    value, spread = located(crossings)
    return f"{value} ({spread})" + f", {share}" * (crossings["crossed"] < crossings["repeats"])


def _overview(models: list[Json]) -> Html:
    rows: list[list[str]] = []
    for chi, group in by_chi(models).items():
        if chi in published.F1_CIRCUIT:
            measured = (
                f"{fixed(published.HARDWARE[chi]['value'])} on hardware" if chi in published.HARDWARE else MISSING
            )
            numbers = fixed(published.F1_CIRCUIT[chi]), MISSING, MISSING, plain(published.GATES_A_RUN[chi]), measured
            rows.append([chi_name(chi), *scores.quoted("published", *numbers, MISSING)])
        for m in group:
            f1 = map(fixed, (m["train_scores"]["f1_circuit"], m["f1_circuit"], m["f1_vote"]))
            repeated = m.get("repeated_runs")
            crossings = [_spread(repeated[kind]) if repeated else MISSING for kind in ("trained", "untrained")]
            rest = plain(m["two_qubit_gates"]), *crossings
            rows.append([chi_name(chi), f"{m['recipe']} recipe", *f1, *rest])
    return table(
        "The paper recipe follows the paper: it compiles the tensors, then tunes the angles. The tuned recipe searches "
        "for a circuit that wins the vote: its circuits do not come from the tensors, and their gates are a budget. "
        "The crossing is the paper's measure, from 100 noisy runs at each field: the median and the middle 90% over "
        "seeds of the runs. The control repeats it with random angles in the same gates.",
        ["", "", "Circuit F1, training", "Circuit F1, test", "Vote F1, test", GATES, "50% crossing", "Untrained"],
        rows,
        labels=2,
    )


def paper_page(results: Json) -> Iterator[Block]:
    task, models = results["task"], results["models"]
    groups = by_chi(models)
    featured = min(groups, key=lambda chi: abs(chi - _FEATURED))
    lead = max(groups[featured], key=lambda model: model["recipe"] == "tuned")
    phases = " from ".join(f"{name} (h = {h:g})" for name, h in task["phases"].items())
    yield paragraph(
        f"Tensor network discriminators are trained to tell {phases} in the transverse-field Ising chain "
        f"from single shots, then asked for the transition between them. The headline is for {model_name(lead)}."
    )
    yield notice(
        "All runs on this page are simulated.",
        "The paper (Wall et al.) ran its circuits on hardware, Quantinuum's H1-2. Its numbers are marked “published”."
        + " This is a quick run, with a shorter search and a coarser grid." * results["quick"],
    )
    yield _headline(lead)
    yield _overview(models)
    yield from scores.stages(results)
    yield from scores.limits(results)
    yield from scores.gates(results, featured)
    yield from curves.phase_curves(results)
    yield from curves.sampled_runs(results)
    yield from curves.transitions(results)
    yield from scores.device(results)

    data = lead["data"]
    yield Heading("This run")
    yield facts(
        [
            ("Chain", f"{task['sites']} sites, of which the central {task['window']} are measured"),
            ("Shots", f"{plain(task['shots'])} for each phase in each basis ({', '.join(task['bases'])})"),
            ("Split", f"{plain(data['train_shots'])} for training, {plain(data['test_shots'])} for testing"),
            ("Seed", results["seed"]),
            ("Files", "results.json has the numbers; figures/, models/ and circuits/ are beside it"),
        ]
    )
