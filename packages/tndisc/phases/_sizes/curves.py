"""An order parameter's Binder cumulant and susceptibility along the scan, at one size."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from tndisc.shots import Shots

from .order import Order

Values = Float[np.ndarray, " values"]

_BINS, _ENOUGH_SHOTS = 50, 200  # the bias of a cumulant, of order 1/shots, is then well within its error


class Measured(NamedTuple):
    """Values with their standard errors."""

    values: Values
    errors: Values

    def at(self, params: Values, others: Values) -> "Measured":
        """Interpolated from `params` to `others`, with an infinite error outside the range."""
        return Measured(np.interp(others, params, self.values), np.interp(others, params, self.errors, np.inf, np.inf))


@dataclass(frozen=True)
class Curve:
    """The moments of an order parameter m of n components, at each param of one size.

    Attributes:
        length: The linear size L.
        binder: U = 1 + n/2 · (1 - ⟨m⁴⟩/⟨m²⟩²). As L grows it tends to 1 with order and to 0 without, and at a
            critical point it stays the same.
        susceptibility: sites · (⟨m²⟩ - ⟨|m|⟩²).
        amplitude: The root of ⟨m²⟩.
        means: Each component of ⟨m⟩, with its sign.
    """

    length: float
    params: Values
    binder: Measured
    susceptibility: Measured
    amplitude: Values
    means: tuple[Measured, ...]


def binned(shots: Shots) -> Shots:
    """The shots at the mean params of even bins, if they have many params with few shots each."""
    params = np.asarray(shots.params)
    if (values := len(np.unique(params))) <= _BINS or shots.total >= _ENOUGH_SHOTS * values:
        return shots
    point = np.unique(np.digitize(params, np.histogram_bin_edges(params, _BINS)[1:-1]), return_inverse=True)[1]
    return replace(shots, params=(np.bincount(point, shots.counts * params) / np.bincount(point, shots.counts))[point])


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

    parts = order.amplitudes(shots, bias).reshape(len(point), -1).T.astype(float)
    power = np.square(parts).sum(axis=0) + np.finfo(np.float32).eps ** 2
    relative, half = power / mean(power)[point], order.components(shots.levels) / 2
    kurtosis = mean(relative**2)
    binder = Measured(1 + half * (1 - kurtosis), error(half * (relative**2 - 2 * kurtosis[point] * relative)))
    squares = shots.sites * (np.sqrt(power) - mean(np.sqrt(power))[point]) ** 2
    means = tuple(Measured(mean(part), error(part)) for part in parts)
    return Curve(length, params, binder, Measured(mean(squares), error(squares)), np.sqrt(mean(power)), means)
