"""What a search of a plane returns."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tndisc.stats import Result

from .plane import Plane

_NEAR = 1.5  # steps; so far may the place between two points be from a border that is one point further on


@dataclass(frozen=True)
class Crossing(Result):
    """Where one line of the grid shows a boundary.

    Attributes:
        params: The place, by the name of each parameter.
        along: The parameter that varies on the line. `low` and `high` are the boundary's interval in it.
        verdict: That of this line alone, with its `evidence`.
    """

    params: dict[str, float]
    along: str
    low: float
    high: float
    verdict: Literal["transition", "change"]
    evidence: str


@dataclass(frozen=True)
class Border(Result):
    """The boundary `between` two regions of a plane, and the lines that show it.

    Attributes:
        verdict: `transition` if at least two lines show one; otherwise `change`, which may be a crossover.
    """

    between: tuple[str, str]
    verdict: Literal["transition", "change"]
    evidence: str
    crossings: tuple[Crossing, ...]


@dataclass(frozen=True, eq=False)
class Regions:
    """The phases of a plane.

    Attributes:
        labels: The name of each phase, such as `A-ferro-z`.
        nearest: For each point, the phase that it is most like; None if it is on no line that was searched.
        phases: The same, but None on a boundary too.
        unsigned: The settings in which some line ignored the sign of the order.
    """

    plane: Plane
    labels: tuple[str, ...]
    nearest: tuple[str | None, ...]
    phases: tuple[str | None, ...]
    borders: tuple[Border, ...]
    unsigned: tuple[str, ...]
    warnings: tuple[str, ...]

    def verdict_at(self, place: tuple[float, float]) -> Literal["transition", "change"]:
        """The verdict on a change that something else, such as a classifier, shows at a place."""
        distances = np.linalg.norm((self.plane.points - place) / self.plane.steps, axis=1)
        around = {self.nearest[point] for point in np.flatnonzero(distances <= _NEAR)}
        verdicts = [border.verdict for border in self.borders if around.issuperset(border.between)]
        return "transition" if "transition" in verdicts else "change"

    def to_dict(self) -> dict[str, Any]:
        points = zip(self.plane.points, self.phases, self.nearest, strict=True)
        return {
            "param_names": list(self.plane.names),
            "fixed": dict(self.plane.fixed),
            "phases": [{"label": label, "points": self.phases.count(label)} for label in self.labels],
            "points": [{"params": self.plane.named(at), "phase": phase, "nearest": near} for at, phase, near in points],
            "boundaries": [border.to_dict() for border in self.borders],
            "unsigned": list(self.unsigned),
        }
