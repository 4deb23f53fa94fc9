"""Kinds of system from which shots can be drawn cheaply. None shares code with the library."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.linalg import hadamard
from scipy.sparse.linalg import eigsh

from support import classical, fermions

from ._scans import Rng, Sampler

CACHE = Path(tempfile.gettempdir()) / "tndisc-families"
Terms = dict[str, float]


def independent(sites: int, chance: Callable[[float, str], float | np.ndarray], levels: int = 2) -> Sampler:
    """Each site counts the successes in `levels` - 1 trials of `chance(value, basis)`."""

    def draw(value: float, basis: str, count: int, rng: Rng) -> np.ndarray:
        return (rng.random((levels - 1, count, sites), np.float32) < chance(value, basis)).sum(axis=0)

    return Sampler(draw, (1, sites), levels)


def spin_chain(sites: int, couplings: Callable[[float], dict], window: int | None = None) -> Sampler:
    """An open chain of `fermions.spin_chain`, whole or its central `window`."""

    def draw(value: float, basis: str, count: int, rng: Rng) -> np.ndarray:
        return fermions.spin_shots(fermions.spin_chain(sites, **couplings(value)), basis, count, rng, window=window)

    return Sampler(draw, (1, window or sites))


def hopping_chain(sites: int, couplings: Callable[[float], dict], window: int | None = None) -> Sampler:
    """An open chain of `fermions.hopping_chain`, whole or its central `window`."""

    def draw(value: float, basis: str, count: int, rng: Rng) -> np.ndarray:
        return fermions.occupation_shots(fermions.hopping_chain(sites, **couplings(value)), count, rng, window=window)

    return Sampler(draw, (1, window or sites))


def alternating(length: int) -> np.ndarray:
    return (-1.0) ** np.arange(length)


def classical_chain(sites: int, log_weight: Callable[..., float], reach: int = 1, levels: int = 2) -> Sampler:
    """A stretch of the infinite chain in which each `reach` + 1 neighbours weigh exp(log_weight(value, *outcomes))."""
    states = levels**reach
    following = np.arange(states * levels).reshape(states, levels) % states

    def draw(value: float, basis: str, count: int, rng: Rng) -> np.ndarray:
        weights = np.exp(log_weight(value, *np.indices((levels,) * (reach + 1)))).reshape(states, levels)
        transfer = np.zeros((states, states))
        np.put_along_axis(transfer, following, weights, axis=1)
        right, left = (np.abs(v[:, w.real.argmax()]) for w, v in map(np.linalg.eig, (transfer, transfer.T)))
        sums = np.cumsum(weights * right[following], axis=1)
        state, outcomes = rng.choice(states, count, p=left * right / (left @ right)), []
        for _ in range(sites):
            outcomes.append((rng.random((count, 1)) * sums[state, -1:] > sums[state]).sum(axis=1))
            state = following[state, outcomes[-1]]
        return np.column_stack(outcomes)

    return Sampler(draw, (1, sites), levels)


def monte_carlo(sampler: Callable[..., np.ndarray], shape: tuple[int, int] = (20, 20), **options: float) -> Sampler:
    """`sampler(shape, value, count, seed, **options)`, such as `classical.ising`, with its draws kept on disk."""

    def draw(value: float, basis: str, count: int, rng: Rng) -> np.ndarray:
        return classical.cached(CACHE, sampler, shape, value, count, int(rng.integers(2**62)), **options)

    return Sampler(draw, shape, int(options.get("levels", 2)), costly=True)


def evolved(bits: np.ndarray, chances: np.ndarray, steps: int, rng: Rng) -> np.ndarray:
    """Rings of a cellular automaton, in which a site becomes 1 with chances[left, itself, right]."""
    table = np.ravel(chances).astype(np.float32)
    for _ in range(steps):
        neighbourhood = 4 * np.roll(bits, 1, axis=-1) + 2 * bits + np.roll(bits, -1, axis=-1)
        bits = (rng.random(bits.shape, np.float32) < table.take(neighbourhood)).view(np.uint8)
    return bits


def automaton(sites: int, chance: Callable[..., np.ndarray], steps: int) -> Sampler:
    """A ring of coin flips after some steps of the rule `chance(value, left, itself, right)`."""

    def draw(value: float, basis: str, count: int, rng: Rng) -> np.ndarray:
        start = rng.integers(2, size=(count, sites), dtype=np.uint8)
        return evolved(start, chance(value, *np.indices((2, 2, 2))), steps, rng)

    return Sampler(draw, (1, sites))


def ring(sites: int, fixed: Terms, varied: Terms, span: tuple[float, float], even: bool = False) -> Sampler:
    """The ground state of H = fixed + value · varied on a ring, in z or x; if `even`, under a spin flip.

    It is diagonalised exactly at 13 values across `span`, and elsewhere within the space that those states span.
    """
    fixed = {**fixed, "X" * sites: -1 / sites} if even else fixed
    halves = 2 ** (sites // 2), 2 ** (sites - sites // 2)

    @functools.cache
    def reduced() -> tuple[dict[str, np.ndarray], np.ndarray]:
        path = CACHE / f"ring_{hashlib.sha256(repr((sites, fixed, varied, span)).encode()).hexdigest()[:16]}.npz"
        if not path.exists():
            parts, start = [_on_ring(t, sites) for t in (fixed, varied)], np.random.default_rng(0).random(2**sites)
            nodes = np.linspace(span[0], span[1] + (span[1] - span[0]) / 16, 13)
            states = [eigsh(parts[0] + x * parts[1], 1, which="SA", v0=start, tol=1e-7)[1][:, 0] for x in nodes]
            space = np.linalg.qr(np.column_stack(states))[0].T
            CACHE.mkdir(exist_ok=True)
            np.savez(partial := path.with_suffix(f".{os.getpid()}.npz"), space, [space @ (p @ space.T) for p in parts])
            partial.replace(path)
        with np.load(path) as stored:
            space, parts = stored.values()
        in_x = hadamard(halves[0], float) @ space.reshape(-1, *halves) @ hadamard(halves[1], float)
        return {"z": space, "x": in_x.reshape(space.shape)}, parts

    def draw(value: float, basis: str, count: int, rng: Rng) -> np.ndarray:
        spaces, parts = reduced()
        sums = np.cumsum((np.linalg.eigh(parts[0] + value * parts[1])[1][:, 0] @ spaces[basis]) ** 2)
        return np.searchsorted(sums, rng.random(count) * sums[-1])[:, None] >> np.arange(sites) & 1

    return Sampler(draw, (1, sites))


def _on_ring(terms: Terms, sites: int) -> sparse.csr_array:
    """The sum over all places of real strings of I, X, Y, Z and N = (1 - Z) / 2."""
    states, total = np.arange(2**sites), sparse.csr_array((2**sites, 2**sites))
    for term, coefficient in terms.items():
        for first in range(sites):
            flipped, amplitudes = 0, np.full(len(states), coefficient * (1j ** term.count("Y")).real)
            for offset, letter in enumerate(term):
                site = (first + offset) % sites
                flipped |= (letter in "XY") << site
                if letter in "YZN":
                    amplitudes *= states >> site & 1 if letter == "N" else 1 - 2 * (states >> site & 1)
            total += sparse.csr_array((amplitudes, states ^ flipped, np.arange(len(states) + 1)), shape=total.shape)
    return total
