"""Points of two parameters, and the grid lines on which they lie."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

_ROUNDING = 1e-9  # as a share of the largest value: 0.1 + 0.2 and 0.3 are on one line


class Line(NamedTuple):
    """The points that differ only in the parameter `axis`, in ascending order of its `params`."""

    axis: int
    points: Int[np.ndarray, " points"]
    params: Float[np.ndarray, " points"]


@dataclass(frozen=True, eq=False)
class Plane:
    """A grid of two parameters, which may have holes.

    Attributes:
        points: The distinct points, with the second parameter changing fastest.
        fixed: Any other parameters.
    """

    names: tuple[str, ...]
    points: Float[np.ndarray, "points 2"]
    fixed: Mapping[str, float]

    @classmethod
    def of(
        cls, names: Sequence[str], params: Float[np.ndarray, "rows 2"], fixed: Mapping[str, float]
    ) -> tuple["Plane", Int[np.ndarray, " rows"]]:
        """The plane of these rows, and the number of each row's point."""
        (first, column), (second, row) = map(distinct_values, params.T)
        cells, point = np.unique(column * len(second) + row, return_inverse=True)
        points = np.column_stack([first[cells // len(second)], second[cells % len(second)]])
        return cls(tuple(names), points, fixed), point

    def lines(self, axis: int) -> list[Line]:
        """The lines along one parameter, in ascending order of the other."""
        order = np.lexsort((self.points[:, axis], self.points[:, 1 - axis]))
        starts = np.flatnonzero(np.diff(self.points[order, 1 - axis])) + 1
        return [Line(axis, points, self.points[points, axis]) for points in np.split(order, starts)]

    def links(self, lines: Sequence[Line]) -> Int[np.ndarray, "links 2"]:
        """Pairs of neighbours on these lines. A point that is on just one also has the nearest on the lines beside."""
        on_lines = np.bincount(np.concatenate([line.points for line in lines]))
        links = [np.column_stack([line.points[:-1], line.points[1:]]) for line in lines]
        for pair in pairwise(lines):
            for own, beside in (pair, pair[::-1]) if pair[0].axis == pair[1].axis else ():
                nearest = np.abs(own.params[:, None] - beside.params).argmin(axis=1)
                links.append(np.column_stack([own.points, beside.points[nearest]])[on_lines[own.points] == 1])
        return np.unique(np.sort(np.concatenate(links), axis=1), axis=0)

    @cached_property
    def steps(self) -> Float[np.ndarray, "2"]:
        """The usual step of each parameter."""
        steps = []
        for axis in (0, 1):
            gaps = np.concatenate([np.diff(line.params) for line in self.lines(axis)])
            steps.append(np.median(gaps if len(gaps) else np.diff(np.unique(self.points[:, axis]))))
        return np.array(steps)

    def named(self, point: Sequence[float] | np.ndarray) -> dict[str, float]:
        return dict(zip(self.names, map(float, point), strict=True))


def distinct_values(
    values: Float[np.ndarray, " rows"],
) -> tuple[Float[np.ndarray, " values"], Int[np.ndarray, " rows"]]:
    """The values that differ by more than rounding, ascending, and each row's place among them."""
    exact, place = np.unique(values, return_inverse=True)
    new = np.diff(exact, prepend=-np.inf) > _ROUNDING * np.abs(exact).max()
    return exact[new], (np.cumsum(new) - 1)[place]
