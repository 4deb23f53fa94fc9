"""The verdict on each boundary of the infinite system, and its reason."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Float
from scipy.special import ndtri

from tndisc.shots import Shots

from .._results import Boundary, Findings
from .._thresholds import Thresholds
from .collapse import Collapse
from .curves import Curve
from .order import Order
from .results import AtSize, InfiniteBoundary
from .trends import Crossing, Slope, deepening_dip, growth, has_peak, peak

_FIRST_ORDER_NU = 2 / 3  # that of four-state Potts, the last continuous one; a first-order transition shows 1/d
_WIDEST_NU = 2.0  # the ratio of an interval's ends beyond which ν counts as undetermined


@dataclass(frozen=True, eq=False)
class Size:
    """The shots of one size, its linear size L, and what they show by themselves."""

    shots: Shots
    length: float
    findings: Findings

    @cached_property
    def params(self) -> Float[np.ndarray, " values"]:
        return np.unique(np.asarray(self.shots.params))

    def boundary(self, span: tuple[float, float], value: float) -> Boundary | None:
        """Of its boundaries that reach into the span, the nearest to the value."""
        near = [each for each in self.findings.boundaries if each.low <= span[1] and span[0] <= each.high]
        return min(near, key=lambda each: abs(each.value - value), default=None)


def saturates(power: Slope, thresholds: Thresholds) -> bool:
    return power.resolved and power.value - ndtri(thresholds.significance) * power.error < thresholds.growth


def grows(power: Slope, thresholds: Thresholds) -> bool:
    return power.value + ndtri(thresholds.significance) * power.error > 0 and not saturates(power, thresholds)


def from_crossing(crossing: Crossing, fit: Collapse, sizes: Sequence[Size], thresholds: Thresholds) -> InfiniteBoundary:
    """A transition, with its exponent if it is continuous and the data fix that."""
    order, count = crossing.order.describe(sizes[-1].shots.lattice), len(crossing.curves)
    coexisting = fit.nu.low < _FIRST_ORDER_NU and deepening_dip(crossing, thresholds.significance)
    # Both points next to the crossing are far out on the curve, so nothing shows its slope.
    abrupt = all(len(crossing.near(each).params) == 2 for each in crossing.curves[count // 2 :])
    exponent: dict[str, Any] = {}
    if coexisting:
        remark = "It looks first-order, with no ν: the cumulant's dip deepens with size, as when phases coexist."
    elif abrupt:
        remark = "It looks first-order, with no ν: the order sets in within one step. Finer steps would tell."
    elif count == 2:
        remark = "Two sizes are too few to fix ν, or to measure the correction to scaling."
    elif fit.nu.high > _WIDEST_NU * fit.nu.low:
        remark = "The sizes are too close, the steps too wide or the shots too few to fix ν."
    else:
        remark = "They collapse with ν = {:.2f} ({:.2f} to {:.2f}).".format(*fit.nu)
        remark += " A string's ν can be too high by more than that." * (not crossing.order.is_local)
        exponent = dict(zip(("nu", "nu_low", "nu_high"), fit.nu, strict=True))
    evidence = (
        f"The Binder cumulants of {order} cross at {count} sizes, and the peak of its susceptibility grows as "
        f"{crossing.growth}. {remark}"
    )
    by_length, by_size, own = {each.length: each for each in crossing.curves}, [], None
    for size in sizes:
        fitted = crossing.span(curve) if (curve := by_length.get(size.length)) else None
        own = size.boundary(fitted, crossing.value) if fitted else None
        by_size.append(_at_size(size, own, curve, fitted))
    growths = (own.growth, own.growth_errors) if own else ((), ())
    return InfiniteBoundary(
        **vars(Boundary(*fit.critical, "transition", evidence, *growths)),
        extrapolated=True,
        first_order=coexisting or abrupt,
        order_parameter=order,
        by_size=tuple(by_size),
        **exponent,
    )


def from_largest_size(
    boundary: Boundary,
    curves: Mapping[Order, list[Curve]],
    sizes: Sequence[Size],
    thresholds: Thresholds,
    in_a_field: Order | None = None,
) -> InfiniteBoundary:
    """A boundary with no critical crossing. A transition stays one if it is a jump, or the sizes cannot test it."""
    span = boundary.low, boundary.high
    order = in_a_field or _most_susceptible(curves, span)
    name = order.describe(sizes[-1].shots.lattice) if order else None
    power = growth(curves[order], [span] * len(curves[order])) if order else Slope(0, np.inf)
    jump = boundary.verdict == "transition" and _is_jump(boundary, sizes[-1])
    by_length = {each.length: each for each in curves[order]} if order else {}
    by_size = tuple(_at_size(s, s.boundary(span, boundary.value), by_length.get(s.length), None) for s in sizes)
    alone = f"The largest size changes fastest at {boundary.value:.4g}"
    verdict, hidden = "change", "a crossover, or a transition whose order these shots do not show"
    if jump:
        verdict = "transition"
        evidence = f"{alone}, where its states jump. It looks first-order, with no ν, but so would a narrow crossover."
    elif in_a_field:
        evidence = (
            f"{alone}, but the mean of {name} persists with size on the side without order. A field breaks the "
            "symmetry, and leaves a crossover."
        )
    elif all(each.verdict == "transition" for each in by_size[-2:]) and not (
        order and has_peak(curves[order][-1], span)
    ):
        verdict = "transition"
        evidence = f"{alone}. The two largest each look critical there, but show no order parameter to extrapolate."
    elif saturates(power, thresholds):
        evidence = f"{alone}, but the largest susceptibility, of {name}, saturates with size, as {power}: {hidden}."
    elif sizes[-1].length >= 2 * sizes[0].length and order:
        evidence = f"{alone}, but no Binder cumulants cross significantly, though the size doubles: {hidden}."
    else:
        verdict = boundary.verdict
        evidence = (
            f"{alone}, and the verdict is its own: the sizes measured there are too few or too close to extrapolate, "
            "or to fix ν."
        )
    judged: dict[str, Any] = vars(boundary) | {"verdict": verdict, "evidence": evidence}
    return InfiniteBoundary(
        **judged,
        extrapolated=False,
        first_order=jump,
        order_parameter=name,
        by_size=by_size,
    )


def _most_susceptible(curves: Mapping[Order, list[Curve]], span: tuple[float, float]) -> Order | None:
    """The local order that fluctuates most in the span, of those that were measured there at several sizes."""
    largest = {order: own[-1] for order, own in curves.items() if order.is_local and _compared(own, span)}
    return max(
        largest, key=lambda order: largest[order].susceptibility.values[peak(largest[order], span)], default=None
    )


def _compared(curves: Sequence[Curve], span: tuple[float, float]) -> bool:
    return all(each.params[0] < sum(span) / 2 < each.params[-1] for each in curves[-2:])


def _is_jump(boundary: Boundary, size: Size) -> bool:
    """A jump's interval runs from one scanned value to the next, or to the next but one, with its value halfway."""
    place = boundary.low, boundary.high, boundary.value
    within = size.params[(size.params >= boundary.low) & (size.params <= boundary.high)]
    return len(within) in (2, 3) and (*within[[0, -1]], within[[0, -1]].mean()) == place


def _at_size(size: Size, own: Boundary | None, curve: Curve | None, fitted: tuple[float, float] | None) -> AtSize:
    found = AtSize(str(size.shots.lattice), size.length, fitted=fitted)
    if own is not None:
        found = replace(found, value=own.value, low=own.low, high=own.high, verdict=own.verdict)
    if curve is None:
        return found
    names = "params", "binder", "binder_errors", "susceptibility", "susceptibility_errors"
    columns: list[Any] = [tuple(each.tolist()) for each in (curve.params, *curve.binder, *curve.susceptibility)]
    return replace(found, **dict(zip(names, columns, strict=True)))
