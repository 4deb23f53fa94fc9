"""Helpers for code that runs both on the host and under JAX's transformations."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

F = TypeVar("F", bound=Callable[..., Any])


def require_x64() -> None:
    """Raise unless JAX is set to 64-bit floats."""
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError(
            'tndisc needs 64-bit floats: call jax.config.update("jax_enable_x64", True) first, or set JAX_ENABLE_X64=1.'
        )


def host_generator(key: PRNGKeyArray) -> np.random.Generator:
    """A NumPy generator seeded by a JAX key, for starting points: drawing them in JAX would compile for each shape."""
    return np.random.default_rng(np.asarray(jax.random.key_data(key)))


def is_traced(*values: object) -> bool:
    """Whether any leaf is abstract, so that its values can be neither checked nor handled in NumPy."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def inlined(function: F) -> F:
    """Halve the time that a function takes to trace under `grad` and `vmap`. It would unroll a `scan`, so have none.

    Each `jax.numpy` operation is a `jit` of its own, which every transformation would trace again.
    """
    return jax.disable_jit()(function)
