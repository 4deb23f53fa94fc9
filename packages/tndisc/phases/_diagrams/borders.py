"""Which borders between regions the lines bear out, and the verdict on each."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from .._results import Boundary
from .lines import FEWEST_LINES, Searched
from .plane import Line


class Sighting(NamedTuple):
    """A boundary that a line shows."""

    line: Line
    boundary: Boundary


@dataclass
class Contact:
    """Where two regions touch.

    Attributes:
        heights: The slope of each link between them.
        crossed: How often the lines along each parameter pass from one to the other, where they could show it.
        sightings: The boundaries that they show there.
    """

    heights: list[float] = field(default_factory=list)
    crossed: list[int] = field(default_factory=lambda: [0, 0])
    sightings: list[Sighting] = field(default_factory=list)

    @property
    def height(self) -> float:
        return float(np.median(self.heights))

    @property
    def transitions(self) -> int:
        return sum(boundary.verdict == "transition" for _, boundary in self.sightings)

    @property
    def is_transition(self) -> bool:
        return self.transitions >= FEWEST_LINES

    @property
    def is_seen(self) -> bool:
        """Whether it is a transition, or most lines of one direction show it. Those of the other may run along it."""
        seen = np.bincount([line.axis for line, _ in self.sightings], minlength=2)
        most = (seen > 0) & (2 * seen >= self.crossed)
        return self.is_transition or bool(seen.sum() >= FEWEST_LINES and most.any())


Contacts = dict[tuple[int, int], Contact]


def contacts(
    region: Int[np.ndarray, " points"],
    links: Int[np.ndarray, "links 2"],
    heights: Float[np.ndarray, " links"],
    lines: Sequence[Searched],
) -> Contacts:
    """Every pair of regions that touch, the lower number first. A boundary counts for the contact nearest to it."""
    found: Contacts = defaultdict(Contact)
    for (first, second), height in zip(np.sort(region[links]).tolist(), heights.tolist(), strict=True):
        if first != second:
            found[first, second].heights.append(height)
    for line, findings, _ in lines:
        along = region[line.points].tolist()
        steps = {step: found[min(along[step : step + 2]), max(along[step : step + 2])] for step in _changes(along)}
        for step, contact in steps.items():
            contact.crossed[line.axis] += 0 < step < len(along) - 2  # a peak needs a step on each side
        for boundary in findings.boundaries:
            near = [
                step for step in steps if line.params[step] <= boundary.high and boundary.low <= line.params[step + 1]
            ]
            if near:
                offsets = [abs(line.params[step : step + 2].mean() - boundary.value) for step in near]
                steps[near[np.argmin(offsets)]].sightings.append(Sighting(line, boundary))
    return dict(found)


def without_unseen(
    region: Int[np.ndarray, " points"],
    links: Int[np.ndarray, "links 2"],
    heights: Float[np.ndarray, " links"],
    lines: Sequence[Searched],
) -> tuple[Int[np.ndarray, " points"], Contacts]:
    """The regions and their contacts, once those that the lines do not bear out are gone, the lowest first."""
    while True:
        found = contacts(region, links, heights, lines)
        unseen = [pair for pair in found if not (found[pair].is_seen or _is_junction(pair, found))]
        if not unseen:
            distinct = _phases_of_lines(region, lines)
            unseen = [pair for pair in found if not distinct.issuperset(pair)]
        if not unseen:
            return region, found
        kept, joined = min(unseen, key=lambda pair: found[pair].height)
        region = np.where(region == joined, kept, region)


def _phases_of_lines(region: Int[np.ndarray, " points"], lines: Sequence[Searched]) -> set[int]:
    """The regions in which several lines have a phase that they tell from another.

    Lines place a broad boundary a little differently, and so outline a sliver. But each shows only one of its sides.
    """
    seen = Counter(
        number
        for each in lines
        if each.findings.boundaries
        for number in {int(region[points[len(points) // 2]]) for points in each.stretches}
    )
    return {number for number, count in seen.items() if count >= FEWEST_LINES}


def _is_junction(pair: tuple[int, int], found: Contacts) -> bool:
    """Whether two regions touch where their borders with a third meet, as at a multicritical point.

    Too few lines pass there to show it. But the states change as steeply as across those two borders, which they would
    not within one phase that reaches around the third.
    """
    beside = [
        {sum(other) - own: found[other].height for other in found if own in other and found[other].is_seen}
        for own in pair
    ]
    return any(found[pair].height >= min(beside[0][third], beside[1][third]) for third in beside[0].keys() & beside[1])


def _changes(along: list[int]) -> list[int]:
    return np.flatnonzero(np.diff(along)).tolist()
