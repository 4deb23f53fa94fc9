"""Families and faults that test the verdicts. Whoever designs the verdicts should not read or run them beforehand."""

import numpy as np

from support import classical

from . import _samplers as systems
from ._detectors import misread, progress, some_sites
from ._samplers import alternating
from ._scans import CLEAN, Family, Fault, Rng, by_name

_GOLDEN = (np.sqrt(5) - 1) / 2
_RYDBERG = {"X": 0.5, "NN": 1.2**6, "NIN": 0.6**6, "NIIN": 0.4**6}


def _site_percolation(shape: tuple[int, int], p: float, count: int, seed: int) -> np.ndarray:
    """Directed percolation from a full ring, after 150 steps."""
    left, itself, _ = np.indices((2, 2, 2))
    return systems.evolved(np.ones((count, *shape), np.uint8), p * (left | itself), 150, np.random.default_rng(seed))


def _frustrated(k: float, first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """Ferromagnetic neighbours against antiferromagnetic next neighbours, at a temperature of 1.25."""
    return 0.8 * (1 - 2 * first) * ((1 - 2 * second) - k * (1 - 2 * third))


def _majority(noise: float, left: np.ndarray, itself: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.where(left + itself + right >= 2, 1 - noise, noise)


FAMILIES = by_name(
    # No transition, and no peak.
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
    # Crossovers.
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
    Family("Potts lattice in a field", systems.monte_carlo(classical.potts, levels=3, field=0.2), (0.7, 2), values=14),
    # One transition.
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
    Family(
        "six-state Potts",
        systems.monte_carlo(classical.potts, levels=6, burn_in=150),
        (0.6, 1.1),
        classical.potts_critical(6),
        values=14,
    ),
)


def _crosstalk(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """A dark site takes its left neighbour's light 4% of the time."""
    beside = np.roll(bits, 1, axis=-1) * (np.arange(bits.shape[-1]) > 0)
    return np.where((bits == 0) & (rng.random(bits.shape, np.float32) < 0.04), beside, bits)


def _site_dies(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return bits * ~(some_sites(bits, 1, rng) & (progress(bits) > rng.uniform(0.2, 0.8)))


def _blank_shots(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """In 1% of the shots nothing was loaded."""
    return bits * (rng.random((*bits.shape[:3], 1, 1)) > 0.01)


def _scattered_error(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    p01, p10 = (rng.uniform(low, high, (*bits.shape[:2], 1, 1, 1)) for low, high in ((0.005, 0.015), (0.03, 0.06)))
    return misread(bits, levels, rng, p01, p10)


def _dim_half(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """The camera is dimmer on the right, and the declared error is the mean."""
    return misread(bits, levels, rng, 0.02, np.where(np.arange(bits.shape[-1]) < bits.shape[-1] // 2, 0.02, 0.12))


FAULTS = by_name(
    CLEAN,
    Fault("crosstalk", _crosstalk),
    Fault("site that dies", _site_dies, abrupt=True),
    Fault("blank shots", _blank_shots),
    Fault("error rate that scatters", _scattered_error),
    Fault("dim half", _dim_half, declared=(0.02, 0.07)),
    Fault("unequal runs", kept=lambda shape, rng: rng.uniform(0.3, 1, shape)),
)
