"""The families and faults on which the verdicts are designed."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from support import classical

from . import _samplers as systems
from ._detectors import misread, progress, some_sites
from ._samplers import alternating
from ._scans import CLEAN, Family, Fault, Rng, Sampler, by_name


def _spin(bit: np.ndarray) -> np.ndarray:
    return 1 - 2 * bit


def _ising(h: float) -> dict:
    return {"x": h, "zz": 1}


def _free_spin(h: float, basis: str) -> float:
    return (1 - (h if basis == "x" else 1) / np.hypot(1, h)) / 2


def _tilted_ring(tilt: float) -> Sampler:
    return systems.ring(14, {"ZZ": -1, "Z": -tilt}, {"X": -1}, (0.2, 3))


def _ssh(stagger: float) -> Sampler:
    """Bonds 1 ± δ, in the middle of a long chain."""
    return systems.hopping_chain(
        200, lambda delta: {"hopping": 1 + delta * alternating(199), "potential": stagger * alternating(200)}, 32
    )


def _lattice(name: str, span: tuple[float, float], critical: float | None = None, **couplings: float) -> Family:
    sampler = classical.potts if "levels" in couplings else classical.ising
    return Family(name, systems.monte_carlo(sampler, **couplings), span, critical, values=14)


_UNEQUAL = brentq(lambda t: np.sinh(2 / t) * np.sinh(1 / t) - 1, 1, 3)  # Onsager, for couplings of 1 and 1/2

FAMILIES = by_name(
    # No transition, and no peak.
    Family("coin flips", systems.independent(16, lambda x, basis: 0.5), (0, 1), peak=False, values=15),
    Family("biased coins", systems.independent(24, lambda p, basis: p), (0.2, 0.8), peak=False, values=15),
    Family("free spins", systems.independent(16, _free_spin), (1, 3), peak=False, bases="zx"),
    Family("one state throughout", systems.spin_chain(24, lambda x: _ising(1.1)), (0, 1), peak=False, bases="zx"),
    Family("Ising paramagnet", systems.spin_chain(32, _ising), (1.3, 3), peak=False),
    Family(
        "classical chain by coupling",
        systems.classical_chain(32, lambda k, a, b: k * _spin(a) * _spin(b)),
        (0.2, 1.5),
        peak=False,
    ),
    # Crossovers.
    Family("switching coins", systems.independent(16, lambda x, basis: 0.05 + 0.9 * expit(x)), (-5, 5), values=21),
    Family(
        "classical chain by temperature", systems.classical_chain(32, lambda t, a, b: _spin(a) * _spin(b) / t), (0.3, 2)
    ),
    Family(
        "classical chain by field",
        systems.classical_chain(32, lambda b, s, t: 0.5 * _spin(s) * _spin(t) + b * _spin(s)),
        (-0.8, 0.8),
    ),
    Family("tilted field 0.1", _tilted_ring(0.1), (0.2, 3), bases="zx", values=15),
    Family("tilted field 0.3", _tilted_ring(0.3), (0.2, 3), values=21),
    Family("SSH in a staggered field", _ssh(0.6), (-0.8, 0.8)),
    Family(
        "contact automaton with a source",
        systems.automaton(32, lambda p, left, itself, right: 0.04 + 0.96 * p * (left | itself), 30),
        (0.2, 0.9),
    ),
    _lattice("Ising lattice in a field", (1.6, 4.2), field=0.2),
    _lattice("triangular antiferromagnet", (0.4, 3), jx=-1, jy=-1, diagonal=-1),
    # One transition.
    Family("Ising chain", systems.spin_chain(48, _ising), (0.3, 1.7), 1, values=15),
    Family("Ising window", systems.spin_chain(128, _ising, 16), (0.5, 1.5), 1, bases="zx", values=21),
    Family("XY chain", systems.spin_chain(40, lambda h: {"x": h, "zz": 0.75, "yy": 0.25}), (0.4, 1.6), 1, bases="zx"),
    Family("cluster chain", systems.spin_chain(128, lambda h: {"x": h, "zxz": 1}, 24), (0.3, 1.7), 1, bases="zx"),
    Family("SSH chain", _ssh(0), (-0.6, 0.6), 0),
    Family("XX chain in a field", systems.hopping_chain(256, lambda mu: {"potential": mu}, 32), (0.6, 2.8), 2),
    Family(
        "first-order Ising ring",
        systems.ring(14, {"ZZ": -1, "X": -0.7}, {"Z": -1}, (-0.4, 0.4)),
        (-0.4, 0.4),
        0,
        values=16,
    ),
    _lattice("Ising ferromagnet", (1.6, 3.2), classical.ISING_CRITICAL),
    _lattice("Ising antiferromagnet", (1.5, 3.4), classical.ISING_CRITICAL, jx=-1, jy=-1),
    _lattice("unequal ferromagnet", (1.1, 2.4), _UNEQUAL, jy=0.5),
    _lattice("unequal antiferromagnet", (1, 2.3), _UNEQUAL, jx=-0.5, jy=-1),
    _lattice("triangular ferromagnet", (2.6, 5.2), classical.TRIANGULAR_CRITICAL, diagonal=1),
    _lattice("three-state Potts", (0.7, 1.35), classical.potts_critical(3), levels=3),
)


def _stuck_site(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return bits * ~some_sites(bits, 1, rng)


def _dead_sites(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """One site in twelve is never loaded, and reads 1."""
    return np.where(some_sites(bits, max(2, bits[0, 0, 0].size // 12), rng), 1, bits)


def _noisy_sites(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    rate = 0.3 * some_sites(bits, max(2, bits[0, 0, 0].size // 12), rng)
    return misread(bits, levels, rng, rate, rate)


def _uneven_readout(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return misread(bits, levels, rng, rng.uniform(0, 0.06, bits.shape[-2:]), rng.uniform(0, 0.16, bits.shape[-2:]))


def _trap(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """Particles are lost ever more often away from the centre: 30% of them at the farthest site."""
    radius = sum((places - places.mean()) ** 2 for places in np.indices(bits.shape[-2:]))
    return misread(bits, levels, rng, 0, 0.3 * radius / radius.max())


def _random_signs(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return (bits + rng.integers(levels, size=bits.shape[-2:], dtype=np.uint8)) % levels


def _drift(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return misread(bits, levels, rng, 0.01 + 0.02 * progress(bits), 0.02 + 0.06 * progress(bits))


def _error_step(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    rate = np.where(progress(bits) < rng.uniform(0.2, 0.8), 0.02, 0.05)
    return misread(bits, levels, rng, rate, rate)


def _readout(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return misread(bits, levels, rng, 0.01, 0.08)


FAULTS = by_name(
    CLEAN,
    Fault("stuck site", _stuck_site),
    Fault("dead sites", _dead_sites),
    Fault("noisy sites", _noisy_sites),
    Fault("uneven readout", _uneven_readout),
    Fault("trap", _trap),
    Fault("random signs", _random_signs),
    Fault("jitter", control=lambda shape, rng: rng.normal(0, 1 / 7, shape)),
    Fault("drift", _drift),
    Fault("error step", _error_step, abrupt=True),
    Fault("readout error", _readout),
    Fault("declared readout error", _readout, declared=(0.01, 0.08)),
)
