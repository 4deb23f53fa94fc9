"""What the shots of one setting are reduced to: counts of the patterns in a small window, and correlations."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from jaxtyping import Float, Int

from . import _blocks
from ._correlations import Correlations

Counts = Float[np.ndarray, "blocks values *symbols"]
_P = TypeVar("_P", bound="Patterns")


@dataclass(frozen=True, eq=False)
class Patterns:
    """The window counts of one measurement setting. `count_shots` and `count_states` make them.

    Attributes:
        setting: Its name, such as `z`.
        params: The values at which it was measured, ascending.
        counts: For each block of shots and each value, one axis a site, pooled over the window's positions. A site's
            symbol is its outcome; or, where bases differ, `levels` · basis + outcome. Blocks are independent of each
            other, and exact distributions have just one.
        shots: The effective number of shots at each value; infinite for an exact distribution.
        sites: The length of the chain, as far as it is known; or the longer side of a lattice.
        correlated: At each value, the connected correlation of distant sites, in standard errors. Pooling positions
            can make independent spins in a patterned field look ordered, and this tells the two apart.
        levels: How many outcomes a site can give.
        odd_counts: The part of `counts` from windows that start on an odd site, if the unit cell has two sites.
        unevenness: At each value, the scatter of the mean spins and bonds from one unit cell to another.
        correlations: Those of sites beyond the window's reach. Their layout is private.
    """

    setting: str
    params: Float[np.ndarray, " values"]
    counts: Counts
    shots: Float[np.ndarray, " values"]
    sites: float
    correlated: Float[np.ndarray, " values"]
    levels: int = 2
    odd_counts: Counts | None = None
    unevenness: Float[np.ndarray, " values"] | None = None
    correlations: Correlations | None = None

    @property
    def length(self) -> int:
        """The sites in the window."""
        return self.counts.ndim - 2

    @property
    def _correlations(self) -> Correlations:
        assert self.correlations is not None, "`with_correlations` comes first"
        return self.correlations

    def transformed(self, matrix: Float[np.ndarray, "levels levels"]) -> Self:
        """The counts after a linear map on every site's outcome."""
        return _with_counts(self, lambda counts: on_each_site(matrix, counts, self.length))

    def without_readout_error(self, p01: float, p10: float) -> Self:
        """An unbiased estimate of the counts of a perfect detector, given the chances of misreading a 0 and a 1."""
        if not (p01 >= 0 and p10 >= 0 and p01 + p10 < 1):
            raise ValueError(f"readout errors must not be negative, and must add up to less than 1; got {p01}, {p10}")
        if self.levels > 2:
            raise ValueError(f"a readout error applies to two levels, and these shots have {self.levels}")
        return self.transformed(np.linalg.inv([[1 - p01, p10], [p01, 1 - p10]]))

    def symmetrized(self) -> Self:
        """The mean of the counts and their image with every bit flipped."""
        flip = np.eye(self.levels)[::-1]
        even = _with_counts(self, lambda counts: (counts + on_each_site(flip, counts, self.length)) / 2)
        return dataclasses.replace(even, correlations=self.correlations and self.correlations.symmetrized())

    def pooled(self, starts: Int[np.ndarray, " pools"]) -> Self:
        """The counts with runs of neighbouring values taken as one. `starts` has the first value of each run."""
        sizes = np.diff(starts, append=len(self.params))

        def mean(array: np.ndarray) -> np.ndarray:
            return np.add.reduceat(array, starts, axis=1) / sizes.reshape(-1, *[1] * (array.ndim - 2))

        return dataclasses.replace(
            _with_counts(self, lambda counts: np.add.reduceat(counts, starts, axis=1)),
            params=mean(self.params[None])[0],
            shots=np.add.reduceat(self.shots, starts),
            correlated=np.maximum.reduceat(self.correlated, starts),
            unevenness=None if self.unevenness is None else np.maximum.reduceat(self.unevenness, starts),
            correlations=self.correlations and self.correlations.mapped(mean),
        )

    def take(self, index: Int[np.ndarray, " kept"], params: Float[np.ndarray, " kept"]) -> Self:
        """Some of the values, such as one line of a plane, under new params in ascending order."""
        return dataclasses.replace(
            _with_counts(self, lambda counts: counts[:, index]),
            params=np.asarray(params, float),
            shots=self.shots[index],
            correlated=self.correlated[index],
            unevenness=None if self.unevenness is None else self.unevenness[index],
            correlations=self.correlations and self.correlations.mapped(lambda array: array[:, index]),
        )

    def replicates(self) -> Float[np.ndarray, "replicates values *symbols"]:
        """The counts of all blocks together, and then with each left out in turn, for the jackknife."""
        return _blocks.replicates(self.counts)

    def frequencies(self) -> Float[np.ndarray, "replicates values patterns"]:
        """The share of each pattern at each value, in each of the `replicates`."""
        flat = (counts := self.replicates()).reshape(*counts.shape[:2], -1)
        return flat / flat.sum(axis=-1, keepdims=True).clip(1e-300)

    def magnetization(self) -> Float[np.ndarray, " values"]:
        """The mean outcome, as a spin from 1 for outcome 0 down to -1 for the last."""
        by_outcome = self.counts.reshape(*self.counts.shape[:2], -1, self.levels).sum(axis=(0, 2))
        return by_outcome @ np.linspace(1, -1, self.levels) / by_outcome.sum(axis=1)


def _with_counts(patterns: _P, change: Callable[[np.ndarray], np.ndarray]) -> _P:
    odd = None if patterns.odd_counts is None else change(patterns.odd_counts)
    return dataclasses.replace(patterns, counts=change(patterns.counts), odd_counts=odd)


def on_each_site(matrix: Float[np.ndarray, "levels levels"], table: np.ndarray, sites: int) -> np.ndarray:
    """Apply a map of the outcomes to each of a table's last axes."""
    shape, symbols = table.shape, table.shape[-1]
    for later in range(sites):
        table = matrix @ table.reshape(-1, len(matrix), symbols**later)
    return table.reshape(shape)


def comparable_counts(patterns: Sequence[Patterns]) -> list[Patterns]:
    """Each sublattice of each setting on its own, with blocks merged until all have as many as the one with fewest."""
    blocks, parts = min(len(each.counts) for each in patterns), []
    for each in patterns:
        each = _with_counts(each, lambda counts: np.add.reduceat(counts, np.arange(blocks) * len(counts) // blocks))
        tables = [each.counts] if each.odd_counts is None else [each.counts - each.odd_counts, each.odd_counts]
        parts += [dataclasses.replace(each, counts=table, odd_counts=None) for table in tables]
    return parts
