"""What several sizes say of the infinite system. Each result converts to plain JSON."""

from dataclasses import dataclass

from tndisc.stats import Result

from .._results import Boundary


@dataclass(frozen=True)
class AtSize(Result):
    """What one size shows of a boundary.

    Attributes:
        size: Such as `24` or `16x16`, and `length` its linear size L.
        value, low, high, verdict: The boundary that this size has by itself; None if it has none there.
        params: The values at which the order parameter was measured; empty if there is no order parameter.
        binder: Its Binder cumulant at each, with `binder_errors`. It is 1 with perfect order, and 0 with none.
        susceptibility: The variance of its magnitude times the number of sites, with `susceptibility_errors`.
        fitted: The range of params that entered the collapse; None if there was none.
    """

    size: str
    length: float
    value: float | None = None
    low: float | None = None
    high: float | None = None
    verdict: str | None = None
    params: tuple[float, ...] = ()
    binder: tuple[float, ...] = ()
    binder_errors: tuple[float, ...] = ()
    susceptibility: tuple[float, ...] = ()
    susceptibility_errors: tuple[float, ...] = ()
    fitted: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class InfiniteBoundary(Boundary):
    """A boundary of the infinite system.

    Attributes:
        extrapolated: Whether Binder cumulants cross here. If so, `low` and `high` are a 90% interval. If not, the
            value is that of the largest size.
        nu: The exponent of the correlation length, within `nu_low` and `nu_high` at 90%; None if undetermined.
        first_order: Whether the transition looks first-order.
        order_parameter: What the curves in `by_size` are of.
        by_size: Smallest first.
    """

    extrapolated: bool
    nu: float | None = None
    nu_low: float | None = None
    nu_high: float | None = None
    first_order: bool = False
    order_parameter: str | None
    by_size: tuple[AtSize, ...]
