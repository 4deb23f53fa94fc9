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


def progress(bits: np.ndarray) -> np.ndarray:
    """From 0 at the first value to 1 at the last, in a shape that multiplies the outcomes."""
    return np.linspace(0, 1, len(bits)).reshape(-1, 1, 1, 1, 1)
