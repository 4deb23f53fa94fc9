"""The verdict on a classifier's scan: its response, beside what the scanned states show by themselves."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float

from tndisc import stats

from ._results import Boundary, Findings

_SIDE_POINTS = 4  # on each side of a boundary, over which the response is averaged
_MOVES = 3.0  # standard errors
_LEAST_MOVE = 0.005  # in probability, for an exact response
# The response rests while it is within two standard errors of the scan's end, if that is under a fifth of its range.
_RESTING_ERRORS, _RESTING_SHARE = 2.0, 0.2


def judge(
    transition: stats.Transition,
    findings: Findings,
    params: Float[np.ndarray, " points"],
    response: Float[np.ndarray, " points"],
    errors: Float[np.ndarray, " points"],
    *,
    method: str = "auto",
    source: str = "",
) -> stats.Transition:
    """Raise the verdict to `transition` where the states show one and the response moves across it.

    The interval is then that of the transition, widened if need be to hold the value. It stays within the scan.

    Args:
        transition: What `stats.estimate_transition` made of the response.
        findings: What `find_boundaries` made of the same shots or states.
        params: The scanned values, in ascending order.
        response: The probability of one class at each, and `errors` its standard errors.
        method: The estimator that was asked for. With `auto`, a transition is placed at the steepest point if that
            is resolved and agrees with the peak of the information, and otherwise at that peak.
        source: A sentence on where the evidence of the states comes from.
    """
    moving = _moving_range(params, response, errors)
    critical = [each for each in findings.boundaries if each.verdict == "transition"]
    moves = {each: _move(each, params, response, errors) for each in critical}
    seen = [each for each in critical if moves[each] > 0]
    if not seen or stats.count_swings(response, errors) > len(critical) + 1:
        for each in findings.boundaries:  # where the states jump from one value to the next, so does the response
            holds = transition.value is not None and each.low < transition.value < each.high
            if holds and np.isin([each.low, each.high], params[1:-1]).all():
                moving = each.low, each.high
        return _within(_unproven(transition, findings), *moving)

    guess = transition.value
    main = max(seen, key=moves.__getitem__) if guess is None else min(seen, key=lambda each: abs(each.value - guess))
    transition = _within(transition, *moving)
    estimates = replace(transition.estimates, information=stats.Estimate(main.value, main.low, main.high, True))
    if method == "auto":
        peak = estimates.steepest
        method = "steepest" if peak.resolved and main.low <= peak.value <= main.high else "information"  # type: ignore[operator]
    if (value := estimates[method].value) is None:
        note = f"The states show a transition at {main.value:.4g}, which the {method} method does not find."
        return replace(transition, estimates=estimates, warnings=(*transition.warnings, note))
    others = [f"The states show another transition at {each.value:.4g}." for each in critical if each != main]
    if not main.low <= value <= main.high:
        others.append(
            f"The {method} method gives {value:.4g}, outside the transition's own interval, which is widened."
        )
    return replace(
        transition,
        value=value,
        low=min(main.low, value),
        high=max(main.high, value),
        method=method,  # type: ignore[arg-type]
        estimates=estimates,
        warnings=(*transition.warnings, *others),
        verdict="transition",
        interval="peak width",
        evidence=f"{main.evidence} {source}".strip(),
    )


def _move(boundary: Boundary, params: np.ndarray, response: np.ndarray, errors: np.ndarray) -> float:
    """How far the response moves across a boundary, or 0 if that could be noise."""
    left, right = np.flatnonzero(params < boundary.value)[-_SIDE_POINTS:], np.flatnonzero(params > boundary.value)
    if not (len(left) and len(right)):
        return 0.0
    sides = left, right[:_SIDE_POINTS]
    move = abs(response[sides[1]].mean() - response[sides[0]].mean())
    error = np.sqrt(sum(np.mean(errors[side] ** 2) / len(side) for side in sides))
    return float(move) if move > max(_MOVES * error, _LEAST_MOVE) else 0.0


def _unproven(transition: stats.Transition, findings: Findings) -> stats.Transition:
    """A verdict that stays `change` or `none`, with what the states add to its evidence."""
    missed = tuple(
        f"The states show a transition at {each.value:.4g} that this classifier does not follow: try `tndisc discover`."
        for each in findings.boundaries
        if each.verdict == "transition"
    )
    transition = replace(transition, warnings=(*transition.warnings, *missed))
    if (value := transition.value) is None:
        return transition
    near = min(findings.boundaries, key=lambda each: abs(each.value - value), default=None)
    if near is not None and near.verdict == "change":
        states = near.evidence
    else:
        states = "The states show no peak of the Fisher information there, as a transition would."
    return replace(transition, evidence=f"{transition.evidence} {states}")


def _moving_range(params: np.ndarray, response: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The scan less the stretch at each end over which the response rests. It does not change there."""

    def rests_until(order: slice) -> float:
        gap, error = np.abs(response[order] - response[order][0]), np.hypot(errors[order], errors[order][0])
        away = (gap > _RESTING_ERRORS * error) | (gap + error > _RESTING_SHARE * np.ptp(response))
        return float(params[order][max(int(np.argmax(away)) - 1, 0)])

    return rests_until(slice(None)), rests_until(slice(None, None, -1))


def _within(transition: stats.Transition, first: float, last: float) -> stats.Transition:
    """Every interval cut to a range, but never past its own value."""

    def cut(found: stats.Estimate | stats.Transition) -> dict[str, float]:
        if found.value is None or found.low is None or found.high is None:
            return {}
        return {"low": min(max(found.low, first), found.value), "high": max(min(found.high, last), found.value)}

    estimates = {name: replace(each, **cut(each)) for name, each in vars(transition.estimates).items()}
    return replace(transition, estimates=stats.Estimates(**estimates), **cut(transition))  # type: ignore[arg-type]
