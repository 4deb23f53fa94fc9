"""The Fisher information about the parameter that each further site of a window adds.

By the chain rule, site n adds the information in its bit given the n - 1 sites before it, its context:

    I_n = Σ_context P(context) · q'² / (q (1 - q)),      q = P(bit = 1 | context)

With a gap, I_n stops changing once n passes the correlation length. At a critical point it keeps growing.

The slope q' is that of a line through neighbouring values. Its square would be raised by shot noise, so only products
of different blocks of shots are kept. Errors come from the jackknife over those blocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from ._patterns import Patterns, same_blocks

_RIDGE = 4.0  # windows; a context that is about this rare on either side counts for little
_RAREST_BIT = 1e-4  # counts corrected for readout error can put q outside (0, 1)


@dataclass(frozen=True, eq=False)
class Information:
    """The information in each cell of a grid, a cell being the span between two neighbouring values.

    Attributes:
        params: The values, ascending.
        estimates: I_n for each setting and cell: from all shots, and then with each block left out in turn.
        shots: The effective number of shots on the poorer side of each cell.
    """

    params: Float[np.ndarray, " values"]
    estimates: Float[np.ndarray, "replicates settings cells sites"]
    shots: Float[np.ndarray, " cells"]

    @property
    def centres(self) -> Float[np.ndarray, " cells"]:
        return (self.params[1:] + self.params[:-1]) / 2

    @property
    def per_site(self) -> Float[np.ndarray, "replicates cells"]:
        """The information in the whole window divided by its length, averaged over the settings."""
        return self.estimates.mean(axis=(1, 3))

    def error(self, replicates: Float[np.ndarray, "replicates *any"]) -> Float[np.ndarray, "*any"]:
        """The standard error of any function of `estimates`.

        A handful of equal shots would look exact to the jackknife, so the error of counting them is added.
        """
        return np.hypot(jackknife_error(replicates), np.abs(replicates[0]) / np.sqrt(np.median(self.shots)))


def jackknife_error(replicates: Float[np.ndarray, "replicates *any"]) -> Float[np.ndarray, "*any"]:
    """The standard error of the first estimate, from the others, each of which leaves out a block. 0 without them."""
    blocks = len(replicates) - 1
    return np.sqrt(blocks - 1) * replicates[1:].std(axis=0) if blocks else np.zeros_like(replicates[0])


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
    for counts in (each.counts for each in same_blocks(patterns)):
        # Reading from both ends uses more of each shot, and gives a mirrored chain the same answer.
        mirrored = counts.transpose(0, 1, *range(counts.ndim - 1, 1, -1))
        both = [[_added(_last(view, n), offsets, used) for n in range(1, length + 1)] for view in (counts, mirrored)]
        estimates.append(np.moveaxis(np.mean(both, axis=0), 0, -1))
    shots = np.sum([each.shots for each in patterns], axis=0)
    return Information(params, np.stack(estimates, axis=1), np.minimum(shots[1:], shots[:-1]))


def _last(
    counts: Float[np.ndarray, "blocks values *symbols"], sites: int
) -> Float[np.ndarray, "blocks values contexts 2"]:
    """The counts of the window's last sites. The last site's basis is a part of its context."""
    return counts.reshape(*counts.shape[:2], -1, counts.shape[-1] ** sites // 2, 2).sum(axis=2)


def _added(
    counts: Float[np.ndarray, "blocks values contexts 2"],
    offsets: Float[np.ndarray, "cells values"],
    used: Bool[np.ndarray, "cells values"],
) -> Float[np.ndarray, "replicates cells"]:
    """I_n, by least squares of each context's bit on the param. Sums have the axes [block, cell, context]."""
    blocks, seen, ones = len(counts), counts.sum(axis=-1), counts[..., 1]
    if blocks > 1:  # the total comes first, then the total less each block; the blocks themselves come last
        seen, ones = (np.concatenate([x.sum(axis=0)[None], x.sum(axis=0) - x, x]) for x in (seen, ones))
    n, n_x, n_xx = ((used * offsets**power) @ seen for power in range(3))
    k, k_x = ((used * offsets**power) @ ones for power in range(2))
    replicates = slice(blocks + 1 if blocks > 1 else 1)

    total = n[replicates].clip(1e-300)
    mean_x, q = n_x[replicates] / total * (total > 1e-3), (k[replicates] / total).clip(0, 1)

    def covariance(rows: slice, mean_x: np.ndarray, q: np.ndarray) -> np.ndarray:
        return k_x[rows] - q * n_x[rows] - mean_x * (k[rows] - q * n[rows])

    squared = covariance(replicates, mean_x, q) ** 2
    if blocks > 1:
        own = covariance(slice(blocks + 1, None), mean_x[0], q[0]) ** 2
        kept = np.array([blocks] + [blocks - 1] * blocks)[:, None, None]
        squared = (squared - own.sum(axis=0) + np.concatenate([0 * own[:1], own])) * kept / (kept - 1)
    ridge = _RIDGE * np.sum(used * offsets**2, axis=1, keepdims=True) / used.sum(axis=1, keepdims=True)
    slope_squared = squared / ((n_xx[replicates] - mean_x * n_x[replicates]).clip(0) + ridge) ** 2
    share = total / total.sum(axis=-1, keepdims=True)
    return np.sum(share * slope_squared / np.maximum(q * (1 - q), np.maximum(_RAREST_BIT, 1 / (total + 4))), axis=-1)
