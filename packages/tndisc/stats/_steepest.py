"""Where a response is steepest.

Differences of noisy points say little, and smoothing drags a lopsided peak towards its heavier side. So the response
is compared with a family of steps whose slope peaks at a known centre, and the centres are weighted by how well their
steps fit. The steps differ in shape, in width and in how lopsided they are; what they miss is taken up by a smooth
random curve of unknown size.
"""

from itertools import product

import numpy as np
from jaxtyping import Float

from ._curve import Curve
from ._results import Estimate

MIN_POINTS = 5

_WIDTHS = 2.0 ** np.arange(-2, 2.1, 0.5)  # in units of the curve's own width
_SKEWS = np.linspace(-1, 1, 7)[:, None, None]
_MISFITS = 0.01 * 2.0 ** np.arange(6)  # sizes of the random curve, in units of the swing
_MISFIT_LOG_PRIOR = -0.7 * np.arange(6)  # each doubling is half as likely
_CENTRES = 100


def _logarithmic(u: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """A step whose slope is log(1 + 1/u²) near the centre: a critical point like the Ising chain's."""
    v = u * np.exp(1.2 * skew * np.tanh(u))
    return v * np.log1p(1 / (v * v + 1e-30)) + 2 * np.arctan(v)


def _rounded(u: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """Richards' curve, from logistic to Gompertz as the skew grows: a transition rounded by a finite size."""
    side, nu = np.where(skew < 0, -1, 1), 1.001 - np.abs(skew)
    return side * np.exp(-np.logaddexp(0, np.log(nu) - 2 * side * u) / nu)


def steepest(curve: Curve, confidence: float) -> Estimate:
    """The steepest point, with an interval for shot noise and for the spacing of the grid."""
    if len(curve.x) < MIN_POINTS or not curve.changes:
        return Estimate()
    edges = _candidates(curve)
    evidence = _log_evidence(curve, (edges[1:] + edges[:-1]) / 2)
    mass = np.cumsum(np.r_[0, np.exp(evidence - evidence.max())])
    low, value, high = np.interp([(1 - confidence) / 2, 0.5, (1 + confidence) / 2], mass / mass[-1], edges)
    step = curve.step_at(value)
    inside = curve.x[1] < low and high < curve.x[-2]
    resolved = inside and high - low < max(0.4 * curve.width, 1.5 * step)
    # However good the fit, no data show what the slope does between two points of the grid.
    below, above = np.hypot([value - low, high - value], confidence * step)
    return Estimate(float(value), float(value - below), float(value + above), bool(resolved))


def _candidates(curve: Curve) -> Float[np.ndarray, " edges"]:
    """Bins over the cells of the grid that could be the steepest, and their neighbours."""
    steps = np.diff(curve.x)
    slopes = curve.sign * np.diff(curve.y) / steps
    slack = 3 * np.hypot(curve.errors[1:], curve.errors[:-1]) / steps
    cells = np.flatnonzero(slopes + slack >= np.max(slopes - slack))
    first, last = max(cells[0] - 1, 0), min(cells[-1] + 2, len(steps))
    return np.interp(np.linspace(first, last, _CENTRES + 1), np.arange(len(curve.x)), curve.x)


def _log_evidence(curve: Curve, centres: Float[np.ndarray, " centres"]) -> Float[np.ndarray, " centres"]:
    """The log likelihood of each centre, summed over the family, with each step's offset and height fitted."""
    rise = curve.sign * curve.y / curve.swing
    errors = np.hypot(curve.errors / curve.swing, 1e-3)  # even exact input is only as good as its solver
    # The random curve is a Matérn process that varies more slowly far from the step, as a response does.
    position = np.arcsinh((curve.x - curve.reaches(curve.trend.min() + curve.swing / 2)) / curve.width)
    apart = np.abs(position[:, None] - position)
    # In this basis the noise and the random curve are both uncorrelated, whatever the size of the latter.
    strengths, basis = np.linalg.eigh((1 + apart) * np.exp(-apart) / np.outer(errors, errors))
    basis /= errors[:, None]
    precision = 1 / (1 + np.outer(strengths.clip(0), _MISFITS**2))
    one, data = basis.sum(axis=0), rise @ basis
    norm = one**2 @ precision
    data_mean = (data * one) @ precision / norm

    offsets = (curve.x - centres[:, None]) / curve.width
    total = np.full(len(centres), -np.inf)
    for shape, width in product((_logarithmic, _rounded), _WIDTHS):
        # Weighted least squares for every skew, centre and size of misfit at once.
        steps = shape(offsets / width, _SKEWS) @ basis
        mean = (steps * one) @ precision / norm
        spread = (steps**2 @ precision - mean**2 * norm).clip(1e-12)
        overlap = ((steps * data) @ precision - mean * data_mean * norm).clip(0)
        chi2 = data**2 @ precision - data_mean**2 * norm - overlap**2 / spread
        logs = _MISFIT_LOG_PRIOR + (np.log(precision).sum(axis=0) - np.log(norm) - chi2) / 2
        top = logs.max(axis=(0, 2), keepdims=True)
        total = np.logaddexp(total, top.ravel() + np.log(np.exp(logs - top).sum(axis=(0, 2))))
    return total
