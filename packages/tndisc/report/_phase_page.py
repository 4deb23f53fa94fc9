"""The report on a phase diagram, followed by that on its model."""

from collections import Counter
from collections.abc import Iterator

from ._html import Block, Heading, Html, Picture, cards, facts, folded, notice, paragraph, table, warning_list
from ._model_page import data_warnings, model_sections, source_list
from ._phase_plot import phase_plot
from ._words import MISSING, Json, count, fixed, plain


def _points(diagram: Json) -> Html:
    names, classes = diagram["param_names"], diagram["classes"]
    rows = [
        [
            *(plain(point["params"][name]) for name in names),
            point["class"] or MISSING,
            plain(point["shots"] or ("exact" if point["probabilities"] else 0)),
            *map(fixed, point["probabilities"] or [None] * len(classes)),
        ]
        for point in diagram["points"]
    ]
    head = [*names, "Answer", "Shots", *(f"P({name})" for name in classes)]
    return folded(f"The {count(len(rows), 'point')}", table("Probabilities in one run.", head, rows, labels=3))


def phase_page(diagram: Json) -> Iterator[Block]:
    model, points, (across, upwards) = diagram["models"][0], diagram["points"], diagram["param_names"]
    yield paragraph(
        f"The likeliest class of the infinite chain's ground state over {across} and {upwards}, from "
        f"{diagram['description']}."
    )
    others = ", ".join(f"{name} = {value:g}" for name, value in diagram["fixed"].items())
    yield facts([source_list(diagram), ("Fixed", others), ("Bond dimension of the input", diagram["input_chi"])])
    if not diagram["complete"]:
        yield notice("Incomplete.", "Some of the shots that were asked for did not come back.")
    won = Counter(point["class"] for point in points)
    yield cards(*((name, plain(won[name]), f"of {count(len(points), 'point')}") for name in diagram["classes"]))
    yield warning_list([*diagram["warnings"], *(f"Training data: {text}" for text in data_warnings(model))])

    yield Heading("Diagram")
    yield Picture(
        "phase-diagram",
        phase_plot(diagram),
        f"The likeliest class against {across} and {upwards}.",
        f"Each point has the colour of its likeliest class, paler where the lead is smaller. {diagram['note']}",
    )
    yield _points(diagram)
    yield from model_sections(model)
