"""From a classifier's response along a scan to the transition, by three estimators."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from jaxtyping import Float
from scipy import special

from ._checks import Numbers, check_confidence, non_negative, probability, scan_params
from ._crossing import count_crossings, crossing, crossing_point
from ._curve import Curve, count_swings
from ._results import Estimate, Estimates, Method, Transition
from ._steepest import MIN_POINTS, steepest

# In the order of preference.
_NAMES: dict[Method, str] = {"steepest": "steepest point", "midpoint": "midpoint crossing", "crossing": "50% crossing"}
_OSCILLATION = 3  # swings: up, down and up again


def estimate_transition(
    params: Float[Numbers, " points"],
    response: Float[Numbers, " points"],
    errors: Float[Numbers, " points"] | None = None,
    *,
    ends: Float[Numbers, "2"] | None = None,
    end_errors: Float[Numbers, "2"] | None = None,
    replicas: Float[Numbers, "runs points"] | None = None,
    replica_ends: Float[Numbers, "runs 2"] | None = None,
    method: Method | Literal["auto"] = "auto",
    confidence: float = 0.9,
    seed: int = 0,
) -> Transition:
    """Locate the change in a response, with an interval for shot noise, the grid and the variation in training.

    The verdict is `change` or `none`. To call it a transition takes the shots or states too: see `phases.judge`.

    Args:
        params: The scanned values, in any order and at any spacing.
        response: The probability of one class at each param. It may rise or fall.
        errors: The standard errors of the response; None or zeros for exact probabilities.
        ends: The model's responses on its two training classes. Without them the scan's ends set the midpoint.
        end_errors: The standard errors of `ends`.
        replicas: The noise-free responses of several training runs, the reported model's first.
        replica_ends: The `ends` of each of those runs.
        method: The estimator to report. `auto` takes the first that the data resolve: `steepest`, which has no bias
            from the training points, then `midpoint`, then the paper's `crossing` of 50%.
        confidence: The level of the intervals.
        seed: Seeds the resampling behind the intervals. No value depends on it.
    """
    if method != "auto" and method not in _NAMES:
        raise ValueError(f"Unknown method {method!r}: choose from auto, {', '.join(_NAMES)}.")
    check_confidence(confidence)
    x = scan_params(params)
    order = np.argsort(x)
    y = probability("response", response, x.shape)
    sigma = None if errors is None else non_negative("errors", errors, x.shape)[order]
    curve = Curve.of(x[order], y[order], sigma)
    middle = _middle(curve, None if ends is None else probability("ends", ends, (2,)))
    middle_error = 0.0 if end_errors is None else float(np.hypot(*non_negative("end_errors", end_errors, (2,)))) / 2

    rng = np.random.default_rng(seed)
    estimates = Estimates(
        crossing(curve, 0.5, confidence, rng),
        crossing(curve, middle, confidence, rng, middle_error),
        steepest(curve, confidence),
    )
    runs = _replica_values(curve.x, order, replicas, replica_ends)
    estimates = Estimates(**{name: _widened(estimates[name], runs[name], confidence) for name in _NAMES})

    chosen = _choose(curve, estimates, has_ends=ends is not None) if method == "auto" else method
    best = Estimate() if chosen is None else estimates[chosen]
    warnings = tuple(_warnings(curve, estimates, has_ends=ends is not None))
    if (swings := count_swings(curve.y, curve.errors)) >= _OSCILLATION:
        reason = f"The response changes direction {swings - 1} times, so no one value divides the scan."
    elif not curve.changes:
        reason = "The response has no trend beyond its noise."
    elif chosen is None or best.value is None:
        reason = f"The response drifts from {curve.y[0]:.2f} to {curve.y[-1]:.2f}, but no estimator marks a value."
    else:
        reason = f"The {_NAMES[chosen]} is where this classifier's response changes, which a crossover has too."
        return Transition(
            best.value, best.low, best.high, chosen, float(confidence), estimates, warnings, "change", reason
        )
    return Transition(None, None, None, None, float(confidence), estimates, warnings, "none", reason)


def _middle(curve: Curve, ends: np.ndarray | None) -> float:
    return float(np.mean(curve.trend[[0, -1]] if ends is None else ends))


def _replica_values(
    x: np.ndarray, order: np.ndarray, replicas: Numbers | None, replica_ends: Numbers | None
) -> dict[Method, list[float]]:
    """What each estimator gives on each training run."""
    values: dict[Method, list[float]] = {name: [] for name in _NAMES}
    if replicas is None:
        if replica_ends is not None:
            raise ValueError("`replica_ends` needs `replicas`: pass the responses of the same training runs.")
        return values
    table = probability("replicas", replicas)
    if table.ndim != 2 or table.shape[1] != len(x):
        raise ValueError(f"`replicas` must have shape (runs, {len(x)}), but has shape {table.shape}.")
    ends = None if replica_ends is None else probability("replica_ends", replica_ends, (len(table), 2))
    for run, response in enumerate(table[:, order]):
        curve = Curve.of(x, response)
        values["crossing"].append(crossing_point(curve, 0.5))
        values["midpoint"].append(crossing_point(curve, _middle(curve, None if ends is None else ends[run])))
        if (peak := steepest(curve, 0.9).value) is not None:
            values["steepest"].append(peak)
    return values


def _widened(estimate: Estimate, runs: list[float], confidence: float) -> Estimate:
    """The estimate with the spread of the training runs added in quadrature, by Student's t since they are few."""
    if estimate.value is None or estimate.low is None or estimate.high is None or len(runs) < 2:
        return estimate
    spread = special.stdtrit(len(runs) - 1, (1 + confidence) / 2) * np.std(runs, ddof=1)
    below, above = np.hypot([estimate.value - estimate.low, estimate.high - estimate.value], spread).tolist()
    return replace(estimate, low=estimate.value - below, high=estimate.value + above)


