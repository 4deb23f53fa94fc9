"""Input checks, and the choice between NumPy and JAX by the type of the input."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from jax import Array as JaxArray
else:
    JaxArray = np.ndarray  # annotations alone must not load JAX

AnyArray: TypeAlias = np.ndarray | JaxArray
Numbers: TypeAlias = AnyArray | Sequence[Any]

# Loose enough for probabilities that were computed in 32-bit floats.
ROUNDING = 1e-4


def namespace(*arrays: Any) -> Any:
    """`jax.numpy` if any array is being traced, else NumPy: an eager JAX operation would pay for compiling."""
    if "jax" not in sys.modules:
        return np
    from tndisc._common.tracing import is_traced

    return sys.modules["jax.numpy"] if is_traced(arrays) else np


def finite(name: str, values: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """The values as floats, all finite and of the given shape."""
    array = np.asarray(values, dtype=float)
    if shape is not None and array.shape != shape:
        raise ValueError(f"`{name}` must have shape {shape}, but has shape {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"`{name}` holds NaN or infinity: leave those entries out.")
    return array


def non_negative(name: str, values: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    array = finite(name, values, shape)
    if (array < 0).any():
        raise ValueError(f"`{name}` must not be negative, but holds {array.min():g}.")
    return array


def probability(name: str, values: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """The values, clipped to [0, 1] where only rounding put them outside."""
    array = finite(name, values, shape)
    if (outside := np.abs(array - 0.5) > 0.5 + ROUNDING).any():
        raise ValueError(f"`{name}` must hold probabilities between 0 and 1, but holds {array[outside][0]:g}.")
    return np.clip(array, 0, 1)


def scan_params(params: Any) -> np.ndarray:
    array = finite("params", params)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"`params` must be a list of at least one number, but has shape {array.shape}.")
    values, repeats = np.unique(array, return_counts=True)
    if repeats.max() > 1:
        raise ValueError(f"`params` holds {values[repeats.argmax()]:g} more than once: pool the shots of each value.")
    return array


def check_counts(successes: Any, trials: Any) -> None:
    if (non_negative("successes", successes) > non_negative("trials", trials) * (1 + 1e-9)).any():
        raise ValueError("There are more successes than trials: pass the successes first.")


def check_confidence(confidence: float, above: float = 0.0) -> None:
    if not above < confidence < 1:
        raise ValueError(f"`confidence` must lie strictly between {above:g} and 1, such as 0.9, but is {confidence}.")
