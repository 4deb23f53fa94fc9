"""Parts from which faulty detectors are made. Outcomes have the shape [values, bases, shots, rows, columns]."""

import numpy as np
from numpy.typing import ArrayLike

from ._scans import Rng


def misread(bits: np.ndarray, levels: int, rng: Rng, p01: ArrayLike, p10: ArrayLike) -> np.ndarray:
    """A 0 is read as another level with chance `p01`, and any other level as 0 with chance `p10`."""
    draws, empty = rng.random(bits.shape, np.float32), bits == 0
    other = rng.integers(1, levels, bits.shape, np.uint8)
    return other * (empty & (draws < p01)) + bits * (draws >= p10)


def some_sites(bits: np.ndarray, count: int, rng: Rng) -> np.ndarray:
    """A mask [rows, columns] of `count` sites."""
    return rng.permutation(bits[0, 0, 0].size).reshape(bits.shape[-2:]) < count


def some_shots(bits: np.ndarray, share: float, rng: Rng) -> np.ndarray:
    """A mask [values, bases, shots, 1, 1] that holds each shot with chance `share`."""
    return rng.random((*bits.shape[:3], 1, 1)) < share


def from_left(bits: np.ndarray) -> np.ndarray:
    """The outcome of each site's left neighbour, and 0 in the first column."""
    return np.roll(bits, 1, axis=-1) * (np.arange(bits.shape[-1]) > 0)


def progress(bits: np.ndarray) -> np.ndarray:
    """From 0 at the first value to 1 at the last, in a shape that multiplies the outcomes."""
    return np.linspace(0, 1, len(bits)).reshape(-1, 1, 1, 1, 1)
