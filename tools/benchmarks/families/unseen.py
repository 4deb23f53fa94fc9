"""Families and faults chosen with no knowledge of the verdicts, whose designer should not read or run them early."""

import numpy as np
from scipy.optimize import brentq

from support import classical

from . import _samplers as systems
from ._detectors import misread
from ._samplers import alternating
from ._scans import CLEAN, Family, Fault, Rng, by_name

_LIFETIMES = np.random.default_rng(1).uniform(0.7, 1.4, 20)
# Houtappel: the products of sinh(2J / T) over pairs of directions sum to 1. Flipping every other row of the stripes
# leaves couplings of 1, 1 and -0.3.
_STRIPES_MELT = brentq(lambda t: np.sinh(2 / t) * (np.sinh(2 / t) - 2 * np.sinh(0.6 / t)) - 1, 1, 3)


def _traffic(noise: float, left: np.ndarray, itself: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Rule 184, whose outcome is flipped with chance `noise`."""
    return np.where(np.where(itself, right, left), 1 - noise, noise)


def _compact(p: float, left: np.ndarray, itself: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Domany and Kinzel's rule, in which two active parents never fail."""
    return np.where(left & itself, 1, p * (left | itself))


def _blume_capel(anisotropy: float, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Levels 0, 1 and 2 are spins -1, 0 and 1."""
    return 0.9 * (first - 1) * (second - 1) - anisotropy * (first - 1) ** 2


def _trimers(bias: float) -> dict:
    """One particle to a cell, which the bias moves across the strong bond. The lowest gap never closes."""
    return {"hopping": np.resize([1, 0.4, 0.4], 26), "potential": np.resize([bias, -bias, 1], 27), "particles": 9}


def _hot_magnet(shape: tuple[int, int], field: float, count: int, seed: int) -> np.ndarray:
    return classical.ising(shape, 3.4, count, seed, field=field, torus=False)


FAMILIES = by_name(
    # No transition, and no peak.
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
    # One transition.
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


def _some_shots(bits: np.ndarray, share: float, rng: Rng) -> np.ndarray:
    return rng.random((*bits.shape[:3], 1, 1)) < share


def _slipped_frames(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """In 3% of the images the grid of sites is placed one column off, so that the first column is dark."""
    slipped = np.roll(bits, 1, axis=-1) * (np.arange(bits.shape[-1]) > 0)
    return np.where(_some_shots(bits, 0.03, rng), slipped, bits)


def _poor_reset(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """Each site keeps its outcome from the shot before 4% of the time."""
    lingers = rng.random(bits.shape, np.float32) < 0.04
    lingers[:, :, 0] = False
    return np.where(lingers, np.roll(bits, 1, axis=2), bits)


def _bursts(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """In 3% of the shots, the sites within 2.5 spacings of a random one are emptied."""
    squared = sum(
        (places - rng.integers(side, size=(*bits.shape[:3], 1, 1), dtype=np.int16)) ** 2
        for places, side in zip(np.indices(bits.shape[-2:], np.int16), bits.shape[-2:], strict=True)
    )
    return bits * ~(_some_shots(bits, 0.03, rng) & (squared <= 2.5**2))


def _relocked(shape: tuple[int, int], rng: Rng) -> np.ndarray:
    """The control is locked anew partway through the scan, and comes back 0.4 of a step off."""
    later = np.linspace(0, 1, shape[0])[:, None] > rng.uniform(0.2, 0.8)
    return rng.choice([-0.4, 0.4]) * later * np.ones(shape)


def _error_by_basis(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """The first basis is read better than declared. Any other needs a pulse, and is read worse."""
    pulse = 0.035 * (np.arange(bits.shape[1]) > 0).reshape(-1, 1, 1, 1)
    return misread(bits, levels, rng, 0.005 + pulse, 0.03 + pulse)


FAULTS = by_name(
    CLEAN,
    Fault("slipped frames", _slipped_frames),
    Fault("poor reset", _poor_reset),
    Fault("bursts of loss", _bursts),
    Fault("relocked control", control=_relocked, abrupt=True),
    Fault("outdated calibration", _error_by_basis, declared=(0.02, 0.05)),
)
