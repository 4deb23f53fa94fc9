"""The mean response of groups of shots, with errors that allow for how the shots were taken."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ._checks import Numbers, non_negative, probability


class GroupMeans(NamedTuple):
    """The mean of each group, and its standard error. Both are NaN for a group without shots."""

    means: Float[np.ndarray, " groups"]
    errors: Float[np.ndarray, " groups"]

    @property
    def trials(self) -> Float[np.ndarray, " groups"]:
        """How many coin flips would have each mean's error, which is what `wilson_interval` takes."""
        return _coin_variance(self.means) / self.errors**2

    def stratified(self, shares: Float[np.ndarray, " strata"]) -> "GroupMeans":
        """The weighted mean of each run of consecutive groups, such as the measurement settings at one param."""
        means, errors = (values.reshape(-1, len(shares)) for values in self)
        return GroupMeans(means @ shares, np.linalg.norm(errors * shares, axis=1))


def _coin_variance(means: np.ndarray) -> np.ndarray:
    return np.clip(means * (1 - means), 1e-12, None)


def group_means(
    values: Float[Numbers, " rows"],
    groups: Int[Numbers, " rows"],
    *,
    counts: Float[Numbers, " rows"] | None = None,
    inflation: Float[Numbers, " rows"] | None = None,
    clusters: Int[Numbers, " rows"] | None = None,
    n_groups: int = 0,
) -> GroupMeans:
    """The mean of a probability over each group of shots.

    Args:
        values: One probability a row. Windows of one shot are correlated, so average them first.
        groups: The group of each row, counted from 0.
        counts: How many shots each row stands for.
        inflation: The factor by which serial correlation raises each row's variance; see `shots.correlation_times`.
        clusters: Rows with the same number share a random condition, such as a basis that was drawn and then repeated.
            A negative number marks independent shots.
        n_groups: The number of groups, where the last may have no rows.
    """
    y = probability("values", values)
    group = np.asarray(groups)
    shots = np.ones(len(y)) if counts is None else non_negative("counts", counts, y.shape)
    factor = 1.0 if inflation is None else non_negative("inflation", inflation, y.shape)
    size = max(n_groups, group.max(initial=-1) + 1)
    totals = np.bincount(group, shots, size)
    totals[totals == 0] = np.nan
    means = np.bincount(group, shots * y, size) / totals
    deviations = y - means[group]
    squares = np.bincount(group, shots * factor * deviations**2, size)
    if clusters is not None and np.any(shared := np.asarray(clusters) >= 0):
        pairs, pair = np.unique((np.asarray(clusters) * size + group)[shared], return_inverse=True)
        sums = np.bincount(pair, (shots * deviations)[shared])
        squares = np.maximum(squares, np.bincount(pairs % size, sums**2, size))
    # One imagined coin flip keeps a group of equal shots from looking exact.
    return GroupMeans(means, np.sqrt(squares + _coin_variance(means)) / totals)