def _choose(curve: Curve, estimates: Estimates, *, has_ends: bool) -> Method | None:
    """The first estimator that is resolved; failing that, the first crossing."""
    # Any scan passes the midpoint of its own ends. That means nothing if the scan is still growing steeper at one.
    names = [name for name in _NAMES if name != "midpoint" or has_ends or not _at_edge(curve, estimates.steepest)]
    resolved = [name for name in names if estimates[name].resolved]
    crossed = [name for name in names if estimates[name].fit is not None]
    return next(iter(resolved + crossed), None)


def _at_edge(curve: Curve, peak: Estimate) -> bool:
    return peak.value is not None and not curve.x[1] < peak.value < curve.x[-2]


def _warnings(curve: Curve, estimates: Estimates, *, has_ends: bool) -> Iterator[str]:
    if not curve.changes:
        yield "There is no crossing, since the response has no trend beyond its noise: scan wider or take more shots."
        return
    span = f"the response runs between {curve.y.min():.2f} and {curve.y.max():.2f}"
    for estimate, name in ((estimates.crossing, "50%"), (estimates.midpoint, "the midpoint")):
        passes = count_crossings(curve, estimate.level or 0.0)
        if passes > 1:
            yield f"There are several crossings of {name} ({passes}): the scan may hold more than one transition."
        elif estimate.value is None:
            yield f"There is no crossing of {name}: {span}."
    if not has_ends:
        yield "The midpoint lies between the scan's ends, since the responses on the training classes were not given."

    peak = estimates.steepest
    if peak.value is None:
        yield f"The steepest point is unresolved: it needs at least {MIN_POINTS} points."
    elif _at_edge(curve, peak):
        yield "The steepest point is at the edge of the scan: the transition may lie outside it."
    elif not peak.resolved:
        yield (
            f"The steepest point is unresolved ({peak.low:.3g} to {peak.high:.3g}), and the interval of a crossing "
            "leaves out its bias from the training points."
        )

    found = {name: e for name in _NAMES if (e := estimates[name]).value is not None}
    intervals = np.array([(estimate.low, estimate.high) for estimate in found.values()])
    if found and intervals[:, 0].max() > intervals[:, 1].min():
        listed = ", ".join(f"{_NAMES[name]} {estimate.value:.4g}" for name, estimate in found.items())
        yield f"The estimators disagree by more than their intervals: {listed}."
