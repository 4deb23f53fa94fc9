"""How often each pattern of outcomes occurs in a sliding window, at each value of a parameter.

Pooling the window's positions makes the cost linear in the shots and in the chain's length, and makes the counts blind
to the sublattice on which an order has settled.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import jax
import numpy as np
from jaxtyping import Bool, Float, Int, UInt8

from tndisc.tn_core import Window, outcome_probabilities, transfer_right

# Beyond six sites the information near a critical point grows little on a usual grid, and its noise still doubles.
LONGEST_WINDOW = 6
_WINDOWS_A_PATTERN = 25  # the fewest on average; with less, most patterns are too rare to compare
_BLOCKS = 20  # for the jackknife, whose errors are then good to 16%
_FEWEST_BLOCKS, _SHOTS_A_BLOCK = 4, 5  # a block of correlated shots must span several correlation times
_MOST_VALUES, _BINS = 300, 100  # a param that differs from shot to shot is put into bins
_ROWS_AT_ONCE = 2**15
_EXACT_WINDOWS = 1e12  # stands for the count of an exact distribution


@dataclass(frozen=True, eq=False)
class Patterns:
    """The window counts of one measurement setting. `count_shots` and `count_states` make them.

    Attributes:
        setting: Its name, such as `z`.
        params: The values at which it was measured, ascending.
        counts: For each block of shots and each value, one axis a site. A site's symbol is its bit; or, where bases
            differ, 2 · basis + bit. Blocks are independent of each other, and exact distributions have just one.
        shots: The effective number of shots at each value; infinite for an exact distribution.
        sites: The length of the chain, as far as it is known.
        correlated: At each value, the connected correlation of distant sites, in standard errors. Pooling positions
            can make independent spins in a patterned field look ordered, and this tells the two apart.
    """

    setting: str
    params: Float[np.ndarray, " values"]
    counts: Float[np.ndarray, "blocks values *symbols"]
    shots: Float[np.ndarray, " values"]
    sites: float
    correlated: Float[np.ndarray, " values"]

    @property
    def length(self) -> int:
        """The sites in the window."""
        return self.counts.ndim - 2

    def transformed(self, matrix: Float[np.ndarray, "2 2"]) -> Self:
        """The counts after a linear map on every site's bit."""
        each_site = np.kron(np.eye(self.counts.shape[-1] // 2), matrix)
        counts = self.counts
        for _ in range(self.length):
            counts = np.tensordot(counts, each_site, (2, 1))
        return dataclasses.replace(self, counts=counts)

    def without_readout_error(self, p01: float, p10: float) -> Self:
        """An unbiased estimate of the counts of a perfect detector, given the chances of misreading a 0 and a 1."""
        if not (p01 >= 0 and p10 >= 0 and p01 + p10 < 1):
            raise ValueError(f"readout errors must not be negative, and must add up to less than 1; got {p01}, {p10}")
        return self.transformed(np.linalg.inv([[1 - p01, p10], [p01, 1 - p10]]))

    def symmetrized(self) -> Self:
        """The mean of the counts and their image with every bit flipped."""
        flipped = self.transformed(np.eye(2)[::-1])
        return dataclasses.replace(self, counts=(self.counts + flipped.counts) / 2)

    def pooled(self, starts: Int[np.ndarray, " pools"]) -> Self:
        """The counts with runs of neighbouring values taken as one. `starts` has the first value of each run."""
        sizes = np.diff(starts, append=len(self.params))
        return dataclasses.replace(
            self,
            params=np.add.reduceat(self.params, starts) / sizes,
            counts=np.add.reduceat(self.counts, starts, axis=1),
            shots=np.add.reduceat(self.shots, starts),
            correlated=np.maximum.reduceat(self.correlated, starts),
        )

    def take(self, index: Int[np.ndarray, " kept"], params: Float[np.ndarray, " kept"]) -> Self:
        """Some of the values, such as one line of a plane, under new params in ascending order."""
        return dataclasses.replace(
            self,
            params=np.asarray(params, float),
            counts=self.counts[:, index],
            shots=self.shots[index],
            correlated=self.correlated[index],
        )

    def replicates(self) -> Float[np.ndarray, "replicates values *symbols"]:
        """The counts of all blocks together, and then with each left out in turn, for the jackknife."""
        total = self.counts.sum(axis=0, keepdims=True)
        return np.concatenate([total, total - self.counts]) if len(self.counts) > 1 else total

    def frequencies(self) -> Float[np.ndarray, "replicates values patterns"]:
        """The share of each pattern at each value, in each of the `replicates`."""
        flat = (counts := self.replicates()).reshape(*counts.shape[:2], -1)
        return flat / flat.sum(axis=-1, keepdims=True).clip(1e-300)

    def magnetization(self) -> Float[np.ndarray, " values"]:
        """The mean outcome, as a spin of ±1."""
        by_bit = self.counts.reshape(*self.counts.shape[:2], -1, 2).sum(axis=(0, 2))
        return (by_bit[:, 0] - by_bit[:, 1]) / by_bit.sum(axis=1)


def same_blocks(patterns: Sequence[Patterns]) -> list[Patterns]:
    """The counts with neighbouring blocks merged, until every setting has as many as the one with fewest."""
    blocks = min(len(each.counts) for each in patterns)
    merged = (np.add.reduceat(each.counts, np.arange(blocks) * len(each.counts) // blocks) for each in patterns)
    return [dataclasses.replace(each, counts=counts) for each, counts in zip(patterns, merged, strict=True)]


def count_shots(
    params: Float[np.ndarray, " rows"],
    bits: UInt8[np.ndarray, "rows sites"],
    rng: np.random.Generator,
    *,
    setting: str = "z",
    bases: UInt8[np.ndarray, "rows sites"] | None = None,
    counts: Int[np.ndarray, " rows"] | None = None,
    times: Float[np.ndarray, " rows"] | None = None,
    period: int = 1,
    binned: bool = True,
) -> Patterns:
    """Count the windows of the shots of one setting.

    Args:
        rng: Deals the shots into blocks.
        bases: The basis codes, where they differ from site to site or from shot to shot.
        counts: How many shots each row stands for.
        times: Each row's correlation time. Rows above 1 are taken to be in the order in which they were measured.
        period: That of the order. The window takes each of its offsets equally often.
        binned: Whether over 300 distinct params are put into bins, as suits one that differs from shot to shot.
    """
    rows, sites = bits.shape
    counts = np.ones(rows, np.int64) if counts is None else counts
    times = np.ones(rows) if times is None else times
    values, value = _binned(params, counts) if binned else np.unique(params, return_inverse=True)
    shots = np.bincount(value, counts / times)
    symbols, alphabet = (bits, 2) if bases is None or np.ptp(bases) == 0 else (2 * bases + bits, 6)
    length = _window_length(sites, alphabet, float(np.median(shots)), period)
    positions = max((sites - length + 1) // period * period, 1)
    first = (sites - length + 1 - positions) // 2

    serial = times > 1
    blocks = int(np.clip(shots[value[serial]].min(initial=np.inf) / _SHOTS_A_BLOCK, _FEWEST_BLOCKS, _BLOCKS))
    row, block, weight = _deal(value, counts, serial, blocks, rng)
    table = np.zeros(blocks * len(values) * alphabet**length)
    for start in range(0, len(row), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        chunk, codes = symbols[row[part]], (block[part] * len(values) + value[row[part]])[:, None]
        for site in range(first, first + length):
            codes = codes * alphabet + chunk[:, site : site + positions]
        table += np.bincount(codes.ravel(), np.repeat(weight[part], positions), len(table))
    members = np.split(np.argsort(value, kind="stable"), np.cumsum(np.bincount(value))[:-1])
    correlated = np.array([_correlated(bits[at], counts[at] / times[at]) for at in members])
    return Patterns(setting, values, table.reshape(blocks, len(values), *[alphabet] * length), shots, sites, correlated)


def _binned(
    params: Float[np.ndarray, " rows"], counts: Int[np.ndarray, " rows"]
) -> tuple[Float[np.ndarray, " values"], Int[np.ndarray, " rows"]]:
    """The distinct params, or the means of bins of neighbouring ones, and each row's place among them."""
    values, value = np.unique(params, return_inverse=True)
    if len(values) <= _MOST_VALUES:
        return values, value
    value = value * _BINS // len(values)
    return np.bincount(value, counts * params) / np.bincount(value, counts), value


def _correlated(bits: UInt8[np.ndarray, "rows sites"], weights: Float[np.ndarray, " rows"]) -> float:
    """The most significant of the connected correlations at distances of 3 to 5 sites."""
    bits, weights = bits[:_ROWS_AT_ONCE], weights[:_ROWS_AT_ONCE]
    centred = bits - np.average(bits, 0, weights)
    scores = [0.0]
    for distance in range(3, min(LONGEST_WINDOW, bits.shape[1])):
        products = np.einsum("rs,rs->r", centred[:, distance:], centred[:, :-distance])
        mean = np.average(products, weights=weights)
        variance = np.average((products - mean) ** 2, weights=weights) + mean**2 / weights.sum()
        scores.append(abs(mean) * np.sqrt(weights.sum() / max(variance, 1e-300)))
    return max(scores)


def _window_length(sites: int, alphabet: int, shots: float, period: int) -> int:
    """The longest window that fits at every offset, and whose patterns the shots can fill."""
    lengths = range(1, min(LONGEST_WINDOW, sites - period + 1) + 1)
    return max((n for n in lengths if shots * (sites - n + 1) >= _WINDOWS_A_PATTERN * alphabet**n), default=1)


def _deal(
    value: Int[np.ndarray, " rows"],
    counts: Int[np.ndarray, " rows"],
    serial: Bool[np.ndarray, " rows"],
    blocks: int,
    rng: np.random.Generator,
) -> tuple[Int[np.ndarray, " shares"], ...]:
    """The row, block and number of shots of each share. Correlated shots go in stretches, and others at random."""
    single, several = np.flatnonzero(counts == 1), np.flatnonzero(counts > 1)
    order = single[np.lexsort((np.where(serial[single], single, rng.random(len(single))), value[single]))]
    sizes = np.bincount(value[order])
    rank = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[value[order]]
    shares = rng.multinomial(counts[several], np.full(blocks, 1 / blocks))
    shared_row, shared_block = np.nonzero(shares)
    return (
        np.concatenate([order, several[shared_row]]),
        np.concatenate([rank * blocks // sizes[value[order]], shared_block]),
        np.concatenate([np.ones(len(order), np.int64), shares[shared_row, shared_block]]),
    )


def count_states(
    params: Sequence[float] | np.ndarray, windows: Sequence[Window], *, sites: float = np.inf
) -> list[Patterns]:
    """The exact distributions of the states' windows in z, x and y.

    Windows of more than six sites are pooled over their positions, so seven sites serve an order of period 2.
    `sites` is the length of the chain, if it is finite.
    """
    if len(params) != len(windows) or len(set(params)) != len(windows) or len({w.length for w in windows}) != 1:
        raise ValueError("expected windows of one length, each at a param of its own")
    order = np.argsort(params)
    values, exact = np.asarray(params, float)[order], np.full(len(order), np.inf)
    tables = (_EXACT_WINDOWS * np.stack([_distribution(windows[i], code) for i in order]) for code in range(3))
    return [Patterns(name, values, table[None], exact, sites, exact) for name, table in zip("zxy", tables, strict=True)]


def _distribution(window: Window, basis: int) -> Float[np.ndarray, "*bits"]:
    """The distribution of the outcomes on up to `LONGEST_WINDOW` sites, pooled over their positions in the window."""
    length = min(LONGEST_WINDOW, window.length)
    tensors, density, pooled = np.asarray(window.tensors), window.boundary, np.zeros(2**length)
    for stop in range(window.length, length - 1, -1):
        piece = Window(jax.device_put(tensors[stop - length : stop]), density)
        pooled += np.asarray(outcome_probabilities(piece, np.full(length, basis)))
        density = transfer_right(tensors[stop - 1], density) if stop > length else density
    return np.reshape(pooled / pooled.sum(), [2] * length)
