"""The families of `development` that have no transition."""

import numpy as np
from scipy.special import expit

from support import classical

from . import _samplers as systems
from ._models import ising, lattice, spin, ssh
from ._samplers import alternating
from ._scans import Family, Sampler, by_name

_LIFETIMES = np.random.default_rng(1).uniform(0.7, 1.4, 20)


def _free_spin(h: float, basis: str) -> float:
    return (1 - (h if basis == "x" else 1) / np.hypot(1, h)) / 2


def _majority(noise: float, left: np.ndarray, itself: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.where(left + itself + right >= 2, 1 - noise, noise)


def _traffic(noise: float, left: np.ndarray, itself: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Rule 184, whose outcome is flipped with chance `noise`."""
    return np.where(np.where(itself, right, left), 1 - noise, noise)


def _tilted_ring(tilt: float) -> Sampler:
    return systems.ring(14, {"ZZ": -1, "Z": -tilt}, {"X": -1}, (0.2, 3))


def _frustrated(k: float, first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """Ferromagnetic neighbours against antiferromagnetic next neighbours, at a temperature of 1.25."""
    return 0.8 * spin(first) * (spin(second) - k * spin(third))


def _blume_capel(anisotropy: float, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Levels 0, 1 and 2 are spins -1, 0 and 1."""
    return 0.9 * (first - 1) * (second - 1) - anisotropy * (first - 1) ** 2


def _trimers(bias: float) -> dict:
    """One particle to a cell, which the bias moves across the strong bond. The lowest gap never closes."""
    return {"hopping": np.resize([1, 0.4, 0.4], 26), "potential": np.resize([bias, -bias, 1], 27), "particles": 9}


def _hot_magnet(shape: tuple[int, int], field: float, count: int, seed: int) -> np.ndarray:
    return classical.ising(shape, 3.4, count, seed, field=field, torus=False)


FAMILIES = by_name(
    # No peak.
    Family("coin flips", systems.independent(16, lambda x, basis: 0.5), (0, 1), peak=False, values=15),
    Family("biased coins", systems.independent(24, lambda p, basis: p), (0.2, 0.8), peak=False, values=15),
    Family("free spins", systems.independent(16, _free_spin), (1, 3), peak=False, bases="zx"),
    Family("one state throughout", systems.spin_chain(24, lambda x: ising(1.1)), (0, 1), peak=False, bases="zx"),
    Family("Ising paramagnet", systems.spin_chain(32, ising), (1.3, 3), peak=False),
    Family(
        "classical chain by coupling",
        systems.classical_chain(32, lambda k, a, b: k * spin(a) * spin(b)),
        (0.2, 1.5),
        peak=False,
    ),
    Family(
        "Potts chain by coupling",
        systems.classical_chain(24, lambda k, a, b: k * (a == b), levels=3),
        (1, 2.5),
        peak=False,
    ),
    Family(
        "within one SSH phase",
        systems.hopping_chain(30, lambda delta: {"hopping": 1 + delta * alternating(29)}),
        (0.1, 0.6),
        peak=False,
        values=15,
    ),
    Family(
        "within the ordered XY phase",
        systems.spin_chain(96, lambda h: {"x": h, "zz": 0.9, "yy": 0.1}, 20),
        (0.5, 0.9),
        peak=False,
        bases="zx",
    ),
    Family("hot Ising lattice", systems.monte_carlo(classical.ising, (12, 12)), (2.9, 5.5), peak=False, values=14),
    Family("noisy majority automaton", systems.automaton(48, _majority, 30), (0.06, 0.38), peak=False),
    Family("binomial occupations", systems.independent(12, lambda p, basis: p, levels=4), (0.4, 0.8), peak=False),
    Family(
        "one Fermi sea throughout",
        systems.hopping_chain(36, lambda x: {"particles": 12}),
        (0, 1),
        peak=False,
        values=21,
    ),
    Family(
        "decaying qubits",
        systems.independent(20, lambda t, basis: 0.97 * np.exp(-t / _LIFETIMES)),
        (0.3, 2.4),
        peak=False,
        values=15,
    ),
    Family(
        "hot clock chain",
        systems.classical_chain(28, lambda t, a, b: np.cos(2 * np.pi * (a - b) / 5) / t, levels=5),
        (0.6, 2.1),
        peak=False,
        values=16,
    ),
    Family(
        "within the Néel phase",
        systems.ring(12, {"XX": 1, "YY": 1}, {"ZZ": 1}, (2.5, 6), even=True),
        (2.5, 6),
        peak=False,
        bases="zx",
        values=15,
    ),
    Family(
        "within the cluster phase",
        systems.spin_chain(80, lambda h: {"x": h, "zxz": 1, "zz": 0.15}, 18),
        (0.2, 0.65),
        peak=False,
        bases="zx",
        values=19,
    ),
    Family("noisy traffic automaton", systems.automaton(40, _traffic, 30), (0.04, 0.24), peak=False, values=21),
    # Crossovers.
    Family("switching coins", systems.independent(16, lambda x, basis: 0.05 + 0.9 * expit(x)), (-5, 5), values=21),
    Family(
        "classical chain by temperature", systems.classical_chain(32, lambda t, a, b: spin(a) * spin(b) / t), (0.3, 2)
    ),
    Family(
        "classical chain by field",
        systems.classical_chain(32, lambda b, s, t: 0.5 * spin(s) * spin(t) + b * spin(s)),
        (-0.8, 0.8),
    ),
    Family("tilted field 0.1", _tilted_ring(0.1), (0.2, 3), bases="zx", values=15),
    Family("tilted field 0.3", _tilted_ring(0.3), (0.2, 3), values=21),
    Family("SSH in a staggered field", ssh(0.6), (-0.8, 0.8)),
    Family(
        "contact automaton with a source",
        systems.automaton(32, lambda p, left, itself, right: 0.04 + 0.96 * p * (left | itself), 30),
        (0.2, 0.9),
    ),
    lattice("Ising lattice in a field", (1.6, 4.2), field=0.2),
    lattice("triangular antiferromagnet", (0.4, 3), jx=-1, jy=-1, diagonal=-1),
    Family(
        "warm Ising chain",
        systems.spin_chain(64, lambda h: {"x": h, "zz": 1, "temperature": 0.8}, 24),
        (0.2, 2.6),
        bases="zx",
    ),
    Family(
        "XY ring in a longitudinal field",
        systems.ring(14, {"ZZ": -0.75, "YY": -0.25, "Z": -0.2}, {"X": -1}, (0.3, 2.5)),
        (0.3, 2.5),
        values=19,
    ),
    Family("frustrated classical chain", systems.classical_chain(40, _frustrated, reach=2), (-0.2, 1.6)),
    Family(
        "ionic chain",
        systems.hopping_chain(
            32, lambda v: {"hopping": 1 + 0.4 * alternating(31), "potential": v * alternating(32), "particles": 16}
        ),
        (-3, 3),
        values=21,
    ),
    lattice("Potts lattice in a field", (0.7, 2), levels=3, field=0.2),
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
    Family("Blume-Capel chain", systems.classical_chain(30, _blume_capel, levels=3), (-1.5, 3.5), values=21),
    Family(
        "Rydberg ring without blockade",
        systems.ring(13, {"X": 0.5, "NN": 0.9, "NIN": 0.9 / 64}, {"N": -1}, (-1.5, 3.5)),
        (-1.5, 3.5),
        values=21,
    ),
    Family(
        "warm cluster chain",
        systems.spin_chain(60, lambda h: {"x": h, "zxz": 1, "temperature": 0.5}, 22),
        (0.1, 2.5),
        bases="zx",
    ),
    Family("biased trimers", systems.hopping_chain(27, _trimers), (-2.5, 3), values=23),
    Family("hot lattice by field", systems.monte_carlo(_hot_magnet, (10, 10)), (-1.2, 1.2), values=15),
)
