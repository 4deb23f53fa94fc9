"""From shots or states to `Patterns`. The cost is linear in the shots and in the sites."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Bool, Float, Int, UInt8

from tndisc.lattice import Lattice
from tndisc.tn_core import Window, outcome_probabilities, transfer_right

from ._blocks import AT_ONCE, BLOCKS, Shares, deal, errors_needed
from ._correlations import Correlations, correlate
from ._patterns import Patterns

# Beyond six sites the information near a critical point grows little on a usual grid, and its noise still doubles.
LONGEST_WINDOW = 6
STATE_SITES = 11  # of a state's window: enough for correlations at a distance of 8, on both sublattices
_WINDOWS_A_PATTERN = 25  # the fewest on average; with less, most patterns are too rare to compare
_LARGEST_TABLE = 2**22  # entries, over all blocks and values
_FEWEST_BLOCKS = 4  # of serially correlated shots, where each block must span as many correlation times
_MOST_VALUES = 300  # beyond this a param is taken to differ from shot to shot, and is put into a third as many bins
_FALSE_ALARM = 1e-3  # of a unit cell of two sites, which costs a little precision
_EXACT_WINDOWS = 1e12  # stands for the count of an exact distribution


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
    lattice: Lattice | None = None,
    levels: int | None = None,
    skipped: Bool[np.ndarray, " sites"] | None = None,
) -> Patterns:
    """Count the windows of the shots of one setting, and measure their correlations.

    Args:
        rng: Deals the shots into blocks.
        bases: The basis codes, where they differ from site to site or from shot to shot.
        counts: How many shots each row stands for.
        times: Each row's correlation time. Rows above 1 are taken to be in the order in which they were measured.
        period: That of a chain's order. The window takes each of its offsets equally often.
        binned: Whether over 300 distinct params are put into bins, as suits one that differs from shot to shot.
        lattice: Where the sites are; a chain by default.
        levels: How many outcomes a site can give; by default as many as occur, and at least 2.
        skipped: Faulty sites, which no window is to hold.
    """
    rows, sites = bits.shape
    lattice, highest = lattice or Lattice(1, sites), int(bits.max(initial=1))
    if highest >= (levels := levels or highest + 1):
        raise ValueError(f"the outcome {highest} is beyond {levels} levels")
    counts = np.ones(rows, np.int64) if counts is None else counts
    kept = slice(None) if counts.all() else counts > 0
    times, bases = (np.ones(rows) if times is None else times)[kept], None if bases is None else bases[kept]
    bits, params, counts = bits[kept], params[kept], counts[kept]
    values, value = _binned(params, counts) if binned else np.unique(params, return_inverse=True)
    shots, serial = np.bincount(value, counts / times), times > 1
    blocks = int(np.clip(shots[value[serial]].min(initial=np.inf) / _FEWEST_BLOCKS, _FEWEST_BLOCKS, BLOCKS))
    shares = deal(value, counts, serial, blocks, rng)
    order = np.argsort(value[shares.row], kind="stable")
    by_value = [
        Shares(*(column[part] for column in shares))
        for part in np.split(order, np.cumsum(np.bincount(value[shares.row]))[:-1])
    ]

    symbols, mixed = (bits, 1) if bases is None or np.ptp(bases) == 0 else (levels * bases + bits, 3)
    alphabet, typical = levels * mixed, float(np.median(shots))
    skipped = np.zeros(sites, bool) if skipped is None else skipped
    for length in range(LONGEST_WINDOW, 0, -1):
        index, size = _windows(lattice, length, period, skipped), alphabet**length
        if typical * len(index) >= _WINDOWS_A_PATTERN * size and blocks * len(values) * size <= _LARGEST_TABLE:
            break
    index = index if len(index) else np.arange(sites)[:, None]
    tables = np.stack([_count(symbols, each, blocks, index, alphabet) for each in by_value], axis=2)
    distant, paired, unevenness = np.transpose([_profile(bits, each, lattice, skipped) for each in by_value])
    two_sites = np.abs(paired).max() > errors_needed(_FALSE_ALARM / len(values), np.empty(sites // 2 + 1))
    return Patterns(
        setting,
        values,
        tables.sum(axis=0),
        shots,
        max(lattice.shape),
        distant * np.sqrt(shots / np.bincount(value, counts)),
        levels,
        tables[1] if two_sites and tables.any(axis=tuple(range(1, tables.ndim))).all() else None,
        unevenness,
        correlate(symbols, by_value, blocks, lattice, levels, mixed),
    )


def _binned(
    params: Float[np.ndarray, " rows"], counts: Int[np.ndarray, " rows"]
) -> tuple[Float[np.ndarray, " values"], Int[np.ndarray, " rows"]]:
    """The distinct params, or the means of bins of neighbouring ones, and each row's place among them."""
    values, value = np.unique(params, return_inverse=True)
    if len(values) <= _MOST_VALUES:
        return values, value
    value = value * (_MOST_VALUES // 3) // len(values)
    return np.bincount(value, counts * params) / np.bincount(value, counts), value


def _windows(
    lattice: Lattice, length: int, period: int, skipped: Bool[np.ndarray, " sites"]
) -> Int[np.ndarray, "positions length"]:
    """The sites of each window. On a lattice it grows two sites abreast, so that it holds both directions."""
    grid = lattice.grid if lattice.columns >= lattice.rows else lattice.grid.T
    patch = Lattice(abreast := min(len(grid), 2, length), -(-length // abreast))
    if patch.columns > grid.shape[1]:
        return np.empty((0, length), int)
    index = grid.ravel()[Lattice(*grid.shape).patches(patch)[:, patch.grid.T.ravel()[:length]]]
    if len(grid) == 1:
        index = index[(spare := len(index) % period) // 2 :][: len(index) - spare]
    return index[~skipped[index].any(axis=1)]


def _count(
    symbols: UInt8[np.ndarray, "rows sites"],
    shares: Shares,
    blocks: int,
    index: Int[np.ndarray, "positions length"],
    alphabet: int,
) -> Float[np.ndarray, "2 blocks *symbols"]:
    """The counts of windows that start on even sites, and on odd ones."""
    table, step = np.zeros((2, blocks, *[alphabet] * index.shape[1])), max(AT_ONCE // len(index), 1)
    for start in range(0, len(shares.row), step):
        row, block, weight = (column[start : start + step] for column in shares)
        by_site, codes = np.ascontiguousarray(symbols[row].T), (index[:, :1] % 2 * blocks + block).astype(np.int32)
        for column in index.T:
            codes *= alphabet
            codes += by_site[column]
        weights = None if np.all(weight == 1) else np.tile(weight, len(index))
        table += np.bincount(codes.ravel(), weights, table.size).reshape(table.shape)
    return table


def _profile(
    bits: UInt8[np.ndarray, "rows sites"], shares: Shares, lattice: Lattice, skipped: Bool[np.ndarray, " sites"]
) -> tuple[float, float, float]:
    """A chain's correlation at 3 to 5 sites and the alternation of its bonds, in errors; and its unevenness."""
    if lattice.rows > 1 or lattice.sites < LONGEST_WINDOW:
        return 0.0, 0.0, 0.0
    kept = slice(None, None, len(shares.row) * lattice.sites // AT_ONCE + 1)
    weights = (shares.weight[kept] / (total := shares.weight[kept].sum())).astype(np.float32)
    spins = 2 * bits[shares.row[kept]].astype(np.float32)
    spins -= (means := weights @ spins)
    scores = []
    for distance in range(3, LONGEST_WINDOW):
        products = np.einsum("rs,rs->r", spins[:, distance:], spins[:, :-distance])
        mean = weights @ products
        scores.append(abs(mean) * np.sqrt(total / max(weights @ (products - mean) ** 2 + mean**2 / total, 1e-30)))
    bonds = weights @ (spins[:, 1:] * spins[:, :-1])
    steps = np.abs(bonds[1:-1:2]) - (np.abs(bonds[:-2:2]) + np.abs(bonds[2::2])) / 2
    good = [(means, ~skipped), (bonds, ~(skipped[1:] | skipped[:-1]))]
    spreads = [x[start::2][ok[start::2]].var() for x, ok in good for start in (0, 1) if ok[start::2].any()]
    return (
        max(scores),
        steps.mean() * np.sqrt(len(steps) / (steps.var(ddof=1) + 1 / total)),
        np.sqrt(max(max(spreads, default=0) - 2 / total, 0)),
    )


def count_states(
    params: Sequence[float] | np.ndarray, windows: Sequence[Window], *, sites: float = np.inf
) -> list[Patterns]:
    """The exact distributions of the states' windows in z, x and y.

    Windows of more than six sites are pooled over their positions, so seven sites serve an order of period 2. The
    correlations come from the middle eleven. `sites` is the length of the chain, if it is finite.
    """
    if len(params) != len(windows) or len(set(params)) != len(windows) or len({w.length for w in windows}) != 1:
        raise ValueError("expected windows of one length, each at a param of its own")
    order = np.argsort(params)
    values, exact = np.asarray(params, float)[order], np.full(len(order), np.inf)
    middles, patterns = [_middle(windows[i]) for i in order], []
    length = middles[0].length
    for code, name in enumerate("zxy"):
        chances = np.stack([np.asarray(outcome_probabilities(each, np.full(length, code))) for each in middles])
        whole = (chances / chances.sum(axis=1, keepdims=True)).reshape(1, -1, *[2] * length) * _EXACT_WINDOWS
        found = with_correlations(Patterns(name, values, whole, exact, sites, exact))
        spare = max(length - LONGEST_WINDOW, 0)
        # An even number of positions, where there is a choice, so that both sublattices count alike.
        starts = range(spare + 1 - (spare > 0 and spare % 2 == 0))
        parts = [whole.sum(axis=(*range(2, 2 + at), *range(at - spare, 0))) for at in starts]
        patterns.append(replace(found, counts=np.mean(parts, axis=0)))
    return patterns


def _middle(window: Window) -> Window:
    if (spare := window.length - STATE_SITES) <= 0:
        return window
    tensors, density, stop = np.asarray(window.tensors), window.boundary, spare // 2 + STATE_SITES
    for tensor in tensors[: stop - 1 : -1]:
        density = transfer_right(tensor, density)
    return Window(jax.device_put(tensors[spare // 2 : stop]), density)


def with_correlations(patterns: Patterns) -> Patterns:
    """Patterns that lack correlations gain those within their window."""
    if patterns.correlations is not None:
        return patterns
    blocks, _, *alphabets = patterns.counts.shape
    symbols = np.indices(alphabets, np.uint8).reshape(patterns.length, -1).T
    block, row = np.indices((blocks, len(symbols))).reshape(2, -1)
    by_value = (Shares(row, block, table.ravel().clip(0)) for table in patterns.counts.swapaxes(0, 1))
    found: Correlations = correlate(
        symbols, by_value, blocks, Lattice(1, patterns.length), patterns.levels, alphabets[0] // patterns.levels
    )
    return replace(patterns, correlations=found)
