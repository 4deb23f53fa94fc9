"""What changes with the size: where Binder cumulants cross, and how a peak of the susceptibility grows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import ndtri

from .collapse import Points
from .curves import Curve, Measured
from .order import Order

# Scaling holds near the critical point. A curve is fitted until it has gone this share of the way from there to 0 or 1.
_FITTED_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Crossing:
    """A place with order on one side, where U rises with the size, and none on the other, where U falls.

    Attributes:
        curves: One for each size that was measured on both sides, smallest first.
        limits: The range in which these curves have no other crossing.
        score: The evidence on the weaker side, in standard errors.
    """

    order: Order
    curves: tuple[Curve, ...]
    value: float
    limits: tuple[float, float]
    score: float

    def near(self, curve: Curve, share: float = _FITTED_SHARE) -> Points:
        """The points on each side up to the first that is past `share` of the way to 0 or 1.

        That one is kept: a rule for when to stop biases no likelihood, as one for which points to drop would.
        """
        level = np.median([np.interp(self.value, each.params, each.binder.values) for each in self.curves])
        params, (values, errors) = curve.params, curve.binder
        inner = (values > (1 - share) * level) & (values < level + share * (1 - level))
        inner[1:-1] &= (params[:-2] >= self.limits[0]) & (params[2:] <= self.limits[1])
        inner[[0, -1]] = False
        stops = np.flatnonzero(~inner)
        kept = slice(stops[params[stops] < self.value][-1], stops[params[stops] >= self.value][0] + 1)
        return Points(curve.length, params[kept], values[kept], errors[kept])

    def span(self, curve: Curve, share: float = _FITTED_SHARE) -> tuple[float, float]:
        params = self.near(curve, share).params
        return float(params[0]), float(params[-1])


class Slope(NamedTuple):
    """The slope of a weighted line against ln L, with its standard error."""

    value: float
    error: float


class _Stretch(NamedTuple):
    """Successive params at which U moves the same way with the size."""

    first: float
    last: float
    ordered: bool
    score: float


def crossings(order: Order, curves: Sequence[Curve], significance: float) -> Iterator[Crossing]:
    """Every crossing whose two sides are both significant, within the range of the two largest sizes."""
    params = curves[-1].params
    params = params[(params >= curves[-2].params[0]) & (params <= curves[-2].params[-1])]
    if len(params) < 2:
        return
    values, errors = np.stack([each.binder_at(params) for each in curves], axis=1)
    slopes = _slopes([each.length for each in curves], values, errors)
    scores = slopes.values / slopes.errors
    needed = -ndtri(significance / (len(params) * (len(params) + 1) / 2))  # shared among all possible stretches
    stretches = []
    for run in np.split(np.arange(len(params)), np.flatnonzero(np.diff(scores > 0)) + 1):
        score = max(np.abs(scores[run]).max(), abs(scores[run].sum()) / np.sqrt(len(run)))
        ordered = bool(scores[run[0]] > 0)
        # A U that rises towards 0 from below, as beyond a first-order transition, is no order.
        if score > needed and not (ordered and values[-1, run].max() < 0.5):
            stretches.append(_Stretch(params[run[0]], params[run[-1]], ordered, score))
    pairs = [(left, right) for left, right in pairwise(stretches) if left.ordered != right.ordered]
    places = [(left.last + right.first) / 2 for left, right in pairs]
    edges = [-np.inf, *((one + other) / 2 for one, other in pairwise(places)), np.inf]
    for (left, right), place, limits in zip(pairs, places, pairwise(edges), strict=False):
        spanning = tuple(each for each in curves if each.params[0] < place < each.params[-1])
        yield Crossing(order, spanning, float(place), limits, float(min(left.score, right.score)))


def peak(curve: Curve, span: tuple[float, float]) -> int:
    """Where the susceptibility is highest, among the params in the span or nearest to it."""
    first, last = (int(np.abs(curve.params - end).argmin()) for end in span)
    return first + int(curve.susceptibility.values[first : last + 1].argmax())


def growth(curves: Sequence[Curve], spans: Sequence[tuple[float, float]]) -> Slope:
    """The power of L with which the susceptibility's peak grows, over the last doubling of the size or a little more.

    It is γ/ν at a critical point, and 0 at a crossover once the sizes pass the correlation length.
    """
    lengths = np.array([each.length for each in curves])
    first = max(int(np.searchsorted(lengths, lengths[-1] / 2, "right")) - 1, 0)
    peaks = [np.array(each.susceptibility)[:, peak(each, span)] for each, span in zip(curves, spans, strict=True)]
    heights, errors = np.transpose(peaks[first:])[:, :, None]
    heights = np.maximum(heights, errors)
    found = _slopes(lengths[first:], np.log(heights), errors / heights)
    return Slope(found.values.item(), found.errors.item())


def deepening_dip(crossing: Crossing, significance: float) -> bool:
    """Whether U dips below 0, and further at the largest size than at the smallest, as when two phases coexist."""

    def lowest(curve: Curve) -> Float[np.ndarray, " 2"]:
        (inside,) = np.nonzero((curve.params >= crossing.limits[0]) & (curve.params <= crossing.limits[1]))
        values, errors = np.array(curve.binder)[:, inside] if len(inside) else curve.binder
        return np.array([values, errors])[:, np.argmin(values + needed * errors)]

    needed = -ndtri(significance / len(crossing.curves[-1].params))
    (small, _), (large, error) = lowest(crossing.curves[0]), lowest(crossing.curves[-1])
    return bool(large + needed * error < min(small, 0))


def _slopes(
    lengths: Sequence[float] | np.ndarray,
    values: Float[np.ndarray, "sizes points"],
    errors: Float[np.ndarray, "sizes points"],
) -> Measured:
    weights, logs = errors**-2.0, np.log(lengths)[:, None]
    offsets = logs - (weights * logs).sum(axis=0) / weights.sum(axis=0)
    information = (weights * offsets**2).sum(axis=0)
    return Measured((weights * offsets * values).sum(axis=0) / information, information**-0.5)
