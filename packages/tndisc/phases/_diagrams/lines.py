"""The search along each line of a grid, which is the search along any single parameter."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Int
from scipy.special import betaincinv

from .._boundaries import MIN_VALUES, find_boundaries
from .._naming import name_phases
from .._patterns import Patterns
from .._results import Findings, Phase
from .._thresholds import Thresholds
from .plane import Line, Plane

# A border needs so many. One line can peak where it only grazes a boundary, or where one run went wrong.
FEWEST_LINES = 2


class Searched(NamedTuple):
    """A line, its boundaries, and the phases between them."""

    line: Line
    findings: Findings
    phases: tuple[Phase, ...]

    @property
    def stretches(self) -> list[Int[np.ndarray, " points"]]:
        """The points of each phase."""
        _, points, params = self.line
        return [points[(phase.low <= params) & (params <= phase.high)] for phase in self.phases]


def long_lines(plane: Plane) -> list[Line]:
    """The lines with enough points to show a boundary."""
    return [line for axis in (0, 1) for line in plane.lines(axis) if len(line.points) >= MIN_VALUES]


def search_lines(
    plane: Plane, patterns: Sequence[Patterns], spin_flip: str | None, thresholds: Thresholds
) -> list[Searched]:
    """Every long line, at a significance that leaves `thresholds`' own for the whole plane."""
    lines = [(line, own) for line in long_lines(plane) if (own := _along(line, patterns))]
    searched = []
    for line, own in lines:
        each_line = replace(thresholds, significance=line_significance(thresholds.significance, len(lines)))
        findings = find_boundaries(own, spin_flip=spin_flip, thresholds=each_line)
        searched.append(Searched(line, findings, name_phases(own, findings)))
    return searched


def line_significance(significance: float, lines: int) -> float:
    """The chance of a false boundary on each line, at which `FEWEST_LINES` of them have one with this chance.

    That is Wilkinson's test. Bonferroni's would guard against a single line, which makes no border anyway.
    """
    return min(significance, float(betaincinv(FEWEST_LINES, max(lines - FEWEST_LINES, 0) + 1, significance)))


def _along(line: Line, patterns: Sequence[Patterns]) -> list[Patterns]:
    """The counts of each setting that was measured at enough of a line's points."""
    shared = (np.intersect1d(each.params, line.points, return_indices=True)[1:] for each in patterns)
    pairs = zip(patterns, shared, strict=True)
    return [each.take(index, line.params[place]) for each, (index, place) in pairs if len(index) >= MIN_VALUES]
