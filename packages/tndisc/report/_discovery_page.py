"""The report on phases that were found with no labels."""

from collections.abc import Iterator

from ._correlation_plots import length_picture, structure_picture
from ._html import Block, Heading, Picture, cards, facts, notice, paragraph, table, warning_list
from ._information_plots import information_picture, typical_caption, typical_shots
from ._model_page import source_list
from ._sizes_page import exponent_cards, size_sections
from ._words import VERDICTS, Json, located, plain


def discovery_page(found: Json) -> Iterator[Block]:
    name, boundaries, phases = found["param_name"], found["transitions"], found["phases"]
    yield paragraph(f"Where the states change along {name}, found from {found['source']} with no labels.")
    yield facts([source_list(found)])
    located_cards = [(f"{VERDICTS[each['verdict']]} in {name}", *located(each)) for each in boundaries]
    yield cards(
        *located_cards or [("Boundaries", "none", "inside the scanned range")],
        *exponent_cards(boundaries),
        ("Phases", plain(len(phases)), ""),
    )
    yield warning_list(found["warnings"])

    yield Heading("Evidence")
    for each in boundaries:
        yield notice(f"{VERDICTS[each['verdict']]}.", each["evidence"])
    yield from information_picture(found["signals"], boundaries, name)
    yield from length_picture(found.get("correlation_lengths", []), found["signals"], boundaries, name)
    yield from size_sections(boundaries, name)

    yield Heading("Phases")
    caption = (
        "Each name describes the middle of the phase, in the bases that were measured. -domains marks an order "
        "that fades with distance. Values within a boundary's interval belong to no phase. labelled.toml gives these "
        "labels to tndisc train."
    )
    rows = [[each["label"], f"{each['low']:.4g}", f"{each['high']:.4g}"] for each in phases]
    yield table(caption, ["Phase", f"From {name}", "To"], rows)
    yield from structure_picture(found.get("structure_factors", []))
    if panels := found["typical_shots"]:
        yield Picture(
            "typical-shots",
            typical_shots(panels, name),
            "Shots of each phase.",
            typical_caption(panels[0]),
        )
