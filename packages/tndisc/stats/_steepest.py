"""Where a response is steepest.

Differences of noisy points say little, and smoothing drags a lopsided peak towards its heavier side. So the response
is compared with a family of steps whose slope peaks at a known centre, and the centres are weighted by how well their
steps fit. The steps differ in shape, in width and in how lopsided they are; what they miss is taken up by a smooth
random curve of unknown size.
"""

import numpy as np
from jaxtyping import Float

from ._curve import Curve
from ._results import Estimate

MIN_POINTS = 5

# One half of a step, for u ≥ 0. Their slopes: a logarithmic peak as in the Ising chain, a cusp, and a rounded peak.
_SHAPES = (
    lambda u: u * np.log1p(1 / (u * u + 1e-30)) + 2 * np.arctan(u),
    lambda u: -np.expm1(-u),
    np.tanh,
)
_WIDTHS = 2.0 ** np.arange(-2, 2.1, 0.5)  # in units of the curve's own width
_SKEWS = 2.0 ** np.arange(-1, 1.1, 0.25)  # the left half is this much wider, and the right half this much narrower
_MISFITS = 0.01 * 2.0 ** np.arange(6)  # sizes of the random curve, in units of the swing
_CENTRES = 100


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
    resolved = inside and high - low < max(0.5 * curve.width, 2 * step)
    grid = confidence * step
    return Estimate(
        float(value),
        float(value - np.hypot(value - low, grid)),
        float(value + np.hypot(high - value, grid)),
        bool(resolved),
    )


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
    errors = np.hypot(curve.errors / curve.swing, 1e-3)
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
    skews = np.where(offsets < 0, _SKEWS[:, None, None], 1 / _SKEWS[:, None, None])
    total = np.full(len(centres), -np.inf)
    for shape in _SHAPES:
        for width in _WIDTHS:
            steps = (np.sign(offsets) * skews * shape(np.abs(offsets) / (width * skews))) @ basis
            mean = (steps * one) @ precision / norm
            spread = (steps**2 @ precision - mean**2 * norm).clip(1e-12)
            overlap = ((steps * data) @ precision - mean * data_mean * norm).clip(0)
            chi2 = data**2 @ precision - data_mean**2 * norm - overlap**2 / spread
            logs = (np.log(precision).sum(axis=0) - np.log(norm) - chi2) / 2
            top = logs.max(axis=(0, 2), keepdims=True)
            total = np.logaddexp(total, top.ravel() + np.log(np.exp(logs - top).sum(axis=(0, 2))))
    return total
