"""The families of `development` that have exactly one transition."""

import numpy as np
from scipy.optimize import brentq

from support import classical

from . import _samplers as systems
from ._models import ising, lattice, ssh
from ._samplers import alternating
from ._scans import Family, by_name

_GOLDEN = (np.sqrt(5) - 1) / 2
_RYDBERG = {"X": 0.5, "NN": 1.2**6, "NIN": 0.6**6, "NIIN": 0.4**6}
_BONDS = np.exp(np.random.default_rng(0).normal(0, 0.25, 47))
_UNEQUAL = brentq(lambda t: np.sinh(2 / t) * np.sinh(1 / t) - 1, 1, 3)  # Onsager, for couplings of 1 and 1/2
# Houtappel: the products of sinh(2J / T) over pairs of directions sum to 1. Flipping every other row of the stripes
# leaves couplings of 1, 1 and -0.3.
_STRIPES_MELT = brentq(lambda t: np.sinh(2 / t) * (np.sinh(2 / t) - 2 * np.sinh(0.6 / t)) - 1, 1, 3)


def _site_percolation(shape: tuple[int, int], p: float, count: int, seed: int) -> np.ndarray:
    """Directed percolation from a full ring, after 150 steps."""
    left, itself, _ = np.indices((2, 2, 2))
    return systems.evolved(np.ones((count, *shape), np.uint8), p * (left | itself), 150, np.random.default_rng(seed))


def _compact(p: float, left: np.ndarray, itself: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Domany and Kinzel's rule, in which two active parents never fail."""
    return np.where(left & itself, 1, p * (left | itself))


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
    Family("Ising chain", systems.spin_chain(48, ising), (0.3, 1.7), 1, values=15),
    Family("Ising window", systems.spin_chain(128, ising, 16), (0.5, 1.5), 1, bases="zx", values=21),
    Family("XY chain", systems.spin_chain(40, lambda h: {"x": h, "zz": 0.75, "yy": 0.25}), (0.4, 1.6), 1, bases="zx"),
    Family("cluster chain", systems.spin_chain(128, lambda h: {"x": h, "zxz": 1}, 24), (0.3, 1.7), 1, bases="zx"),
    Family("SSH chain", ssh(0), (-0.6, 0.6), 0),
    Family("XX chain in a field", systems.hopping_chain(256, lambda mu: {"potential": mu}, 32), (0.6, 2.8), 2),
    Family(
        "first-order Ising ring",
        systems.ring(14, {"ZZ": -1, "X": -0.7}, {"Z": -1}, (-0.4, 0.4)),
        (-0.4, 0.4),
        0,
        values=16,
    ),
    lattice("Ising ferromagnet", (1.6, 3.2), classical.ISING_CRITICAL),
    lattice("Ising antiferromagnet", (1.5, 3.4), classical.ISING_CRITICAL, jx=-1, jy=-1),
    lattice("unequal ferromagnet", (1.1, 2.4), _UNEQUAL, jy=0.5),
    lattice("unequal antiferromagnet", (1, 2.3), _UNEQUAL, jx=-0.5, jy=-1),
    lattice("triangular ferromagnet", (2.6, 5.2), classical.TRIANGULAR_CRITICAL, diagonal=1),
    lattice("three-state Potts", (0.7, 1.35), classical.potts_critical(3), levels=3),
    Family(
        "ANNNI ring",
        systems.ring(16, {"ZZ": -1, "ZIZ": 0.3}, {"X": -1}, (0.1, 0.9), even=True),
        (0.1, 0.9),
        0.436,  # by `_critical_points.critical_point`, as is the next
        bases="zx",
        values=15,
    ),
    Family("Rydberg ring", systems.ring(16, _RYDBERG, {"N": -1}, (-0.5, 2.5)), (-0.5, 2.5), 1.2, values=16),
    Family(
        "XXZ ring",
        systems.ring(14, {"XX": -1, "YY": -1}, {"ZZ": 1}, (-1.6, -0.1), even=True),
        (-1.6, -0.1),
        -1,
        bases="zx",
    ),
    Family(
        "Aubry-André chain",
        systems.hopping_chain(
            55, lambda v: {"potential": v * np.cos(2 * np.pi * _GOLDEN * np.arange(55) + 0.7), "particles": 27}
        ),
        (0.5, 3.5),
        2,
    ),
    Family("cluster to ferromagnet", systems.spin_chain(128, lambda j: {"zz": j, "zxz": 1}, 32), (0.2, 1.8), 1),
    Family(
        "Ising chain with alternating bonds",
        systems.spin_chain(50, lambda h: {"x": h, "zz": -1 - 0.5 * alternating(49)}),
        (0.3, 1.5),
        np.sqrt(0.75),
        bases="x",
        values=19,
    ),
    # The threshold is known from series expansions.
    Family("directed percolation", systems.monte_carlo(_site_percolation, (1, 64)), (0.55, 0.95), 0.70549),
    lattice("six-state Potts", (0.6, 1.1), classical.potts_critical(6), levels=6, burn_in=150),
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
    Family(
        "three-spin ring",
        systems.ring(12, {"ZZZ": -1}, {"X": -1}, (0.4, 1.8)),
        (0.4, 1.8),
        1,  # self-dual, in the class of four-state Potts
        values=15,
    ),
    Family(
        "four-spin ring",
        systems.ring(12, {"ZZZZ": -1}, {"X": -1}, (0.5, 1.6)),
        (0.5, 1.6),
        1,  # self-dual, and first order
        bases="zx",
        values=16,
    ),
    Family(
        "cluster to antiferromagnet in y",
        systems.spin_chain(120, lambda j: {"zxz": 1, "yy": -j}, 26),
        (0.3, 1.9),
        1,  # free fermions: the winding number changes by three
        bases="zy",
    ),
    Family(
        "antiferromagnet with three-spin terms",
        systems.spin_chain(36, lambda h: {"x": h, "zz": -1, "zxz": 0.4}),
        (0.6, 2.4),
        1.4,  # free fermions: the gap closes at h = |zz| + zxz
        values=19,
    ),
    Family(
        "tetramer chain",
        systems.hopping_chain(160, lambda t: {"hopping": np.resize([1.3, t, 0.7, t], 159), "particles": 80}, 28),
        (0.3, 1.7),
        np.sqrt(1.3 * 0.7),  # free fermions, and topological: odd and even bonds have equal products
        values=15,
    ),
    Family(
        "doped band insulator",
        systems.hopping_chain(300, lambda mu: {"potential": 1.2 * alternating(300) - mu}, 30),
        (0.6, 2),
        1.2,  # free fermions: the bottom of the upper band
        values=18,
    ),
    Family(
        "compact directed percolation",
        systems.automaton(56, _compact, 60),
        (0.38, 0.62),
        0.5,  # exact, by the symmetry between active and empty sites; the density jumps
        values=16,
    ),
    Family(
        "frustrated stripes",
        systems.monte_carlo(classical.ising, (14, 14), jy=-1, diagonal=0.3, burn_in=250),
        (1.1, 2.7),
        _STRIPES_MELT,
        values=15,
    ),
)
