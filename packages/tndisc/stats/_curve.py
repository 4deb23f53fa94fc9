"""A scanned response in the form that the estimators share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from jaxtyping import Float

# The error given to exact probabilities, so that they can be weighted like any others.
_EXACT = 1e-9
_ROUNDING = 1e-6
_SWING_ERRORS, _SWING_SHARE = 3.5, 0.25  # a swing exceeds this many standard errors, and this share of the range


@dataclass(frozen=True)
class Curve:
    """A response `y` with standard errors at ascending params `x`. `sign` is 1 if it rises, and -1 if it falls."""

    x: Float[np.ndarray, " points"]
    y: Float[np.ndarray, " points"]
    errors: Float[np.ndarray, " points"]
    sign: int

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, errors: np.ndarray | None = None) -> Self:
        """The curve, in the direction in which a monotone function fits it better."""
        if errors is None or errors.max() <= _EXACT:
            errors = np.full(len(x), _EXACT)
        # Among noisy points, an error of zero only means that all of a point's shots agreed.
        errors = np.where(errors >= _EXACT, errors, errors[errors >= _EXACT].min())
        both = (cls(x, y, errors, 1), cls(x, y, errors, -1))
        return min(both, key=lambda curve: np.sum(curve.weights * (y - curve.trend) ** 2))

    @property
    def exact(self) -> bool:
        return bool(self.errors.max() <= _EXACT)

    @cached_property
    def weights(self) -> Float[np.ndarray, " points"]:
        return self.errors**-2

    @cached_property
    def trend(self) -> Float[np.ndarray, " points"]:
        """The closest monotone curve."""
        from scipy.optimize import isotonic_regression  # slow to load, and training needs only this package's scores

        return isotonic_regression(self.y, weights=self.weights, increasing=self.sign > 0).x

    @cached_property
    def swing(self) -> float:
        return float(abs(self.trend[-1] - self.trend[0]))

    @property
    def changes(self) -> bool:
        """Whether the trend is more than noise. Flat data pass about once in a hundred scans."""
        gain = np.sum(self.weights * (self.trend - np.average(self.y, weights=self.weights)) ** 2)
        return bool(self.swing > _ROUNDING and gain > 7 + 2 * np.log(len(self.x)))

    def reaches(self, level: float) -> float:
        """Where the trend passes a level; the nearer end of the scan if it never does."""
        # Flat stretches of the trend count as one point at their centre.
        heights, stretch = np.unique(self.trend, return_inverse=True)
        centres = np.bincount(stretch, self.weights * self.x) / np.bincount(stretch, self.weights)
        below, above = self.x[[0, -1]][:: self.sign]
        return float(np.interp(level, heights, centres, left=below, right=above))

    @property
    def width(self) -> float:
        """The range of params over which the middle half of the change happens."""
        bottom = self.trend.min()
        return abs(self.reaches(bottom + 0.75 * self.swing) - self.reaches(bottom + 0.25 * self.swing))

    def step_at(self, param: float) -> float:
        """The spacing of the grid around a param."""
        return float(np.interp(param, (self.x[1:] + self.x[:-1]) / 2, np.diff(self.x)))


def count_swings(response: Float[np.ndarray, " points"], errors: Float[np.ndarray, " points"]) -> int:
    """How many clear rises and falls follow each other along a scan: 0 if it is flat, 1 for a step, 2 for a bump."""
    y, sigma = np.asarray(response, float), np.asarray(errors, float)
    least = max(_SWING_SHARE * np.ptp(y), _ROUNDING)
    swings, direction, lowest, highest = 0, 0, 0, 0
    for point in range(len(y)):
        lowest, highest = min(lowest, point, key=y.__getitem__), max(highest, point, key=y.__getitem__)
        for sign, turn in ((1, lowest), (-1, highest)):
            clear = sign * (y[point] - y[turn]) > max(least, _SWING_ERRORS * np.hypot(sigma[point], sigma[turn]))
            if clear and sign != direction:
                swings, direction, lowest, highest = swings + 1, sign, point, point
                break
    return swings
