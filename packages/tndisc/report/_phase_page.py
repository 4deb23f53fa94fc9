"""The reports on phase diagrams: a model's, followed by the report on that model, and one found with no labels."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ._html import Block, Heading, Html, Picture, cards, facts, folded, notice, paragraph, table, warning_list
from ._model_page import data_warnings, model_sections, source_list
from ._phase_plot import phase_plot, regions_plot
from ._words import MISSING, VERDICTS, Json, count, fixed, plain

_DOTS = "Each dot is a boundary that one line of the grid shows, with its interval."


def _fixed(result: Json) -> tuple[str, str]:
    return "Fixed", ", ".join(f"{name} = {value:g}" for name, value in result["fixed"].items())


def _verdicts(borders: Sequence[Json], names: Sequence[str]) -> Iterator[Block]:
    yield Heading("Boundaries")
    if not borders:
        yield paragraph("The lines of the grid show no boundary.")
    for border in borders:
        yield notice(f"{VERDICTS[border['verdict']]} between {' and '.join(border['between'])}.", border["evidence"])
        rows = [
            [
                f"{each['along']}, from {each['low']:.4g} to {each['high']:.4g}",
                each["verdict"],
                each["evidence"],
                *(f"{each['params'][name]:.4g}" for name in names),
            ]
            for each in border["crossings"]
        ]
        if rows:
            head = ["Along", "Verdict", "Evidence", *names]
            yield folded(f"The {count(len(rows), 'line')}", table("What each line shows.", head, rows, labels=3))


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
    chi, borders = diagram.get("input_chi"), diagram.get("phase_boundaries")
    inputs = "the shots" if chi is None else "the infinite chain's ground state"
    yield paragraph(f"The likeliest class of {inputs} over {across} and {upwards}, from {diagram['description']}.")
    yield facts([source_list(diagram), _fixed(diagram), ("Bond dimension of the input", chi)])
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
        f"Each point has the colour of its likeliest class, paler where the lead is smaller. {diagram['note']}"
        + f" {_DOTS} The dots owe nothing to the model." * bool(borders),
    )
    yield _points(diagram)
    if borders is not None:
        yield from _verdicts(borders, diagram["param_names"])
    yield from model_sections(model)


def regions_page(found: Json) -> Iterator[Block]:
    (across, upwards), total = found["param_names"], count(len(found["points"]), "point")
    yield paragraph(f"The phases over {across} and {upwards}, found from {found['source']} with no labels.")
    yield facts([source_list(found), _fixed(found)])
    yield cards(*((phase["label"], plain(phase["points"]), f"of {total}") for phase in found["phases"]))
    yield warning_list(found["warnings"])

    yield Heading("Diagram")
    yield Picture(
        "phase-diagram",
        regions_plot(found),
        f"The phases against {across} and {upwards}.",
        f"Pale points are on a boundary, and labelled.toml gives the others' labels to tndisc train. {_DOTS}",
    )
    yield from _verdicts(found["boundaries"], found["param_names"])
