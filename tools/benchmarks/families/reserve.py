"""Families and faults that stay unseen until those of `set_aside` have shaped the verdicts."""

import numpy as np

from support import classical

from . import _samplers as systems
from ._detectors import misread
from ._samplers import alternating
from ._scans import CLEAN, Family, Fault, Rng, by_name

_BONDS = np.exp(np.random.default_rng(0).normal(0, 0.25, 47))


def _hard_squares(shape: tuple[int, int], potential: float, count: int, seed: int) -> np.ndarray:
    """Particles that exclude their neighbours, by heat-bath sweeps of 100 replicas that start as either crystal."""
    rng, black, drawn = np.random.default_rng(seed), np.indices(shape).sum(axis=0) % 2 == 0, []
    filled = black ^ (np.arange(100) % 2 == 0)[:, None, None]
    for sweep in range(300 + 20 * -(-count // 100)):
        arrives = rng.random(filled.shape, np.float32) < 1 / (1 + np.exp(-potential))
        for half in (black, ~black):
            blocked = np.any([np.roll(filled, step, axis) for step in (1, -1) for axis in (1, 2)], axis=0)
            filled = filled & ~half | arrives & ~blocked & half
        if sweep >= 300 and sweep % 20 == 19:
            drawn.append(filled)
    return rng.permutation(np.concatenate(drawn))[:count].astype(np.uint8)


FAMILIES = by_name(
    # No transition, and no peak.
    Family("binomial occupations", systems.independent(12, lambda p, basis: p, levels=4), (0.4, 0.8), peak=False),
    Family(
        "one Fermi sea throughout",
        systems.hopping_chain(36, lambda x: {"particles": 12}),
        (0, 1),
        peak=False,
        values=21,
    ),
    # Crossovers.
    Family("hard dimers", systems.classical_chain(36, lambda mu, a, b: mu * a - 30 * a * b), (-4, 3), values=15),
    Family("Ising ladder", systems.monte_carlo(classical.ising, (2, 32), torus=False), (0.8, 3.4), values=14),
    Family(
        "warm fermions by filling",
        systems.hopping_chain(32, lambda mu: {"potential": mu, "temperature": 0.5}),
        (-4, 4),
        values=21,
    ),
    Family(
        "ANNNI ring in a longitudinal field",
        systems.ring(14, {"ZZ": -1, "ZIZ": 0.2, "Z": -0.15}, {"X": -1}, (0.2, 2.2)),
        (0.2, 2.2),
        bases="zx",
    ),
    # One transition.
    Family(
        "Ising chain with random bonds",
        systems.spin_chain(48, lambda h: {"x": h, "zz": _BONDS / np.exp(np.log(_BONDS).mean())}),
        (0.3, 1.9),
        1,
    ),
    Family(
        "XY chain by anisotropy",
        systems.spin_chain(128, lambda g: {"x": 0.3, "zz": (1 + g) / 2, "yy": (1 - g) / 2}, 24),
        (-0.6, 0.8),
        0,
        bases="zy",
    ),
    Family(
        "SSH chain with open ends",
        systems.hopping_chain(60, lambda t: {"hopping": np.where(alternating(59) > 0, 1, t), "particles": 30}),
        (0.2, 2),
        1,
        values=15,
    ),
    # The critical activity is known from series expansions.
    Family("hard squares", systems.monte_carlo(_hard_squares), (0, 2.6), np.log(3.7962), values=14),
    Family(
        "four-state Potts",
        systems.monte_carlo(classical.potts, (16, 16), levels=4),
        (0.65, 1.25),
        classical.potts_critical(4),
        values=14,
    ),
)


def _stale_frames(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """A fifth of the shots repeat the one before."""
    shots = np.arange(bits.shape[2])
    return bits[:, :, np.maximum.accumulate(shots * (rng.random(len(shots)) > 0.2))]


def _flicker(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """The imaging light, and so the chance to miss a particle, differs from shot to shot."""
    return misread(bits, levels, rng, 0.01, rng.uniform(0, 0.1, (*bits.shape[:3], 1, 1)))


def _bad_run(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    rate = np.where(np.arange(len(bits)) == rng.integers(len(bits)), 0.08, 0.01).reshape(-1, 1, 1, 1, 1)
    return misread(bits, levels, rng, rate, rate)


def _swapped_channels(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    order = np.arange(bits[0, 0, 0].size)
    pair = rng.choice(order, 2, replace=False)
    order[pair] = pair[::-1]
    return bits.reshape(*bits.shape[:3], -1)[..., order].reshape(bits.shape)


FAULTS = by_name(
    CLEAN,
    Fault("stale frames", _stale_frames),
    Fault("flicker", _flicker),
    Fault("one bad run", _bad_run, abrupt=True),
    Fault("swapped channels", _swapped_channels),
    Fault("backlash", control=lambda shape, rng: 0.1 * alternating(shape[0])[:, None] * np.ones(shape)),
)
