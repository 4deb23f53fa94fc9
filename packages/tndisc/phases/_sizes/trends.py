"""What changes with the size: where Binder cumulants cross, and how a peak of the susceptibility grows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.ndimage import binary_dilation, uniform_filter1d
from scipy.special import ndtri

from .collapse import Points
from .curves import Curve, Measured
from .order import Order

# Scaling holds near the critical point. A curve is fitted until it has gone this share of the way from there to 0 or 1.
_FITTED_SHARE = 0.75
_NO_ORDER = 0.5  # a cumulant below this is nearer to that of noise than to that of order
_LARGE_MEAN = 0.5  # as a share of the root of ⟨m²⟩; from here on, ⟨m⟩ raises the cumulant of noise noticeably


class Slope(NamedTuple):
    """A power of the size, with its standard error. It is a lower bound if the steps have not `resolved` a peak."""

    value: float
    error: float
    resolved: bool = True

    def __str__(self) -> str:
        return f"L^({self.value:.2f} ± {self.error:.2f})" + " or faster" * (not self.resolved)


@dataclass(frozen=True, eq=False)
class Crossing:
    """A place with order on one side, where U rises with the size, and none on the other, where U falls.

    Attributes:
        curves: One for each size that was measured on both sides, smallest first.
        limits: The range of the largest size, or that part of it in which the curves have no other crossing.
        score: The evidence on the weaker side, in standard errors.
    """

    order: Order
    curves: tuple[Curve, ...]
    value: float
    limits: tuple[float, float]
    score: float

    @property
    def level(self) -> float:
        """U at the crossing."""
        return float(np.median([np.interp(self.value, each.params, each.binder.values) for each in self.curves]))

    @property
    def growth(self) -> Slope:
        return growth(self.curves, [self.span(each) for each in self.curves])

    def near(self, curve: Curve, share: float = _FITTED_SHARE) -> Points:
        """The points on each side up to the first that is past `share` of the way to 0 or 1.

        That one is kept: a rule for when to stop biases no likelihood, as one for which points to drop would.
        """
        level, params, (values, errors) = self.level, curve.params, curve.binder
        inner = (values > (1 - share) * level) & (values < level + share * (1 - level))
        inner &= (params > self.limits[0]) & (params < self.limits[1])
        inner[[0, -1]] = False
        stops = np.flatnonzero(~inner)
        kept = slice(stops[params[stops] < self.value][-1], stops[params[stops] >= self.value][0] + 1)
        return Points(curve.length, params[kept], values[kept], errors[kept])

    def span(self, curve: Curve, share: float = _FITTED_SHARE) -> tuple[float, float]:
        params = self.near(curve, share).params
        return float(params[0]), float(params[-1])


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
    binders = [each.binder.at(each.params, params) for each in curves]
    slopes = _slopes([each.length for each in curves], binders)
    scores = slopes.values / slopes.errors
    needed = -ndtri(significance / (len(params) * (len(params) + 1) / 2))  # shared among all possible stretches
    # Where a slope's own sign could be noise, its neighbours decide.
    rising = np.where(np.abs(scores) > 2, scores, uniform_filter1d(scores.clip(-2, 2), 5)) > 0
    stretches = []
    for run in np.split(np.arange(len(params)), np.flatnonzero(np.diff(rising)) + 1):
        ordered = bool(rising[run[0]])
        score = _strongest_stretch(scores[run] if ordered else -scores[run])
        # A U that rises towards 0 from below, as beyond a first-order transition, is no order.
        if score > needed and not (ordered and binders[-1].values[run].max() < _NO_ORDER):
            stretches.append(_Stretch(params[run[0]], params[run[-1]], ordered, score))
    pairs = [(left, right) for left, right in pairwise(stretches) if left.ordered != right.ordered]
    places = [(left.last + right.first) / 2 for left, right in pairs]
    edges = [curves[-1].params[0], *((one + other) / 2 for one, other in pairwise(places)), curves[-1].params[-1]]
    for (left, right), place, limits in zip(pairs, places, pairwise(edges), strict=False):
        spanning = tuple(each for each in curves if each.params[0] < place < each.params[-1])
        yield Crossing(order, spanning, float(place), limits, float(min(left.score, right.score)))


def _strongest_stretch(scores: Float[np.ndarray, " points"]) -> float:
    """The highest score of any successive points taken together."""
    sums, (first, last) = np.append(0, np.cumsum(scores)), np.triu_indices(len(scores) + 1, 1)
    return float(np.max((sums[last] - sums[first]) / np.sqrt(last - first)))


def in_a_field(crossing: Crossing, significance: float) -> bool:
    """Whether a field acts on m everywhere. A weak one lets the cumulants of small sizes cross, with no transition.

    On the side without order, ⟨m⟩ then grows with the size until it saturates. Other causes of a mean differ: that from
    the ends falls with the size, that from readout errors stays the same but is small beside critical fluctuations, and
    runs that break the symmetry do so only on the other side.
    """
    largest, lengths = crossing.curves[-1], [each.length for each in crossing.curves]
    near = crossing.near(largest)
    # Keep clear of the crossing, unless the scan ends soon after it.
    highest = max(_FITTED_SHARE * crossing.level, _NO_ORDER, min(np.sort(near.values)[:3].max(), crossing.level))
    params = near.params[near.values <= highest]
    params = params[(params >= crossing.curves[-2].params[0]) & (params <= crossing.curves[-2].params[-1])]
    needed = -ndtri(significance / (2 * len(largest.means)))
    for part, mean in enumerate(largest.means if len(params) else ()):
        slopes = _slopes(lengths, [each.means[part].at(each.params, params) for each in crossing.curves])
        sign = np.sign(np.interp(params, largest.params, mean.values).sum())
        rise = sign * np.sum(slopes.values / slopes.errors) / np.sqrt(len(params))
        shares = np.interp([crossing.value, np.median(params)], largest.params, sign * mean.values / largest.amplitude)
        if rise > (-needed if shares.min() > _LARGE_MEAN else needed):
            return True
    return False


def changes_sign(crossing: Crossing) -> bool:
    """Whether the param drives ⟨m⟩ smoothly through 0. The cumulant dips there too, but in no phase without order."""
    curve = crossing.curves[-1]
    dip = binary_dilation(curve.binder.values < _NO_ORDER)
    shares = [(mean.values / curve.amplitude)[dip] for mean in curve.means]
    return any(share.min(initial=0) < -_LARGE_MEAN and share.max(initial=0) > _LARGE_MEAN for share in shares)


def never_vanishes(crossing: Crossing, significance: float) -> bool:
    """Whether a string keeps some order at every param on the side where its cumulant falls.

    A string starts at an end, so it has a mean. That falls as 1/L without order, and here it is extrapolated so.
    """
    smaller, larger = crossing.curves[-2:]
    params = larger.params[(larger.params >= crossing.limits[0]) & (larger.params <= crossing.limits[1])]
    params = params[(params >= smaller.params[0]) & (params <= smaller.params[-1])]
    for means in () if crossing.order.is_local else zip(smaller.means, larger.means, strict=True):
        few, many = (mean.at(each.params, params) for mean, each in zip(means, (smaller, larger), strict=True))
        gain = (larger.length * many.values - smaller.length * few.values) * np.sign(many.values)
        if np.all(gain > -ndtri(significance) * np.hypot(larger.length * many.errors, smaller.length * few.errors)):
            return True
    return False


def peak(curve: Curve, span: tuple[float, float]) -> int:
    """Where the susceptibility is highest, among the params in the span or nearest to it."""
    first, last = (int(np.abs(curve.params - end).argmin()) for end in span)
    return first + int(curve.susceptibility.values[first : last + 1].argmax())


def has_peak(curve: Curve, span: tuple[float, float]) -> bool:
    """Whether the susceptibility has its top in the span or next to it, and does not merely slope through it."""
    top, (values, errors) = peak(curve, span), curve.susceptibility
    near = slice(max(top - 2, 0), top + 3)
    return bool(values[top] + 2 * errors[top] >= (values - 2 * errors)[near].max())


def growth(curves: Sequence[Curve], spans: Sequence[tuple[float, float]]) -> Slope:
    """The power of L with which the susceptibility's peak grows, over the last doubling of the size.

    It is γ/ν at a critical point, and 0 at a crossover once the sizes pass the correlation length. A peak that
    drops by half its height in one step may have its top between two params, and then all sizes count.
    """
    lengths, top = np.array([each.length for each in curves]), peak(curves[-1], spans[-1])
    around = curves[-1].susceptibility.values[max(top - 2, 0) : top + 3]
    resolved = bool(np.all(np.abs(np.diff(around)) <= around.max() / 2))
    first = min(int(np.searchsorted(lengths, lengths[-1] / 2)), len(lengths) - 2) if resolved else 0
    peaks = [np.array(each.susceptibility)[:, peak(each, span)] for each, span in zip(curves, spans, strict=True)]
    heights, errors = np.transpose(peaks[first:])[:, :, None]
    heights = np.maximum(heights, errors)
    found = _slopes(lengths[first:].tolist(), list(map(Measured, np.log(heights), errors / heights)))
    return Slope(found.values.item(), found.errors.item(), resolved)


def deepening_dip(crossing: Crossing, significance: float) -> bool:
    """Whether U dips below 0, and further at the largest size than at the smallest, as when two phases coexist."""

    def lowest(curve: Curve) -> Float[np.ndarray, " 2"]:
        (inside,) = np.nonzero((curve.params >= crossing.limits[0]) & (curve.params <= crossing.limits[1]))
        values, errors = np.array(curve.binder)[:, inside] if len(inside) else curve.binder
        return np.array([values, errors])[:, np.argmin(values + needed * errors)]

    needed = -ndtri(significance / len(crossing.curves[-1].params))
    (small, _), (large, error) = lowest(crossing.curves[0]), lowest(crossing.curves[-1])
    return bool(large + needed * error < min(small, 0))


def _slopes(lengths: Sequence[float], sizes: Sequence[Measured]) -> Measured:
    """At each point, the slope of a weighted line through the sizes, against ln L."""
    values, errors = np.stack(sizes, axis=1)
    weights, logs = errors**-2.0, np.log(lengths)[:, None]
    offsets = logs - (weights * logs).sum(axis=0) / weights.sum(axis=0)
    information = (weights * offsets**2).sum(axis=0)
    return Measured((weights * offsets * values).sum(axis=0) / information, information**-0.5)
