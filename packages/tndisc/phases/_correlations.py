"""Correlations against distance, taken pair by pair of sites.

Whatever acts on one site alone multiplies that site's connected correlations by a gain: 0 if the site is stuck, -1 if
it is inverted, and a little under 1 if it is misread. So each pair is centred on its own means and then squared, and
only then are the pairs averaged. Such faults scale the result, but add nothing to it, and no wavevector is needed.
A site that is recorded in the wrong place does add something, to a few pairs. So pairs that stand far out are left out.
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Float, Int, UInt8
from scipy import fft
from scipy.linalg import helmert

from tndisc.lattice import Lattice

from ._blocks import AT_ONCE, Shares, squared_mean

DISTANCES = (1, 2, 4, 8, 16, 32)
_OUTCOMES_FOR_NAMES = 2**17  # of each value; they give the order's wavevector to far better than is needed
_RANGE_FOR_NAMES = 8  # sites

Curves = Float[np.ndarray, "replicates values curves distances"]


@dataclass(frozen=True, eq=False)
class Correlations:
    """Mean squared correlations at each value of a parameter, at `DISTANCES` and then from end to end.

    They are NaN at a distance that does not fit. Full order gives 1.

    Attributes:
        connected: Of pairs of sites: one curve along the rows and one along the columns.
        moments: The same without subtracting the means, as if the symmetry between the outcomes were restored.
        strings: Of the parity of all outcomes in a stretch of a chain: from even sites, and from odd ones.
        by_offset: The plain mean of the moments, by the rows and columns between two sites, with 0 in the middle.
        uniform: The part of that which the mean outcome gives.
    """

    lattice: Lattice
    connected: Curves
    moments: Curves
    strings: Curves
    by_offset: Float[np.ndarray, "1 values down across"]
    uniform: Float[np.ndarray, "1 values"]

    def mapped(self, along_values: Callable[[np.ndarray], np.ndarray]) -> Self:
        """After a function of each array, whose second axis is that of the values."""
        arrays = {name: along_values(array) for name, array in vars(self).items() if name != "lattice"}
        return dataclasses.replace(self, **arrays)  # type: ignore[arg-type]

    def symmetrized(self) -> Self:
        return dataclasses.replace(self, connected=self.moments, uniform=0 * self.uniform)


def correlate(
    symbols: UInt8[np.ndarray, "rows sites"],
    by_value: Iterable[Shares],
    blocks: int,
    lattice: Lattice,
    levels: int,
    bases: int,
) -> Correlations:
    """The correlations of shots whose symbols are `levels` · basis + outcome, with `bases` of 1 or 3."""
    # Each outcome is a unit vector at a corner of a simplex: ±1 for two levels. Each basis has axes of its own.
    spins = np.kron(np.eye(bases), helmert(levels).T * np.sqrt(levels / (levels - 1))).astype(np.float32)
    each = [_at_one_value(symbols, shares, blocks, lattice, spins, levels) for shares in by_value]
    return Correlations(lattice, *(np.stack(arrays, axis=1) for arrays in zip(*each, strict=True)))


def _at_one_value(
    symbols: UInt8[np.ndarray, "rows sites"],
    shares: Shares,
    blocks: int,
    lattice: Lattice,
    spins: Float[np.ndarray, "symbols axes"],
    levels: int,
) -> tuple[np.ndarray, ...]:
    sizes = np.bincount(shares.block, shares.weight, blocks)

    def chunks() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The weight of each shot in each block, and its symbols."""
        step = max(AT_ONCE // (lattice.sites * spins.shape[1]), 1)
        for start in range(0, len(shares.row), step):
            row, block, weight = (column[start : start + step] for column in shares)
            weights = np.zeros((blocks, len(row)), np.float32 if blocks > 1 else float)
            weights[block, np.arange(len(row))] = weight
            yield weights, symbols[row].reshape(-1, *lattice.shape)

    # Where bases are drawn at random, a site's mean and weight come from the shots in which it had that basis.
    seen = sum(np.stack([_sums(w, part == s) for s in range(len(spins))]) for w, part in chunks())
    measured = (spins @ spins.T)[:, ::levels].astype(bool).repeat(levels - 1, axis=1)
    times = np.einsum("sbyx,sa->ayx", seen, measured).clip(1e-300)
    gain = np.where(times > 1e-300, sizes.sum() / times, 0)
    means = np.einsum("sbyx,sa->ayx", seen, spins) / times
    centred = ((spins[:, :, None, None] - measured[:, :, None, None] * means) * gain).astype(np.float32)
    drift = np.einsum("sbyx,sayx->abyx", seen, centred)

    pairs = _Sums([(axis, r) for axis in (-1, -2) for r in (*DISTANCES, lattice.shape[axis] - 1)], lattice.shape)
    whole_chain = lattice.rows == 1 and len(spins) == levels
    strings = _Sums([(-1, r) for r in (*DISTANCES, lattice.sites)], (1, (lattice.sites + 1) * whole_chain))
    for weights, part in chunks():
        if len(spins) == levels:
            pairs.add(weights, spins.T[:, part] - means[:, None].astype(np.float32))
        else:
            pairs.add(weights, np.moveaxis(centred[part, :, *np.indices(lattice.shape)], -1, 0))
        if whole_chain:  # a string is the product of the running parities at its two ends
            parity = np.bitwise_xor.accumulate(np.pad(part & 1, ((0, 0), (0, 0), (1, 0))), axis=-1)
            strings.add(weights, 1 - 2 * parity[None].astype(np.float32))

    def uncentred(sums: np.ndarray | None, step: tuple[int, int]) -> np.ndarray | None:
        if sums is None:
            return None
        (mean, other_mean), (off, other_off) = _ends(means[:, None], *step), _ends(drift, *step)
        return sums + np.sum(mean * other_off + off * other_mean + sizes[:, None, None] * mean * other_mean, axis=0)

    return (
        _curves(sizes, pairs.sums),
        _curves(sizes, [uncentred(sums, step) for sums, step in zip(pairs.sums, pairs.steps, strict=True)]),
        _curves(sizes, [None if sums is None else sums[..., start::2] for start in (0, 1) for sums in strings.sums]),
        _by_offset(symbols, shares, lattice, spins, gain)[None],
        np.sum(means.mean(axis=(1, 2)) ** 2)[None],
    )


def _curves(
    sizes: Float[np.ndarray, " blocks"], all_sums: Sequence[Float[np.ndarray, "blocks rows columns"] | None]
) -> Float[np.ndarray, "replicates 2 distances"]:
    """The mean square at each distance, of the pairs within three times its upper quartile. That is 99.9% of noise."""
    pairs = np.array([0 if each is None else each[0].size for each in all_sums])
    padded, padding = np.zeros((len(sizes), len(pairs), pairs.max() + 1)), pairs.max() + 1 - pairs
    for place in np.flatnonzero(pairs).tolist():
        padded[:, place, : pairs[place]] = np.asarray(all_sums[place]).reshape(len(sizes), -1)
    strengths = np.abs(padded.sum(axis=0))
    quartiles = np.sort(strengths)[np.arange(len(pairs)), (padding + 3 * pairs // 4).clip(max=pairs.max())]
    usual = strengths <= 3 * quartiles[:, None]
    squares = squared_mean(padded * usual, sizes) / np.where(pairs > 0, usual.sum(axis=1) - padding, np.nan)
    return squares.reshape(len(squares), 2, -1)


class _Sums:
    """Running sums, by block, of the product at every pair of places that lie a step (axis, distance) apart."""

    def __init__(self, steps: list[tuple[int, int]], shape: tuple[int, int]) -> None:
        self.steps = steps
        self.sums: list = [0 if 0 < distance < shape[axis] else None for axis, distance in steps]

    def add(self, weights: Float[np.ndarray, "blocks shots"], x: Float[np.ndarray, "axes shots rows columns"]) -> None:
        for place, step in enumerate(self.steps):
            if self.sums[place] is not None:
                self.sums[place] += sum(_sums(weights, a * b) for a, b in zip(*_ends(x, *step), strict=True))


def _ends(array: np.ndarray, axis: int, distance: int) -> tuple[np.ndarray, np.ndarray]:
    """The entries at the two ends of each pair."""
    along = array.swapaxes(axis, -1)
    return along[..., :-distance].swapaxes(axis, -1), along[..., distance:].swapaxes(axis, -1)


def _sums(weights: Float[np.ndarray, "blocks shots"], x: np.ndarray) -> Float[np.ndarray, "blocks rows columns"]:
    return (weights @ x.reshape(len(x), -1).astype(weights.dtype, copy=False)).reshape(-1, *x.shape[1:]).astype(float)


def _by_offset(
    symbols: UInt8[np.ndarray, "rows sites"],
    shares: Shares,
    lattice: Lattice,
    spins: Float[np.ndarray, "symbols axes"],
    gain: Float[np.ndarray, "axes rows columns"],
) -> Float[np.ndarray, "down across"]:
    """The autocorrelation of evenly spaced shots, by the Wiener-Khinchin theorem."""
    running, most = np.cumsum(shares.weight), max(_OUTCOMES_FOR_NAMES // lattice.sites, 1)
    picked, weights = np.unique(
        np.searchsorted(running, (np.arange(most) + 0.5) / most * running[-1]), return_counts=True
    )
    x = spins.T[:, symbols[shares.row[picked]].reshape(-1, *lattice.shape)] * gain[:, None].astype(np.float32)
    down, across = offsets(lattice)
    padded = [
        fft.next_fast_len(size + far.max(), True) for size, far in zip(lattice.shape, (down, across), strict=True)
    ]
    power = np.einsum("asyx,s->yx", np.abs(fft.rfft2(x, padded)) ** 2, (weights / most).astype(np.float32))
    return fft.irfft2(power, padded)[down, across] / ((lattice.rows - abs(down)) * (lattice.columns - abs(across)))


def offsets(lattice: Lattice) -> tuple[Int[np.ndarray, "down 1"], Int[np.ndarray, "1 across"]]:
    """The rows and the columns between two sites, for each entry of `Correlations.by_offset`."""
    down, across = (min(size - 1, _RANGE_FOR_NAMES) for size in lattice.shape)
    return np.arange(-down, down + 1)[:, None], np.arange(-across, across + 1)[None]
