"""A phase diagram on the terminal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any

from ._output import show

# A wider or taller map would not fit a terminal.
_LARGEST_MAP = 50


def show_diagram(diagram: Mapping[str, Any]) -> None:
    """A model's class at each point, and the boundaries that the input shows by itself."""
    show(f"Using {diagram['description']}.")
    _show_map(diagram, "class", diagram["classes"], ("?", "no runs"))
    _show_verdicts(diagram["phase_boundaries"] or ())
    show(diagram["note"])


def show_discovered_diagram(found: Mapping[str, Any]) -> None:
    show(f"Searched {found['source']}.")
    _show_map(found, "phase", [phase["label"] for phase in found["phases"]], (".", "on a boundary"))
    _show_verdicts(found["boundaries"])
    if not found["boundaries"]:
        show("Transition: none found.")


def _show_map(result: Mapping[str, Any], key: str, labels: Sequence[str], unlabelled: tuple[str, str]) -> None:
    """A letter for each point's label, and the number of points of each. Holes in the grid are blank."""
    (across, upwards), points = result["param_names"], result["points"]
    letters = dict(zip(labels, ascii_uppercase.ljust(len(labels), "#"), strict=False)) | {None: unlabelled[0]}
    cells = {(point["params"][across], point["params"][upwards]): letters[point[key]] for point in points}
    columns, rows = (sorted(set(values)) for values in zip(*cells, strict=True))
    if max(len(columns), len(rows)) <= _LARGEST_MAP:
        show(f"{upwards:>9}")
        for y in reversed(rows):
            show(f"{y:>9.4g}  {' '.join(cells.get((x, y), ' ') for x in columns)}")
        show(f"{'':>9}  {across} from {columns[0]:g} to {columns[-1]:g}")
    won = Counter(point[key] for point in points)
    for label in [*labels, *[None] * (None in won)]:
        show(f"{letters[label]} = {unlabelled[1] if label is None else label}: {won[label]} of {len(points)} points")


def _show_verdicts(borders: Sequence[Mapping[str, Any]]) -> None:
    for border in borders:
        show(f"{border['verdict'].capitalize()} between {' and '.join(border['between'])}. {border['evidence']}")
