"""Where a response is steepest: the posterior of a step's centre, with a Gaussian process for the misfit.

Differences of noisy points say little, and smoothing drags a lopsided peak towards its heavier side. So the model is

    response = offset + height · step((x - centre) / width, skew) + misfit(x) + noise,

where the step's slope peaks at its centre, and the misfit is a Gaussian process of unknown amplitude. The misfit and
the offset are marginalised in closed form, and the height takes its best value. The step's shape, width and skew and
the misfit's amplitude are summed over grids. What is left is the marginal likelihood of each centre.
"""

from itertools import product
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float

from ._curve import Curve
from ._results import Estimate

MIN_POINTS = 5

_WIDTHS = 2.0 ** np.arange(-2, 2.1, 0.5)  # in units of the curve's own width
_SKEWS = np.linspace(-1, 1, 7)
_AMPLITUDES = 0.01 * 2.0 ** np.arange(6)  # of the misfit, in units of the swing
_AMPLITUDE_LOG_PRIOR = -0.7 * np.arange(6)  # each doubling is half as likely
_CENTRES = 100  # bins of the posterior
_SOLVER_ERROR = 1e-3  # in units of the swing: even exact input is only as good as its solver
_LOPSIDEDNESS = 1.2  # at full skew, a logarithmic step is e^2.4, or eleven, times as wide on one side
_CANDIDATE_ERRORS = 3.0  # a cell could be the steepest if its slope is within this many standard errors of that
# The peak is resolved if its interval is narrower than this share of the curve's width, or than this many grid steps.
_RESOLVED_WIDTH, _RESOLVED_STEPS = 0.4, 1.5


def _logarithmic(u: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """A step whose slope is log(1 + 1/u²) near the centre: a critical point like the Ising chain's."""
    v = u * np.exp(_LOPSIDEDNESS * skew * np.tanh(u))
    return v * np.log1p(1 / (v * v + 1e-30)) + 2 * np.arctan(v)


def _rounded(u: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """Richards' curve, from logistic to Gompertz as the skew grows: a transition rounded by a finite size."""
    side, nu = np.where(skew < 0, -1, 1), 1.001 - np.abs(skew)
    return side * (1 + nu * np.exp(np.minimum(-2 * side * u, 700))) ** (-1 / nu)  # e^710 would overflow


def steepest(curve: Curve, confidence: float) -> Estimate:
    """The steepest point, with an interval for shot noise and for the spacing of the grid."""
    if len(curve.x) < MIN_POINTS or not curve.changes:
        return Estimate()
    edges = _candidates(curve)
    evidence = _log_marginal_likelihood(curve, (edges[1:] + edges[:-1]) / 2)
    mass = np.cumsum(np.r_[0, np.exp(evidence - evidence.max())])
    low, value, high = np.interp([(1 - confidence) / 2, 0.5, (1 + confidence) / 2], mass / mass[-1], edges)
    step = curve.step_at(value)
    inside = curve.x[1] < low and high < curve.x[-2]
    resolved = inside and high - low < max(_RESOLVED_WIDTH * curve.width, _RESOLVED_STEPS * step)
    # However good the fit, no data show what the slope does between two points of the grid.
    below, above = np.hypot([value - low, high - value], confidence * step)
    return Estimate(float(value), float(value - below), float(value + above), bool(resolved))


def _candidates(curve: Curve) -> Float[np.ndarray, " edges"]:
    """Bins over the cells of the grid that could be the steepest, and their neighbours."""
    steps = np.diff(curve.x)
    slopes = curve.sign * np.diff(curve.y) / steps
    slack = _CANDIDATE_ERRORS * np.hypot(curve.errors[1:], curve.errors[:-1]) / steps
    cells = np.flatnonzero(slopes + slack >= np.max(slopes - slack))
    first, last = max(cells[0] - 1, 0), min(cells[-1] + 2, len(steps))
    return np.interp(np.linspace(first, last, _CENTRES + 1), np.arange(len(curve.x)), curve.x)


class _GaussianProcess(NamedTuple):
    """The covariance of misfit plus noise, diagonalised once for all amplitudes of the misfit.

    Attributes:
        modes: The basis in which the noise is white and the misfit's covariance is diagonal.
        precision: The inverse variance of each mode.
    """

    modes: Float[np.ndarray, "points modes"]
    precision: Float[np.ndarray, "modes amplitudes"]

    @classmethod
    def of(cls, curve: Curve) -> Self:
        """A Matérn-3/2 process that varies more slowly far from the step, as a response does."""
        errors = np.hypot(curve.errors / curve.swing, _SOLVER_ERROR)
        middle = curve.reaches(curve.trend.min() + curve.swing / 2)
        position = np.arcsinh((curve.x - middle) / curve.width)
        distance = np.abs(position[:, None] - position)
        variances, vectors = np.linalg.eigh((1 + distance) * np.exp(-distance) / np.outer(errors, errors))
        return cls(vectors / errors[:, None], 1 / (1 + np.outer(variances.clip(0), _AMPLITUDES**2)))

    def log_likelihood(
        self, data: Float[np.ndarray, " points"], steps: Float[np.ndarray, "skews centres points"]
    ) -> Float[np.ndarray, "skews centres amplitudes"]:
        """Of the data as an offset plus a positive multiple of each step, by generalised least squares."""
        constant, data, steps = self.modes.sum(axis=0), data @ self.modes, steps @ self.modes

        def inner(a: np.ndarray, b: np.ndarray) -> Float[np.ndarray, "*any amplitudes"]:
            return (a * b) @ self.precision

        weight = inner(constant, constant)
        data_sum, step_sum = inner(data, constant), inner(steps, constant)
        data_variance = inner(data, data) - data_sum**2 / weight
        step_variance = (inner(steps, steps) - step_sum**2 / weight).clip(1e-12)
        covariance = (inner(steps, data) - step_sum * data_sum / weight).clip(0)
        chi_squared = data_variance - covariance**2 / step_variance
        return (np.log(self.precision).sum(axis=0) - np.log(weight) - chi_squared) / 2


def _log_marginal_likelihood(curve: Curve, centres: Float[np.ndarray, " centres"]) -> Float[np.ndarray, " centres"]:
    """Of each centre, summed over the step's shape, width and skew, and over the misfit's amplitude."""
    process, rising = _GaussianProcess.of(curve), curve.sign * curve.y / curve.swing
    offsets: Float[np.ndarray, "centres points"] = (curve.x - centres[:, None]) / curve.width
    logs: Float[np.ndarray, "families skews centres amplitudes"] = np.stack(
        [
            process.log_likelihood(rising, shape(offsets / width, _SKEWS[:, None, None])) + _AMPLITUDE_LOG_PRIOR
            for shape, width in product((_logarithmic, _rounded), _WIDTHS)
        ]
    )
    return np.log(np.exp(logs - logs.max()).sum(axis=(0, 1, 3)).clip(1e-300))
