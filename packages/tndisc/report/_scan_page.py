"""The report on a scan, followed by that on its model."""

from collections.abc import Iterator

from ._correlation_plots import length_picture
from ._curve_plots import scan_response
from ._html import Block, Heading, Html, Picture, cards, facts, folded, notice, paragraph, table, warning_list
from ._information_plots import information_picture
from ._model_page import data_warnings, model_sections, score_card, source_list
from ._sizes_page import exponent_cards, responses_picture, size_sections
from ._words import (
    METHODS,
    MISSING,
    VERDICTS,
    Json,
    count,
    fit_cells,
    fixed,
    interval_note,
    located,
    plain,
    verdict,
    with_interval,
)

ESTIMATORS_EXPLAINED = (
    "The 50% crossing is the paper's estimator: where the answer is a toss-up. The midpoint crossing is where the "
    "response is halfway between its values in the two phases. Both depend on where the model was trained, which "
    "their intervals leave out. The steepest point needs no such level, but a finer and less noisy scan."
)


def _estimates(transition: Json) -> Html:
    rows = []
    for method, name in METHODS.items():
        found = transition["estimates"].get(method)
        if found is None or (method == "information" and found["value"] is None):
            continue
        title = name[0].upper() + name[1:] + " (reported)" * (method == transition["method"])
        rows.append([title, with_interval(found), fixed(found["level"]), *fit_cells(found)])
    caption = (
        f"Estimates with {transition['confidence']:.0%} intervals; a dagger (†) marks one that the data do not "
        "resolve. The last three columns describe the weighted linear fit behind a crossing."
    )
    return table(caption, ["Estimator", "Value", "Level", "MAE", "R²", "Points"], rows)


def _points(scan: Json) -> Html:
    rows = [
        [
            plain(point["param"]),
            plain(point["shots"] or "exact"),
            *map(fixed, point["probabilities"]),
            f"{fixed(point['low'])} to {fixed(point['high'])}" if point["shots"] else MISSING,
        ]
        for point in scan["points"]
    ]
    head = [scan["param_name"], "Shots", *(f"P({name})" for name in scan["classes"]), "90% interval"]
    return folded(
        f"The {count(len(rows), 'point')}", table(f"Intervals are of P({scan['response_class']}).", head, rows)
    )


def scan_page(scan: Json) -> Iterator[Block]:
    model, points, transition, name = scan["models"][0], scan["points"], scan["transition"], scan["param_name"]
    yield paragraph(f"The probability of the class {scan['response_class']} along {name}, from {scan['description']}.")
    yield facts([source_list(scan)])
    if not scan["complete"]:
        yield notice("Incomplete.", "Some of the shots that were asked for did not come back.")
    shots, params = sum(point["shots"] for point in points), [point["param"] for point in points]
    extent = f"from {min(params):g} to {max(params):g}; {count(shots, 'shot') if shots else 'exact'}" if points else ""
    yield cards(
        (
            f"{'Change' if verdict(transition) == 'change' else 'Transition'} in {name}",
            "none" if transition["value"] is None else located(transition)[0],
            interval_note(transition),
        ),
        *exponent_cards([transition]),
        ("Points", plain(len(points)), extent),
        *(
            score_card(model, score)
            for score in ["f1_tensor" if scan["using"] == "tensors" else "f1_vote"]
            if model.get(score) is not None
        ),
    )
    if transition.get("evidence"):
        yield notice(f"Verdict: {VERDICTS[verdict(transition)].lower()}.", transition["evidence"])
    yield warning_list([*scan["warnings"], *(f"Training data: {text}" for text in data_warnings(model))])

    yield Heading("Response")
    if scan.get("sizes"):
        yield from (responses_picture(scan), _points(scan))
    elif points:
        yield Picture(
            "response",
            scan_response(scan, model["chi"]),
            f"The probability of the class {scan['response_class']} against {name}.",
            f"P({scan['response_class']}) against {name}, from {scan['description']}."
            + " Bars are 90% intervals." * (shots > 0)
            + f" The band is the interval of the {verdict(transition)}." * (transition["low"] is not None),
        )
        yield _points(scan)
    else:
        yield paragraph("No point has any data.")
    if (findings := scan.get("findings")) and findings["signals"]:
        yield Heading("Evidence")
        yield from information_picture(findings["signals"], findings["boundaries"], name)
        yield from length_picture(findings.get("lengths", []), findings["signals"], findings["boundaries"], name)
        yield from size_sections(findings["boundaries"], name)
    yield Heading("Estimates")
    yield paragraph(ESTIMATORS_EXPLAINED)
    yield _estimates(transition)
    yield from model_sections(model)
