"""Argument checks and host-side helpers that the solvers share."""

from numbers import Integral

import jax
import numpy as np
from jaxtyping import PRNGKeyArray


def require_x64(what: str) -> None:
    """Raise unless JAX computes in 64-bit floats; `what` names the caller in the message."""
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise RuntimeError(
            f"{what} needs 64-bit floats: call jax.config.update('jax_enable_x64', True) or set JAX_ENABLE_X64=1"
        )


def require_count(name: str, value: object, least: int) -> None:
    """Raise unless `value` is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def host_generator(key: PRNGKeyArray) -> np.random.Generator:
    """A NumPy generator seeded by a JAX key, for starting points: drawing them in JAX would compile for each shape."""
    return np.random.default_rng(np.asarray(jax.random.key_data(key)))


def is_traced(*values: object) -> bool:
    """Whether any leaf is abstract, so that its values can be neither checked nor handled in NumPy."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))
