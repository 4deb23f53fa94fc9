"""An order parameter's Binder cumulant and susceptibility along the scan, at one size."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from tndisc.shots import Shots

from .order import Order

Values = Float[np.ndarray, " values"]


class Measured(NamedTuple):
    """Values with their standard errors."""

    values: Values
    errors: Values


@dataclass(frozen=True)
class Curve:
    """The moments of an order parameter m of n components, at each param of one size.

    Attributes:
        length: The linear size L.
        binder: U = 1 + n/2 · (1 - ⟨m⁴⟩/⟨m²⟩²). As L grows it tends to 1 with order and to 0 without, and at a
            critical point it stays the same.
        susceptibility: sites · (⟨m²⟩ - ⟨|m|⟩²).
    """

    length: float
    params: Values
    binder: Measured
    susceptibility: Measured

    def binder_at(self, params: Values) -> Measured:
        """Interpolated, with an infinite error outside this size's own range."""
        values, errors = self.binder
        return Measured(np.interp(params, self.params, values), np.interp(params, self.params, errors, np.inf, np.inf))


def measure(order: Order, shots: Shots, length: float, times: Float[np.ndarray, " rows"], bias: float) -> Curve | None:
    """The curve of one size, if it has shots in the order's basis. `times` are the rows' correlation times."""
    if not len(rows := order.rows(shots)):
        return None
    shots, times = shots if len(rows) == len(shots.bits) else shots.take(rows), times[rows]
    params, point = np.unique(np.asarray(shots.params), return_inverse=True)
    totals = np.bincount(point, shots.counts)

    def mean(values: np.ndarray) -> Values:
        return np.bincount(point, shots.counts * values) / totals

    def error(influence: np.ndarray) -> Values:
        """By the delta method. One imagined shot with an influence of 1 keeps equal shots from looking exact."""
        return np.sqrt((mean(times * (influence - mean(influence)[point]) ** 2) + 1 / totals) / totals)

    power = order.powers(shots, bias).sum(axis=1) + np.finfo(np.float32).eps ** 2
    relative, half = power / mean(power)[point], order.components(shots.levels) / 2
    kurtosis = mean(relative**2)
    binder = Measured(1 + half * (1 - kurtosis), error(half * (relative**2 - 2 * kurtosis[point] * relative)))
    squares = shots.sites * (np.sqrt(power) - mean(np.sqrt(power))[point]) ** 2
    return Curve(length, params, binder, Measured(mean(squares), error(squares)))
