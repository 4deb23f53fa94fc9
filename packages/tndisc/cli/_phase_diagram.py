"""A phase diagram on the terminal."""

from collections import Counter
from string import ascii_uppercase
from typing import TYPE_CHECKING

from ._output import show

if TYPE_CHECKING:
    from tndisc.study import PhaseDiagram

# A wider or taller map would not fit a terminal.
_LARGEST_MAP = 50


def show_diagram(diagram: "PhaseDiagram") -> None:
    """A map with a letter for each point's class, and the number of points of each."""
    (across, upwards), (columns, rows), answers = diagram.names, diagram.axes, diagram.answers
    letters = [*ascii_uppercase.ljust(len(diagram.classes), "#"), "?"]  # an answer of -1 means no runs
    show(f"Using {diagram.description}.")
    if max(answers.shape) <= _LARGEST_MAP:
        show(f"{upwards:>9}")
        for row in reversed(range(len(rows))):
            show(f"{rows[row]:>9.4g}  {' '.join(letters[answer] for answer in answers[:, row])}")
        show(f"{'':>9}  {across} from {columns[0]:g} to {columns[-1]:g}")
    won = Counter(answers.ravel().tolist())
    for number, name in enumerate(diagram.classes):
        show(f"{letters[number]} = {name}: {won[number]} of {answers.size} points")
    show(diagram.to_dict()["note"])
