"""Errors from independent blocks of shots.

An estimate is held as replicates: first from all shots, and then with each block left out in turn. Any function of
the replicates has a jackknife error. An exact distribution is one block, with one replicate and no error.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import stdtrit

BLOCKS = 20  # the jackknife's errors are then good to 16%
AT_ONCE = 2**20  # outcomes or windows in one piece of work, which bounds the memory


class Shares(NamedTuple):
    """Shots dealt into blocks. Each share is `weight` shots of one row of a table."""

    row: Int[np.ndarray, " shares"]
    block: Int[np.ndarray, " shares"]
    weight: Float[np.ndarray, " shares"]


def deal(
    value: Int[np.ndarray, " rows"],
    counts: Int[np.ndarray, " rows"],
    serial: Bool[np.ndarray, " rows"],
    blocks: int,
    rng: np.random.Generator,
) -> Shares:
    """Deal the shots of each value evenly. Serially correlated ones go in stretches, and others at random."""
    single, several = np.flatnonzero(counts == 1), np.flatnonzero(counts > 1)
    order = single[np.lexsort((np.where(serial[single], single, rng.random(len(single))), value[single]))]
    sizes = np.bincount(value[order])
    rank = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[value[order]]
    shares = rng.multinomial(counts[several], np.full(blocks, 1 / blocks))
    shared_row, shared_block = np.nonzero(shares)
    return Shares(
        np.concatenate([order, several[shared_row]]),
        np.concatenate([rank * blocks // sizes[value[order]], shared_block]),
        np.concatenate([np.ones(len(order)), shares[shared_row, shared_block]]),
    )


def replicates(by_block: Float[np.ndarray, "blocks *any"]) -> Float[np.ndarray, "replicates *any"]:
    """The sum over all blocks, and then with each left out."""
    total = by_block.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - by_block]) if len(by_block) > 1 else total


def squared_mean(
    sums: Float[np.ndarray, "blocks *any terms"], sizes: Float[np.ndarray, " blocks"]
) -> Float[np.ndarray, "replicates *any"]:
    """|mean|² of a vector, from its sum over each block of `sizes` shots.

    Shot noise would raise a plain square, so only the products of different blocks are kept.
    """
    total = sums.sum(axis=0, dtype=float)
    square = np.einsum("...t,...t->...", total, total)
    if len(sums) == 1:
        return square[None] / sizes[0] ** 2
    own = np.einsum("b...t,b...t->b...", sums, sums, dtype=float)
    left_out = square - 2 * np.einsum("b...t,...t->b...", sums, total) + own
    products = np.concatenate([square[None], left_out]) - replicates(own)
    pairs = (replicates(sizes) ** 2 - replicates(sizes**2)).reshape(-1, *[1] * square.ndim)
    return products / np.where(pairs > 0, pairs, np.inf)


def jackknife_error(estimates: Float[np.ndarray, "replicates *any"]) -> Float[np.ndarray, "*any"]:
    blocks = len(estimates) - 1
    return np.sqrt(blocks - 1) * estimates[1:].std(axis=0) if blocks else np.zeros_like(estimates[0])


def errors_needed(significance: float, estimates: Float[np.ndarray, "replicates *any"]) -> float:
    """The number of jackknife errors that noise exceeds with this chance, by Student's t."""
    return -float(stdtrit(len(estimates) - 2 if len(estimates) > 2 else BLOCKS, significance))
