"""Families and faults that test the verdicts. They have been run, so a new design needs a new group."""

import numpy as np
from scipy.special import expit

from support import classical

from . import _samplers as systems
from ._detectors import misread, some_shots
from ._models import spin
from ._samplers import alternating
from ._scans import CLEAN, Family, Fault, Rng, by_name

_FIELDS = np.random.default_rng(2).uniform(0.8, 1.4, 26)
_CUT_BONDS = np.resize([1, 1, 1, 0, 1, 1, 1, 1, 0], 26)


def _trapped(depth: float) -> dict:
    """A harmonic trap that rises by `depth` from the centre to either end."""
    return {"potential": depth * np.linspace(-1, 1, 31) ** 2 - 1, "temperature": 0.6}


def _mott(repulsion: float, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Holes and doublons cost `repulsion`, and attract one another."""
    return -repulsion * (first - 1) ** 2 - 0.7 * (first - 1) * (second - 1)


def _voter(noise: float, left: np.ndarray, itself: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A site copies one of the three, or with chance `noise` becomes 1 a third of the time."""
    return (1 - noise) * (left + itself + right) / 3 + noise / 3


def _spin_crossover(temperature: float, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The high-spin state, 1, has more energy and more entropy, and neighbours prefer to be alike."""
    return first * (4 - 4 / temperature) + 0.45 * spin(first) * spin(second) / temperature


def _excitable(drive: float, left: np.ndarray, itself: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A site is excited by the drive and by its neighbours, and held back just after it has fired."""
    return expit(drive + 1.2 * (left + right) - 1.5 * itself)


def _matrix_product_path(g: float) -> dict:
    return {"x": (1 + g) ** 2, "zz": 2 * (1 - g**2), "zxz": -((1 - g) ** 2)}


def _kitaev(ratio: float) -> dict:
    """Bonds are ZZ and YY in turn. The trace of heat mixes the degenerate ground states equally."""
    even = alternating(139) > 0
    return {"zz": 1.0 * even, "yy": ratio * ~even, "temperature": 1e-6}


def _cold_magnet(shape: tuple[int, int], field: float, count: int, seed: int) -> np.ndarray:
    return classical.ising(shape, 1.8, count, seed, field=field, torus=False)


def _hard_hexagons(shape: tuple[int, int], potential: float, count: int, seed: int) -> np.ndarray:
    """Blockaded particles on a triangular torus, by heat-bath sweeps of 250 replicas that start as any crystal."""
    rng, sites, drawn = np.random.default_rng(seed), np.arange(shape[0] * shape[1]).reshape(shape), []
    steps = [(0, 1), (1, 0), (1, 1), (0, -1), (-1, 0), (-1, -1)]
    around = np.array([np.roll(sites, step, (0, 1)).ravel() for step in steps])
    sublattice = np.indices(shape).sum(axis=0).ravel() % 3
    filled = sublattice[:, None] == rng.integers(3, size=250)
    for sweep in range(250 + 25 * -(-count // 250)):
        for third in (sublattice == k for k in range(3)):
            free = ~filled[around[:, third]].any(axis=0)
            filled[third] = free & (rng.random(free.shape, np.float32) < float(expit(potential)))
        if sweep >= 250 and sweep % 25 == 24:
            drawn.append(filled.T.astype(np.uint8))
    return rng.permutation(np.concatenate(drawn))[:count].reshape(count, *shape)


FAMILIES = by_name(
    # No transition, and no peak.
    Family("squeezed warm cloud", systems.hopping_chain(31, _trapped), (3.5, 9.5), peak=False, values=16),
    Family(
        "three-spin classical chain",
        systems.classical_chain(30, lambda k, a, b, c: k * spin(a) * spin(b) * spin(c), reach=2),
        (0.3, 1.2),
        peak=False,
        values=19,
    ),
    Family("deepening Mott plateau", systems.classical_chain(20, _mott, levels=3), (1.5, 3.6), peak=False, values=15),
    Family("noisy voters", systems.automaton(36, _voter, 30), (0.1, 0.5), peak=False),
    Family(
        "weak exchange in random fields",
        systems.spin_chain(26, lambda j: {"x": _FIELDS, "zz": j, "yy": -0.5 * j}),
        (0.15, 0.75),
        peak=False,
        bases="zx",
        values=13,
    ),
    # Crossovers.
    Family("spin-crossover chain", systems.classical_chain(28, _spin_crossover), (0.65, 1.55), values=19),
    Family(
        "cluster ring in a longitudinal field",
        systems.ring(14, {"ZXZ": -1, "Z": -0.15}, {"X": -1}, (0.2, 2.6)),
        (0.2, 2.6),
        bases="zx",
    ),
    Family(
        "Ising chain cut into pieces",
        systems.spin_chain(27, lambda h: {"x": h, "zz": _CUT_BONDS}),
        (0.1, 1.6),
        bases="zx",
        values=16,
    ),
    Family("excitable automaton", systems.automaton(40, _excitable, 25), (-4, 3), values=21),
    Family(
        "melting superlattice",
        systems.hopping_chain(
            32, lambda t: {"hopping": 0.6, "potential": np.resize([-2, 2, 2, 2], 32), "temperature": t}
        ),
        (0.15, 1.5),
        values=19,
    ),
    # One transition.
    Family(
        "matrix product path",
        systems.spin_chain(120, _matrix_product_path, 24),
        (-0.5, 0.7),
        0,  # exact, by Wolf, Ortiz, Verstraete and Cirac: topological, with a dynamical exponent of 2
        bases="zx",
        values=19,
    ),
    Family(
        "Kitaev spin chain",
        systems.spin_chain(140, _kitaev, 28),
        (0.4, 1.8),
        1,  # free fermions, and topological: only strings are ordered on either side
        bases="zy",
        values=15,
    ),
    Family(
        "XY chain in a staggered field",
        systems.spin_chain(44, lambda h: {"x": h * alternating(44), "zz": 1, "yy": 0.35}),
        (0.1, 1.3),
        0.65,  # free fermions: the gap closes at h = zz - yy
        bases="zx",
    ),
    Family(
        "tricritical Ising ring",
        systems.ring(16, {"ZZ": -1, "XZZ": 0.428, "ZZX": 0.428}, {"X": -1}, (0.75, 1.3), even=True),
        (0.75, 1.3),
        1,  # self-dual, at the coupling that O'Brien and Fendley found to be tricritical
        bases="zx",
        values=15,
    ),
    Family(
        "XYZ ring",
        systems.ring(16, {"XX": -1, "YY": -0.6}, {"ZZ": -1}, (0.72, 1.36), even=True),
        (0.72, 1.36),
        1,  # exact, by Baxter: order turns from x to z across a Gaussian line
        bases="zx",
    ),
    Family(
        "diluted rule 90",
        systems.automaton(60, lambda p, left, itself, right: p * (left ^ itself), 180),
        (0.66, 0.96),
        0.809,  # Domany and Kinzel's automaton at p2 = 0, from published simulations; directed percolation
        values=13,
    ),
    Family(
        "cold lattice by field",
        systems.monte_carlo(_cold_magnet, (14, 14)),
        (-0.25, 0.3),
        0,  # exact, by symmetry: first order below Onsager's temperature
        values=12,
    ),
    Family(
        "hard hexagons",
        systems.monte_carlo(_hard_hexagons, (15, 15)),
        (1.2, 3.6),
        np.log((11 + 5 * np.sqrt(5)) / 2),  # exact, by Baxter, and in the class of three-state Potts
        values=13,
    ),
)


def _hops(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """During imaging, 2% of the neighbours in a row trade places."""
    bits = bits.copy()
    for first in (0, 1):
        left, right = bits[..., first:-1:2], bits[..., first + 1 :: 2]
        trade = rng.random(left.shape, np.float32) < 0.02
        left[trade], right[trade] = right[trade], left[trade]
    return bits


def _fringes(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """Fringes seven sites apart hide 1% to 7% of the particles, and their phase wanders from run to run."""
    phase = rng.normal(0, 0.6, bits.shape[:2]).cumsum().reshape(*bits.shape[:2], 1, 1, 1)
    places = np.indices(bits.shape[-2:]).sum(axis=0)
    return misread(bits, levels, rng, 0.005, 0.04 + 0.03 * np.cos(2 * np.pi * places / 7 + phase))


def _late_setting(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """4% of the shots were taken at the value before the one that is recorded."""
    return np.where(some_shots(bits, 0.04, rng), np.concatenate([bits[:1], bits[:-1]]), bits)


def _stray_light(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """Bright sites light up the whole image, so that the chance of a false count grows with the shot's filling."""
    return misread(bits, levels, rng, 0.005 + 0.05 * (bits > 0).mean(axis=(-2, -1), keepdims=True), 0.03)


FAULTS = by_name(
    CLEAN,
    Fault("hops during imaging", _hops),
    Fault("wandering fringes", _fringes),
    Fault("late setting", _late_setting),
    Fault("stray light", _stray_light, declared=(0.03, 0.03)),
)
