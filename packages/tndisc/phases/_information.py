"""The Fisher information about the parameter that each further site of a window adds.

By the chain rule, site n adds the information in its outcome given the n - 1 sites before it, its context:

    I_n = Σ_context P(context) Σ_outcome q'² / q,      q = P(outcome | context)

With a gap, I_n stops changing once n passes the correlation length. At a critical point it keeps growing.
The slope q' is that of a least-squares line through neighbouring values.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from ._blocks import jackknife_error, squared_mean
from ._patterns import Patterns, comparable_counts

_RIDGE = 4.0  # windows; a context or an outcome that is about this rare counts for little
ROUNDING = 1e-4  # a chance or a χ² distance per site, below which exact states would show their solver's errors


@dataclass(frozen=True, eq=False)
class Information:
    """The information in each cell of a grid, a cell being the span between two neighbouring values.

    Attributes:
        params: The values, ascending.
        estimates: I_n for each setting and cell: from all shots, and then with each block left out in turn.
        shots: The effective number of shots on the poorer side of each cell.
        slopes: The weights of the values in each cell's least-squares slope.
    """

    params: Float[np.ndarray, " values"]
    estimates: Float[np.ndarray, "replicates settings cells sites"]
    shots: Float[np.ndarray, " cells"]
    slopes: Float[np.ndarray, "cells values"]

    @property
    def centres(self) -> Float[np.ndarray, " cells"]:
        return (self.params[1:] + self.params[:-1]) / 2

    @property
    def levers(self) -> Float[np.ndarray, " cells"]:
        """The error of each cell's slope, relative to the slope, if every value is off by one step at random."""
        return np.sqrt(self.slopes**2 @ np.gradient(self.params) ** 2)

    @property
    def per_site(self) -> Float[np.ndarray, "replicates cells"]:
        """The information in the whole window divided by its length, averaged over the settings."""
        return self.estimates.mean(axis=(1, 3))

    def error(self, replicates: Float[np.ndarray, "replicates *any"]) -> Float[np.ndarray, "*any"]:
        """The standard error of any function of `estimates`.

        A handful of equal shots would look exact to the jackknife, so the error of counting them is added.
        """
        return np.hypot(jackknife_error(replicates), np.abs(replicates[0]) / np.sqrt(np.median(self.shots)))


def information(patterns: Sequence[Patterns], bandwidth: float = 0.0) -> Information:
    """The information of settings that were measured at the same values.

    Args:
        bandwidth: Each cell's slope is fitted to its two ends and to all values within this span about its centre. A
            fine grid with few shots needs more than the two.
    """
    params, length = patterns[0].params, min(each.length for each in patterns)
    offsets = params - (params[1:] + params[:-1])[:, None] / 2
    used = np.abs(offsets) <= np.maximum(np.diff(params), bandwidth)[:, None] / 2 * (1 + 1e-6)
    estimates = []
    for each in comparable_counts(patterns):
        # Reading from both ends uses more of each shot, and gives a mirrored chain the same answer.
        views = each.counts, each.counts.transpose(0, 1, *range(each.counts.ndim - 1, 1, -1))
        both = [[_added(_last(view, n, each.levels), offsets, used) for n in range(1, length + 1)] for view in views]
        estimates.append(np.moveaxis(np.mean(both, axis=0), 0, -1))
    shots = np.sum([each.shots for each in patterns], axis=0)
    centred = used * (offsets - np.mean(offsets, axis=1, where=used, keepdims=True))
    slopes = centred / np.sum(centred**2, axis=1, keepdims=True)
    return Information(params, np.stack(estimates, axis=1), np.minimum(shots[1:], shots[:-1]), slopes)


def _last(
    counts: Float[np.ndarray, "blocks values *symbols"], sites: int, levels: int
) -> Float[np.ndarray, "blocks values contexts levels"]:
    """The counts of the window's last sites. The last site's basis is a part of its context."""
    return counts.reshape(*counts.shape[:2], -1, counts.shape[-1] ** sites // levels, levels).sum(axis=2)


def _added(
    counts: Float[np.ndarray, "blocks values contexts levels"],
    offsets: Float[np.ndarray, "cells values"],
    used: Bool[np.ndarray, "cells values"],
) -> Float[np.ndarray, "replicates cells"]:
    """I_n. For each context, q' = Σ (x - mean x)(outcomes - q · windows) / Σ windows (x - mean x)², over values x."""
    blocks, total = len(counts), counts.sum(axis=0, keepdims=True)

    def moment(power: int, table: np.ndarray) -> Float[np.ndarray, "blocks cells contexts levels"]:
        return ((used * offsets**power) @ table.reshape(*table.shape[:2], -1)).reshape(len(table), -1, *table.shape[2:])

    windows, first, second = (moment(power, total.sum(axis=-1, keepdims=True)) for power in range(3))
    windows = windows.clip(1e-300)
    mean_x, q = first / windows * (windows > 1e-3), (moment(0, total) / windows).clip(0, 1)
    centred = moment(1, counts) - mean_x * moment(0, counts)
    covariances = centred - q * centred.sum(axis=-1, keepdims=True)
    ridge = _RIDGE * np.mean(offsets**2, axis=1, where=used)[:, None, None]
    slopes = covariances / ((second - mean_x * first).clip(0) + ridge)
    weights = windows / windows.sum(axis=2, keepdims=True) / np.maximum(q, np.maximum(ROUNDING, 1 / (windows + _RIDGE)))
    return squared_mean((slopes * np.sqrt(weights)).reshape(blocks, len(used), -1), np.full(blocks, 1 / blocks))
