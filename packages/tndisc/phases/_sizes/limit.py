"""The boundaries of the infinite system: which there are, and the verdict on each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from tndisc import shots as shot_tables
from tndisc.shots import Shots

from .._results import Boundary, Findings
from .._thresholds import Thresholds as Base
from .collapse import Collapse, collapse
from .curves import Curve, measure
from .geometry import linear_sizes
from .order import Order, candidate_orders
from .results import AtSize, InfiniteBoundary
from .trends import Crossing, Slope, crossings, deepening_dip, growth, peak


@dataclass(frozen=True)
class Thresholds(Base):
    jump: float = 4.0
    growth: float = 0.5
    first_order_nu: float = 2 / 3
    nu_ratio: float = 2.0


_POOR_FIT = 2.0  # standard errors of scatter about the collapse, which earn a warning


@dataclass(frozen=True, eq=False)
class _Size:
    shots: Shots
    length: float
    findings: Findings


def extrapolate(
    tables: Sequence[Shots],
    findings: Sequence[Findings],
    *,
    readout_error: tuple[float, float] | None = None,
    thresholds: Thresholds = Thresholds(),
    seed: int = 0,
) -> Findings:
    """The findings of the largest size, with the boundaries of the infinite system in place of its own.

    Args:
        tables: The shots of two or more sizes, smallest first, with a param each.
        findings: What `find_boundaries` made of each size.
    """
    lengths = linear_sizes([each.lattice for each in tables])
    sizes = [_Size(*each) for each in zip(tables, lengths, findings, strict=True)]
    curves = _curves(sizes, 0.0 if readout_error is None else readout_error[1] - readout_error[0])
    boundaries, warnings, unexplained = [], [], list(findings[-1].boundaries)
    for crossing in _critical_crossings(curves, thresholds):
        params = crossing.curves[-1].params
        limits = max(crossing.limits[0], params[0]), min(crossing.limits[1], params[-1])
        points = [crossing.near(each) for each in crossing.curves]
        fit = collapse(points, crossing.value, limits, np.random.default_rng(seed))
        boundaries.append(_from_crossing(crossing, fit, sizes, thresholds))
        own = _nearest(findings[-1], crossing.span(crossing.curves[-1]), crossing.value)
        unexplained = [each for each in unexplained if each is not own and not each.low <= crossing.value <= each.high]
        if fit.scatter > _POOR_FIT:
            warnings.append(
                f"Near {fit.critical.value:.4g} the curves miss their collapse by {fit.scatter:.1f} standard errors, "
                "and the intervals are wider for it. The shots may be correlated, or the sizes may differ in more than "
                "size, as odd and even chains do."
            )
    boundaries += [_from_largest_size(each, curves, sizes, thresholds) for each in unexplained]
    return replace(findings[-1], boundaries=tuple(sorted(boundaries, key=lambda b: b.value)), warnings=tuple(warnings))


def _curves(sizes: Sequence[_Size], bias: float) -> dict[Order, list[Curve]]:
    """Each order that the largest size suggests, at the sizes that have its basis, if there are two."""
    times = [shot_tables.correlation_times(each.shots) for each in sizes]
    found = {}
    for order in candidate_orders(sizes[-1].shots, bias):
        curves = [measure(order, each.shots, each.length, time, bias) for each, time in zip(sizes, times, strict=True)]
        found[order] = [each for each in curves if each is not None]
    return {order: curves for order, curves in found.items() if len(curves) > 1}


def _critical_crossings(curves: Mapping[Order, list[Curve]], thresholds: Thresholds) -> Iterator[Crossing]:
    """The crossings at which the susceptibility grows. Where several orders cross at one place, the clearest."""
    significance = thresholds.significance / max(len(curves), 1)
    found = [each for order in curves for each in crossings(order, curves[order], significance)]
    taken: list[tuple[float, float]] = []
    for crossing in sorted(found, key=lambda each: -each.score):
        low, high = crossing.span(crossing.curves[-1], share=0.5)
        if _grows(_growth(crossing), thresholds) and not any(low <= end and start <= high for start, end in taken):
            taken.append((low, high))
            yield crossing


def _growth(crossing: Crossing) -> Slope:
    return growth(crossing.curves, [crossing.span(each) for each in crossing.curves])


def _grows(power: Slope, thresholds: Thresholds) -> bool:
    return power.value + ndtri(thresholds.significance) * power.error > 0 and not _saturates(power, thresholds)


def _saturates(power: Slope, thresholds: Thresholds) -> bool:
    return power.value - ndtri(thresholds.significance) * power.error < thresholds.growth


def _from_crossing(
    crossing: Crossing, fit: Collapse, sizes: Sequence[_Size], thresholds: Thresholds
) -> InfiniteBoundary:
    order, count = crossing.order.describe(sizes[-1].shots.lattice.rows == 1), len(crossing.curves)
    # Both points next to the crossing are far out on the curve, so nothing shows its slope.
    abrupt = all(len(crossing.near(each).params) == 2 for each in crossing.curves[count // 2 :])
    coexisting = fit.nu.low < thresholds.first_order_nu and deepening_dip(crossing, thresholds.significance)
    exponent: dict[str, Any] = {}
    if coexisting:
        remark = "It looks first-order, with no ν: the cumulant's dip deepens with size, as when phases coexist."
    elif abrupt:
        remark = "It looks first-order, with no ν: the order sets in within one step. Finer steps would tell."
    elif count == 2:
        remark = "Two sizes are too few to fix ν, or to measure the correction to scaling."
    elif fit.nu.high > thresholds.nu_ratio * fit.nu.low:
        remark = "The sizes are too close, or the shots too few, to fix ν."
    else:
        remark = "They collapse with ν = {:.2f} ({:.2f} to {:.2f}).".format(*fit.nu)
        exponent = dict(zip(("nu", "nu_low", "nu_high"), fit.nu, strict=True))
    evidence = (
        f"The Binder cumulants of {order} cross at {count} sizes, and the peak of its susceptibility grows as "
        f"{_power(_growth(crossing))}. {remark}"
    )
    by_length, by_size = {each.length: each for each in crossing.curves}, []
    for size in sizes:
        span = crossing.span(curve) if (curve := by_length.get(size.length)) else None
        by_size.append(_at_size(size, span and _nearest(size.findings, span, crossing.value), curve, span))
    own = _nearest(sizes[-1].findings, crossing.span(crossing.curves[-1]), crossing.value)
    growths = (own.growth, own.growth_errors) if own else ((), ())
    return InfiniteBoundary(
        **vars(Boundary(*fit.critical, "transition", evidence, *growths)),
        extrapolated=True,
        first_order=coexisting or abrupt,
        order_parameter=order,
        by_size=tuple(by_size),
        **exponent,
    )


def _from_largest_size(
    boundary: Boundary, curves: Mapping[Order, list[Curve]], sizes: Sequence[_Size], thresholds: Thresholds
) -> InfiniteBoundary:
    """A boundary at which no cumulants cross. It stays a transition only if its peak does not saturate."""
    span = boundary.low, boundary.high
    local = [order for order in curves if order.is_local]
    order = max(local, key=lambda o: curves[o][-1].susceptibility.values[peak(curves[o][-1], span)], default=None)
    own = [_nearest(each.findings, span, boundary.value) for each in sizes]
    by_length = {each.length: each for each in curves[order]} if order else {}
    name = order.describe(sizes[-1].shots.lattice.rows == 1) if order else None
    power = growth(curves[order], [span] * len(by_length)) if order else Slope(0, np.inf)
    abrupt = boundary.verdict == "transition" and _within_one_step(boundary, sizes[-1].findings, thresholds)
    if abrupt:
        remark = "It looks first-order, with no ν."
    elif _saturates(power, thresholds):
        remark = (
            f"No order sets in: the largest susceptibility, that of {name}, saturates with size, as {_power(power)}. "
            "That is a crossover, or a transition whose order these bases do not show."
        )
        boundary = replace(boundary, verdict="change", evidence=f"The largest size changes at {boundary.value:.4g}.")
    else:
        remark = (
            "No Binder cumulants cross significantly, so this is the largest size's own value, with no ν. The sizes "
            "may be too close or too small, the shots too few, or the range too narrow."
        )
    return InfiniteBoundary(
        **vars(replace(boundary, evidence=f"{boundary.evidence} {remark}")),
        extrapolated=False,
        first_order=abrupt,
        order_parameter=name,
        by_size=tuple(_at_size(size, b, by_length.get(size.length), None) for size, b in zip(sizes, own, strict=True)),
    )


def _within_one_step(boundary: Boundary, findings: Findings, thresholds: Thresholds) -> bool:
    """Whether the information is all in the boundary's own step, or in the two that meet there."""
    for signal in findings.signals:
        cells, information = np.array(signal.params), np.array(signal.information)
        nearest = np.argsort(np.abs(cells - boundary.value))
        if len(cells) > 3 and information[nearest[:2]].max() > thresholds.jump * information[nearest[2:4]].max():
            return True
    return False


def _nearest(findings: Findings, span: tuple[float, float], value: float) -> Boundary | None:
    near = [each for each in findings.boundaries if each.low <= span[1] and span[0] <= each.high]
    return min(near, key=lambda each: abs(each.value - value), default=None)


def _at_size(size: _Size, own: Boundary | None, curve: Curve | None, fitted: tuple[float, float] | None) -> AtSize:
    found = AtSize(str(size.shots.lattice), size.length, fitted=fitted)
    if own is not None:
        found = replace(found, value=own.value, low=own.low, high=own.high, verdict=own.verdict)
    if curve is None:
        return found
    names = "params", "binder", "binder_errors", "susceptibility", "susceptibility_errors"
    columns: list[Any] = [tuple(each.tolist()) for each in (curve.params, *curve.binder, *curve.susceptibility)]
    return replace(found, **dict(zip(names, columns, strict=True)))


def _power(power: Slope) -> str:
    return f"L^({power.value:.2f} ± {power.error:.2f})"
