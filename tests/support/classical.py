"""Thermal snapshots of classical Ising and Potts lattices, by Swendsen-Wang updates of many replicas at once.

Snapshots are `uint8` arrays of shape (count, rows, columns), as `shots.from_arrays` takes them. Ising spin +1 is 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

ISING_CRITICAL = 2 / np.log(1 + np.sqrt(2))
TRIANGULAR_CRITICAL = 4 / np.log(3)
_STEPS = [(0, 1), (1, 0), (1, 1)]


def potts_critical(levels):
    return 1 / np.log(1 + np.sqrt(levels))


def ising(shape, temperature, count, seed, *, jx=1.0, jy=1.0, diagonal=0.0, field=0.0, torus=True, **chain):
    """E = -Σ J s s' - field Σ s. `jx` acts along a row, and `diagonal` one row down and one column to the right."""
    couplings = 2 * np.array([jx, jy, diagonal]) / temperature
    return _sample(_Model.on(shape, 2, couplings, 2 * field / temperature, torus), count, seed, **chain)


def potts(shape, temperature, count, seed, *, levels=3, field=0.0, torus=True, **chain):
    """E = -Σ δ(s, s') - field Σ δ(s, 0)."""
    couplings = np.array([1.0, 1.0, 0.0]) / temperature
    return _sample(_Model.on(shape, levels, couplings, field / temperature, torus), count, seed, **chain)


def cached(folder, sampler, shape, temperature, count, seed, **options):
    """`sampler(...)`, kept in `folder`. Disjoint slices of one large draw make several data sets."""
    settings = [sampler.__name__, *shape, f"{temperature:.6g}", count, seed]
    path = folder / ("_".join(map(str, settings + [f"{k}={v}" for k, v in sorted(options.items())])) + ".npz")
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        drawn = sampler(shape, temperature, count, seed, **options)
        planes = [np.packbits(drawn >> bit & 1) for bit in range(max(1, int(drawn.max()).bit_length()))]
        np.savez(partial := path.with_suffix(".part.npz"), *planes)
        partial.replace(path)
    with np.load(path) as planes:
        size = count * shape[0] * shape[1]
        total = sum(np.unpackbits(plane, count=size) << bit for bit, plane in enumerate(planes.values()))
    return total.reshape(count, *shape)


@dataclass(frozen=True)
class _Model:
    """The weight exp(Σ coupling δ(s, s[neighbour]) + field Σ δ(s, 0)). The bond arrays are (sites, directions)."""

    shape: tuple[int, int]
    levels: int
    neighbours: np.ndarray
    couplings: np.ndarray
    field: float

    @classmethod
    def on(cls, shape, levels, couplings, field, torus):
        row, column = np.indices(shape).reshape(2, -1)
        neighbours, strengths = [], []
        for (down, right), coupling in zip(_STEPS, couplings, strict=True):
            if coupling and down < shape[0] and right < shape[1]:
                neighbours.append((row + down) % shape[0] * shape[1] + (column + right) % shape[1])
                strengths.append(coupling * (torus | (row + down < shape[0]) & (column + right < shape[1])))
        return cls(shape, levels, np.stack(neighbours, 1), np.stack(strengths, 1), field)

    @property
    def ferromagnetic(self):
        return (self.couplings >= 0).all()


def _sample(model, count, seed, replicas=32, burn_in=60, thin=3):
    """Each replica gives a snapshot every `thin` sweeps. They are shuffled, so a slice of a draw is less correlated.

    At the critical point of a 32 × 32 torus the energy's autocorrelation time is about 4 sweeps for Ising, and 15 for
    three-state Potts. `replicas=count` gives independent snapshots, at `burn_in` sweeps each.
    """
    rng, replicas = np.random.default_rng(seed), min(replicas, count)
    spins, drawn = np.zeros((replicas, len(model.neighbours)), np.uint8), []
    for sweep in range(burn_in + thin * -(-count // replicas)):
        spins = _cluster_sweep(model, spins, rng)
        if not model.ferromagnetic:  # with frustration or a field one cluster takes the lattice, and nothing moves
            spins = _heat_bath_sweep(model, spins, rng)
        if sweep >= burn_in and (sweep - burn_in + 1) % thin == 0:
            drawn.append(spins)
    return rng.permutation(np.concatenate(drawn))[:count].reshape(count, *model.shape)


def _cluster_sweep(model, spins, rng):
    """Freeze satisfied bonds, and shift each cluster's level at random unless the field has frozen one of its sites."""
    replicas, sites = spins.shape
    own = np.arange(spins.size, dtype=np.int32).reshape(replicas, sites)
    targets = np.empty((replicas, *model.neighbours.shape), np.int32)
    for way, (neighbour, coupling) in enumerate(zip(model.neighbours.T, model.couplings.T, strict=True)):
        satisfied = (spins == spins.take(neighbour, axis=1)) == (coupling > 0)
        frozen = satisfied & (rng.random(spins.shape, np.float32) < -np.expm1(-np.abs(coupling)).astype(np.float32))
        targets[..., way] = own + frozen * (neighbour - np.arange(sites)).astype(np.int32)
    starts = np.arange(0, targets.size + 1, targets.shape[-1], dtype=np.int32)
    graph = csr_array((np.ones(targets.size), targets.ravel(), starts), shape=(spins.size, spins.size))
    clusters, cluster = connected_components(graph, directed=False)
    shift = rng.integers(model.levels, size=clusters, dtype=np.uint8)
    if model.field:
        satisfied = (spins.ravel() == 0) == (model.field > 0)
        shift[cluster[satisfied & (rng.random(spins.size, np.float32) < -np.expm1(-abs(model.field)))]] = 0
    return (spins + shift[cluster].reshape(spins.shape)) % np.uint8(model.levels)


def _heat_bath_sweep(model, spins, rng):
    """Redraw Ising spins from their neighbours, a set of sites that share no bond at a time."""
    rows, columns = model.shape
    row, column = np.indices(model.shape).reshape(2, -1)
    colours = 3 * np.where(row == rows - 1, 2, row % 2) + np.where(column == columns - 1, 2, column % 2)
    behind = np.argsort(model.neighbours, axis=0)
    around = np.hstack([model.neighbours, behind])
    couplings = np.hstack([model.couplings, np.take_along_axis(model.couplings, behind, 0)]).astype(np.float32)
    signs = 1 - 2 * spins.T.astype(np.float32)
    for colour in np.unique(colours):
        (chosen,) = np.nonzero(colours == colour)
        pull = np.einsum("sb,sbr->sr", couplings[chosen], signs[around[chosen]]) + model.field
        signs[chosen] = np.where(rng.logistic(size=pull.shape) < pull, 1, -1)
    return np.ascontiguousarray(signs.T < 0).astype(np.uint8)
