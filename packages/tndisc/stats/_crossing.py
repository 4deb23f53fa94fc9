"""Where a response crosses a level: the paper's weighted linear fit to the points nearest that level."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float
from scipy import special

from tndisc._common.checks import require_count

from ._binomial import standard_error
from ._checks import AnyArray, Numbers, namespace, probability, scan_params
from ._curve import Curve
from ._results import Estimate, LinearFit

_DRAWS = 100
# A response that has moved a fraction f of its swing is taken to have left its tangent by _BEND * f² of the swing.
_BEND = 1.5


def linear_crossing(
    params: Float[Numbers, " points"],
    response: Float[Numbers, " points"],
    *,
    weights: Float[Numbers, " points"] | None = None,
    level: float | AnyArray = 0.5,
    points: int = 2,
) -> Float[AnyArray, ""]:
    """Where the response first passes a level, or NaN if it never does. Works under `jit`, `vmap` and `grad`.

    This is the paper's linear fit alone. `estimate_transition` adds the interval, and the verdict.

    Args:
        params: The scanned values, in ascending order.
        weights: The weight of each point in the fit, such as its inverse variance.
        points: How many points the line goes through: the two around the level, and those nearest to them.
    """
    require_count("`points`", points, 2)
    xp = namespace(params, response, weights, level)
    x, y = xp.asarray(params, float), xp.asarray(response, float)
    if x.ndim != 1 or y.shape != x.shape or len(x) < points:
        raise ValueError(
            f"`params` and `response` must be lists of one length, at least {points}; got {x.shape} and {y.shape}."
        )
    passes = (y[:-1] > level) != (y[1:] > level)
    cell = xp.argmax(passes)
    near = xp.argsort(xp.abs(xp.arange(len(x)) - cell - 0.5), stable=True)[:points]
    slope, intercept = _weighted_line(
        x[near], y[near], (xp.ones_like(x) if weights is None else xp.asarray(weights))[near]
    )
    return (level - intercept) / xp.where(passes.any(), slope, xp.nan)


def crossing(
    curve: Curve, level: float, confidence: float, rng: np.random.Generator, level_error: float = 0.0
) -> Estimate:
    """The crossing, with an interval for shot noise, the level's own error and the bend that a straight line misses."""
    if not _crosses(curve, level):
        return Estimate(level=level)
    value, near, slope, intercept = _fit(curve, level)
    x, y = curve.x[near], curve.y[near]
    misfit = y - (slope * x + intercept)
    r2 = 1 - np.sum(misfit**2) / np.sum((y - y.mean()) ** 2) if np.ptp(y) else 0.0
    fit = LinearFit(slope, intercept, float(np.abs(misfit).mean()), float(r2), tuple(x.tolist()), tuple(y.tolist()))

    # Each draw chooses its points afresh, so the interval also covers the variance of that choice.
    noise = 0.0
    if not curve.exact:
        draws = curve.trend + curve.errors * rng.standard_normal((_DRAWS, len(curve.x)))
        noise = np.sqrt(np.mean([(_fit(replace(curve, y=draw), level)[0] - value) ** 2 for draw in draws]))
    if level_error:
        moved = [crossing_point(curve, level + sign * level_error) for sign in (-1, 1)]
        noise = np.hypot(noise, np.ptp(moved) / 2)
    bend = _BEND * np.average((x - value) ** 2, weights=curve.weights[near]) * abs(slope) / curve.swing
    half = float(special.ndtri((1 + confidence) / 2) * np.hypot(noise, bend))
    return Estimate(value, value - half, value + half, count_crossings(curve, level) <= 1, level, fit)


def repeated_crossings(
    params: Float[Numbers, " points"], probabilities: Float[Numbers, " points"], runs: int, repeats: int, seed: int = 0
) -> Float[np.ndarray, " repeats"]:
    """The paper's 50% crossing in each of many simulated experiments, or NaN where the scan shows none.

    Args:
        params: The scanned values, in ascending order.
        probabilities: The chance of one class in a single run, at each value.
        runs: The runs at each value in one experiment.
    """
    require_count("`runs`", runs)
    require_count("`repeats`", repeats, 0)
    x = scan_params(params)
    chances = probability("probabilities", probabilities, x.shape)
    successes = np.random.default_rng(seed).binomial(runs, chances, (repeats, len(x)))
    curves = (Curve.of(x, each / runs, np.asarray(standard_error(each, runs))) for each in successes)
    return np.array([_fit(curve, 0.5)[0] if _crosses(curve, 0.5) else np.nan for curve in curves])


def _crosses(curve: Curve, level: float) -> bool:
    return bool(curve.changes and curve.trend.min() < level < curve.trend.max())


def crossing_point(curve: Curve, level: float) -> float:
    """The crossing alone; the nearer end of the scan if there is none."""
    return _fit(curve, level)[0] if curve.trend.min() < level < curve.trend.max() else curve.reaches(level)


def count_crossings(curve: Curve, level: float) -> int:
    """How often the response goes from clearly on one side of the level to clearly on the other."""
    sides = np.sign(curve.y - level)[np.abs(curve.y - level) > 2.5 * curve.errors]
    return int(np.count_nonzero(np.diff(sides)))


def _fit(curve: Curve, level: float) -> tuple[float, np.ndarray, float, float]:
    """The crossing, the points used, and the slope and intercept of their line."""
    guess = curve.reaches(level)
    near = _nearest(curve, level, guess)
    x = curve.x[near]
    slope, intercept = map(float, _weighted_line(x, curve.y[near], curve.weights[near]))
    value = np.clip((level - intercept) / slope, x[0], x[-1]) if curve.sign * slope > 0 else guess
    return float(value), near, slope, intercept


def _weighted_line(x: AnyArray, y: AnyArray, weights: AnyArray) -> tuple[AnyArray, AnyArray]:
    """The slope and intercept of least squares."""
    weights = weights / weights.sum()
    offsets = x - weights @ x
    slope = (weights * offsets) @ y / (weights @ offsets**2)
    return slope, weights @ (y - slope * x)


def _nearest(curve: Curve, level: float, guess: float) -> np.ndarray:
    """The two points around the guess, and as many more as cut the noise by more than they add in bend."""
    distance = np.abs(curve.x - guess)
    after = np.clip(np.searchsorted(curve.x, guess), 1, len(curve.x) - 1)
    distance[after - 1 : after + 1] = -1
    order = np.argsort(distance, kind="stable")
    weights, offsets = curve.weights[order], (curve.x - guess)[order]
    total, first, second = (np.cumsum(weights * offsets**power)[1:] for power in range(3))
    variance = second / (total * second - first**2).clip(1e-300)  # of the line's height at the guess
    moved = np.cumsum(weights * (curve.trend[order] - level) ** 2)[1:] / total
    bias = _BEND * moved / max(curve.swing, 1e-9)
    return np.sort(order[: 2 + (0 if curve.exact else np.argmin(variance + bias**2))])


def crossing_summary(crossings: Float[np.ndarray, " repeats"]) -> dict[str, float | None]:
    """`repeated_crossings` for a results file: how many had one, and the median and middle 90% of those."""
    found = crossings[np.isfinite(crossings)]
    value, low, high = np.quantile(found, [0.5, 0.05, 0.95]).tolist() if len(found) else (None, None, None)
    return {"repeats": len(crossings), "crossed": len(found), "value": value, "low": low, "high": high}
