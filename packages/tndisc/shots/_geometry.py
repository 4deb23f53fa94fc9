"""Signs that the columns of a table are not the sites that it takes them for."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float, Int

from tndisc.lattice import Lattice

from ._pairs import MAX_PAIRED_SITES, Pairs, pair_correlations
from ._table import Shots, lost_sites

_SIGNIFICANT = 4.0  # standard errors
_BETTER_FIT = 3.0  # standard errors; fewer will do, since a chain in order mostly fits other orders far worse
_FAR_LESS = 0.5  # neighbours are far less correlated than other pairs below this share
_PASSES = 10  # of alternating least squares
_MIN_SITES = 6  # fewer have too few pairs to tell
_MIN_BLOCK = 3  # fewer constant sites side by side may be faults of single sites
_MIN_CHANGES = 20  # of a usual site; one like it then stays constant with a chance of e^-20

Order = Int[np.ndarray, " sites"]
PairValues = Float[np.ndarray, " pairs"]
Bonds = tuple[Int[np.ndarray, " bonds"], Int[np.ndarray, " bonds"]]


def geometry_warnings(shots: Shots, correlated: list[Int[np.ndarray, " rows"]]) -> list[str]:
    """Warnings of a constant block, a wrong shape or a wrong order. `correlated` are the groups of rows that are."""
    if shots.sites < _MIN_SITES or not shots.total:
        return []
    if block := _constant_block(shots):
        return block
    if (pairs := pair_correlations(shots, correlated)) is None:
        return []
    if shots.lattice.rows > 1:
        return _other_lattice(pairs, shots.lattice)
    if shots.sites <= MAX_PAIRED_SITES and (order := _better_order(pairs)):
        return [
            "The correlations between the sites fit another order far better than the one listed. They suggest "
            f"--site-order {order}; check that against the experiment."
        ]
    if (lattice := _flattened(pairs, shots.sites)) is None:
        return []
    return [
        f"The shots look like a {lattice} lattice with its rows end to end: sites {lattice.columns} apart behave as "
        f"neighbours, and those across the end of a row do not. If so, pass --shape {lattice}."
    ]


def _constant_block(shots: Shots) -> list[str]:
    seen = ~lost_sites(shots)
    changes = np.einsum("r,rs->s", shots.counts, (shots.bits != shots.bits[0]) & seen)
    changes = np.minimum(changes, np.einsum("r,rs->s", shots.counts, seen) - changes)
    if changes.all() or not changes.any() or np.median(changes[changes > 0]) < _MIN_CHANGES:
        return []
    starts, stops = np.flatnonzero(np.diff(changes == 0, prepend=False, append=False)).reshape(-1, 2).T
    start, stop = max(zip(starts, stops, strict=True), key=lambda run: run[1] - run[0])
    if stop - start < _MIN_BLOCK:
        return []
    rest = (
        f"--site-range {stop}:" if start == 0 else f"--site-range :{start}" if stop == shots.sites else "--site-order"
    )
    return [
        f"Sites {start} to {stop - 1} never change, in {shots.total:,} shots. If they are an unused register, padding "
        f"or flags, keep only the others with {rest}."
    ]


def _bonds(grid: Int[np.ndarray, "rows columns"], known: int) -> tuple[Bonds, Bonds, Bonds]:
    """The pairs along the rows, down the columns, and from each row's end to the next row's start, of known sites."""

    def among_known(first: np.ndarray, second: np.ndarray) -> Bonds:
        return first[(inside := np.maximum(first, second) < known)], second[inside]

    return (
        among_known(grid[:, :-1], grid[:, 1:]),
        among_known(grid[:-1], grid[1:]),
        among_known(grid[:-1, -1], grid[1:, 0]),
    )


def _stronger(pairs: Pairs, strong: Bonds, weak: Bonds, share: float = _FAR_LESS, half: int | None = None) -> bool:
    """Whether the `weak` pairs stand out from a typical pair by less than a `share` of what the `strong` ones do."""
    strength = pairs.strength.mean(axis=0) if half is None else pairs.strength[half]
    high, low = (strength[bonds].mean() - pairs.typical for bonds in (strong, weak))
    variance = np.square(np.concatenate([pairs.noise[strong], pairs.noise[weak]])).mean() / (2 if half is None else 1)
    error = np.sqrt(variance * (1 / len(strong[0]) + 1 / len(weak[0])))
    return bool(low < share * high and min(high, high - low) > _SIGNIFICANT * error)


def _shapes(sites: int) -> list[Lattice]:
    """Two columns are left out: a ladder listed rung by rung is a good chain, and a dimerised chain looks like one."""
    return [
        Lattice(sites // width, width)
        for width in range(3, min(sites, MAX_PAIRED_SITES) // 2 + 1)
        if sites % width == 0
    ]


def _flattened(pairs: Pairs, sites: int) -> Lattice | None:
    """In a flattened lattice the bond at the end of each row is unlike the others, and unlike those a row apart."""
    found, strength = {}, pairs.strength.mean(axis=0)
    for lattice in _shapes(sites):
        along, down, wrapped = _bonds(lattice.grid, len(pairs.noise))
        # In a well ordered pattern all pairs are equally correlated, and only the signs tell.
        signs = [set(pairs.sign[bonds].tolist()) for bonds in (along, down, wrapped)]
        patterned = lattice.rows > 2 and signs[1] in ({1}, {-1}) and signs[::2] in ([{1}, {-1}], [{-1}, {1}])
        verdicts = [[_stronger(pairs, bonds, wrapped, share) for bonds in (along, down)] for share in (1, _FAR_LESS)]
        throughout = all(np.quantile(strength[bonds], 0.25) > strength[wrapped].mean() for bonds in (along, down))
        if patterned or (throughout and all(verdicts[0]) and any(verdicts[1])):
            found[lattice] = strength[down].mean()
    return max(found, key=found.__getitem__, default=None)


def _other_lattice(pairs: Pairs, lattice: Lattice) -> list[str]:
    snake = lattice.grid
    snake[1::2] = snake[1::2, ::-1]
    rivals = {
        f"--shape {other}": other.grid for other in _shapes(lattice.sites) if other != replace(lattice, diagonal=0)
    }
    _, down, _ = _bonds(lattice.grid, known := len(pairs.noise))
    for flag, grid in (rivals | {"--site-order snake": snake}).items():
        _, other, _ = _bonds(grid, known)
        # On the right lattice, a rival's pairs can be strong too, but only if they are all one step apart.
        steps = np.subtract(np.divmod(other[0], lattice.columns), np.divmod(other[1], lattice.columns))
        if len(down[0]) and np.ptp(steps, axis=1).any() and _stronger(pairs, other, down):
            return [
                f"Sites one above the other in the {lattice} lattice are far less correlated than they would be with "
                f"{flag}. Check how the file lists its sites."
            ]
    return []


def _better_order(pairs: Pairs) -> str | None:
    """The folded order or the path through the strongest pairs, if the correlations fit it better than the listed one.

    Strength alone would not do: in a frustrated chain the strongest pairs are no neighbours, but are alike all along.
    """
    best = listed = np.arange(len(pairs.noise))
    folded = np.concatenate([listed[::2], listed[1::2][::-1]])
    share = 1 if _stronger(pairs, _neighbours(folded), _neighbours(listed)) else _FAR_LESS
    if _fits_better(pairs, folded, listed, share):
        best = folded
    path = _strongest_path(pairs.strength[0])  # found in one half of the shots, and judged in the other
    if _stronger(pairs, _neighbours(path), _neighbours(best), half=1) and _fits_better(pairs, path, best):
        return ",".join(map(str, _strongest_path(pairs.strength.mean(axis=0))))
    return "folded" if best is folded else None


def _neighbours(order: Order) -> Bonds:
    return order[:-1], order[1:]


def _fits_better(pairs: Pairs, order: Order, than: Order, share: float = 1) -> bool:
    """Whether the squared misfit in this order is less than a `share` of that in the other.

    Each square is a product of the two halves, so that shot noise adds nothing on average.
    """
    old, new = _misfits(pairs, than), _misfits(pairs, order)
    error = np.linalg.norm((share * old - new).mean(axis=0) * (new[0] - new[1]))
    return bool(share * old[0] @ old[1] - max(new[0] @ new[1], 0) > _BETTER_FIT * error)


def _misfits(pairs: Pairs, order: Order) -> Float[np.ndarray, "2 pairs"]:
    """What is left of each correlation by a fit of a factor for each site, and one for each distance and sublattice.

    The sites' factors take up their readout errors, and the shot noise that all the pairs of one site share.
    """
    ends = np.array(np.triu_indices(len(order), 1))
    low, high = np.sort(np.argsort(order)[ends], axis=0)
    kind = 2 * (high - low) + low % 2

    def left_over(size: PairValues) -> PairValues:
        fit = _factors(ends, size, np.ones_like(size)).prod(axis=0)
        for _ in range(_PASSES):
            fit *= _factors(kind, size, fit)
            fit *= np.sqrt(_factors(ends, size, fit).prod(axis=0))  # half a step, since both ends move at once
        return size - fit * _factors(kind, size, fit)

    return np.array([left_over(half[*ends]) for half in pairs.size])


def _factors(
    groups: Int[np.ndarray, "*ends pairs"], size: PairValues, fit: PairValues
) -> Float[np.ndarray, "*ends pairs"]:
    """For each pair, the least-squares factor on the fit of the group that it belongs to."""
    above, below = (np.bincount(groups.ravel(), np.resize(fit * each, groups.size)) for each in (size, fit))
    return (above / np.maximum(below, np.finfo(float).tiny))[groups]


def _strongest_path(strength: Float[np.ndarray, "sites sites"]) -> Order:
    """A greedy path through all sites: the strongest pair of ends of two pieces is joined, until one piece is left."""
    first, second = np.triu_indices(len(strength), 1)
    pieces = {site: [site] for site in range(len(strength))}  # by their ends
    ranked = np.argsort(-strength[first, second], kind="stable")
    for a, b in zip(first[ranked].tolist(), second[ranked].tolist(), strict=True):
        if a in pieces and b in pieces and pieces[a] is not pieces[b]:
            left, right = pieces.pop(a), pieces.pop(b)
            path = (left if left[-1] == a else left[::-1]) + (right if right[0] == b else right[::-1])
            pieces[path[0]] = pieces[path[-1]] = path
            if len(path) == len(strength):
                break
    return np.array(min(path, path[::-1]))
