"""Holding shots out, so that what is held out tells nothing about the rest."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from jaxtyping import Bool

from ._correlation import correlated_groups
from ._operations import concatenate, distinct
from ._table import Shots

_MAX_SPLIT_SHOTS = 10**9 - 1  # NumPy's bound on hypergeometric sampling
_TIMES_A_BLOCK = 5  # in correlation times; only about one of them, at a block's ends, resembles the rest


def split(shots: Shots, fraction: float, seed: int | Sequence[int]) -> tuple[Shots, Shots]:
    """Hold out `fraction` of the shots of each label at random, and return (rest, held out).

    Independent shots are drawn singly, even where rows carry counts, and the result depends only on their multiset
    and the seed. A label with two shots or more appears on both sides, unless `fraction` is 0 or 1.

    A serially correlated group (see `correlation_times`) gives up contiguous blocks, each at least five correlation
    times long if the fraction allows. Its rows stay in order and unmerged, so the parts can be split again.
    """
    if not 0 <= fraction <= 1:
        raise ValueError(f"the fraction to hold out must lie between 0 and 1, not {fraction}")
    if any(number < 0 for number in np.ravel(seed)):
        raise ValueError(f"the seed must not be negative, but is {seed}")
    generator = np.random.default_rng(seed)
    correlated, held = np.zeros((2, len(shots.bits)), bool)
    for rows, time in correlated_groups(shots):
        correlated[rows] = True
        held[rows] = _draw_blocks(len(rows), _share(len(rows), fraction), time, generator)
    if not correlated.any():
        return _split_independent(shots, fraction, generator)
    rest, drawn = _split_independent(shots.take(~correlated), fraction, generator)
    shots = replace(shots, dropped=0)
    return concatenate([rest, shots.take(correlated & ~held)]), concatenate([drawn, shots.take(held)])


def _share(total: int, fraction: float) -> int:
    wanted = round(fraction * total)
    return min(max(wanted, 1), total - 1) if 0 < fraction < 1 and total > 1 else wanted


def _split_independent(shots: Shots, fraction: float, generator: np.random.Generator) -> tuple[Shots, Shots]:
    shots = distinct(shots)
    labels = np.zeros(0) if shots.labels is None else shots.labels
    boundaries = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    drawn = []
    for counts in np.split(shots.counts, boundaries):
        total = int(counts.sum())
        if total > _MAX_SPLIT_SHOTS:
            raise ValueError(f"cannot split a class of {total:,} shots: the limit is {_MAX_SPLIT_SHOTS:,}")
        drawn.append(generator.multivariate_hypergeometric(counts, _share(total, fraction)) if total else counts)
    held = np.concatenate(drawn)
    rest = shots.counts - held
    return replace(shots, counts=rest).take(rest > 0), replace(shots, counts=held, dropped=0).take(held > 0)


def _draw_blocks(rows: int, wanted: int, time: float, generator: np.random.Generator) -> Bool[np.ndarray, " rows"]:
    """Mark `wanted` rows: one block, at a random place, in each of several equal stretches."""
    blocks = max(1, int(min(wanted, rows - wanted) / (_TIMES_A_BLOCK * time)))
    inside, outside = (np.arange(blocks + 1) * total // blocks for total in (wanted, rows - wanted))
    held = np.zeros(rows, bool)
    for (start, stop), skipped in zip(pairwise(inside), generator.integers(outside[:-1], outside[1:] + 1), strict=True):
        held[skipped + start : skipped + stop] = True
    return held
