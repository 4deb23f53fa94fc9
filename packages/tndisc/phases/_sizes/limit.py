"""The boundaries of the infinite system, from the shots and the findings of each size."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tndisc import shots as shot_tables
from tndisc.shots import Shots

from .._results import Boundary, Findings
from .._thresholds import Thresholds
from .collapse import collapse
from .curves import Curve, binned, measure
from .geometry import linear_sizes
from .order import Order, candidate_orders
from .trends import Crossing, changes_sign, crossings, in_a_field, never_vanishes
from .verdicts import Size, from_crossing, from_largest_size, grows

_POOR_FIT = 2.0  # standard errors of scatter about the collapse, which earn a warning


def extrapolate(
    tables: Sequence[Shots],
    findings: Sequence[Findings],
    *,
    readout_error: tuple[float, float] | None = None,
    thresholds: Thresholds | None = None,
    seed: int = 0,
) -> Findings:
    """The findings of the largest size, with the boundaries of the infinite system and their warnings.

    Args:
        tables: The shots of two or more sizes, smallest first, with a param each.
        findings: What `find_boundaries` made of each size.
    """
    lengths, thresholds = linear_sizes([each.lattice for each in tables]), thresholds or Thresholds()
    sizes = [Size(*each) for each in zip(tables, lengths, findings, strict=True)]
    curves = _curves(sizes, 0.0 if readout_error is None else readout_error[1] - readout_error[0])
    boundaries, warnings, unexplained = [], list(_unshared(sizes)), list(findings[-1].boundaries)
    for crossing, rounded in _distinct_crossings(curves, thresholds):
        own = [each for each in unexplained if _belongs(each, crossing, sizes[-1])]
        unexplained = [each for each in unexplained if each not in own]
        if rounded:
            boundaries += [from_largest_size(each, curves, sizes, thresholds, crossing.order) for each in own]
            continue
        points = [crossing.near(each) for each in crossing.curves]
        fit = collapse(points, crossing.value, crossing.limits, np.random.default_rng(seed))
        boundaries.append(boundary := from_crossing(crossing, fit, sizes, thresholds))
        if fit.scatter > _POOR_FIT and not boundary.first_order:
            warnings.append(
                f"Near {boundary.value:.4g} the curves miss their collapse by {fit.scatter:.1f} standard errors, and "
                "the intervals are wider for it. The shots may be correlated, or the sizes may differ in more than "
                "size, as odd and even chains do."
            )
    boundaries += [from_largest_size(each, curves, sizes, thresholds) for each in unexplained]
    return replace(findings[-1], boundaries=tuple(sorted(boundaries, key=lambda b: b.value)), warnings=tuple(warnings))


def _curves(sizes: Sequence[Size], bias: float) -> dict[Order, list[Curve]]:
    """Each order that the largest size suggests, at the sizes that have its basis, if there are two."""
    tables = {each.length: binned(each.shots) for each in sizes}
    times = {length: shot_tables.correlation_times(shots) for length, shots in tables.items()}
    found = {}
    for order in candidate_orders(tables[sizes[-1].length], bias):
        curves = [measure(order, shots, length, times[length], bias) for length, shots in tables.items()]
        found[order] = [each for each in curves if each is not None]
    return {order: curves for order, curves in found.items() if len(curves) > 1}


def _distinct_crossings(curves: Mapping[Order, list[Curve]], thresholds: Thresholds) -> Iterator[tuple[Crossing, bool]]:
    """The crossings at which the susceptibility grows, and whether a field rounds each.

    Several orders may cross at one place. One in a field then speaks for all, and otherwise the clearest does.
    """
    significance = thresholds.significance / max(len(curves), 1)
    found = [each for order in curves for each in crossings(order, curves[order], significance)]
    found = [each for each in found if not (changes_sign(each) or never_vanishes(each, thresholds.significance))]
    rounded = {each: in_a_field(each, significance) for each in found if grows(each.growth, thresholds)}
    taken: list[tuple[float, float]] = []
    for crossing in sorted(rounded, key=lambda each: (rounded[each], each.score), reverse=True):
        low, high = crossing.span(crossing.curves[-1], share=0.5)
        if not any(low <= end and start <= high for start, end in taken):
            taken.append((low, high))
            yield crossing, rounded[crossing]


def _belongs(boundary: Boundary, crossing: Crossing, largest: Size) -> bool:
    """Whether a boundary of the largest size is the crossing, as that size sees it."""
    nearest = largest.boundary(crossing.span(crossing.curves[-1]), crossing.value)
    return boundary is nearest or boundary.low <= crossing.value <= boundary.high


def _unshared(sizes: Sequence[Size]) -> Iterator[str]:
    """A warning if the two largest sizes have too little in common to be compared."""
    smaller, larger = sizes[-2:]
    if np.sum((larger.params >= smaller.params[0]) & (larger.params <= smaller.params[-1])) < 2:
        yield (
            f"The sizes {smaller.shots.lattice} and {larger.shots.lattice} share no range of the param, so nothing was "
            "extrapolated. Measure the two largest sizes on both sides of the transition."
        )
    if not set(shot_tables.settings(smaller.shots)[0]) & set(shot_tables.settings(larger.shots)[0]):
        yield f"The sizes {smaller.shots.lattice} and {larger.shots.lattice} were measured in different bases."
