"""The handling of arguments."""

import jax
import numpy as np
from jaxtyping import PRNGKeyArray


def require_counts(least: int, **values: object) -> None:
    """Raise unless each named argument is a whole number of at least `least`."""
    for name, value in values.items():
        if not isinstance(value, int | np.integer) or value < least:
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def seeded(key: PRNGKeyArray) -> np.random.Generator:
    """The NumPy generator that draws a solver's starting points."""
    return np.random.default_rng(jax.device_get(jax.random.key_data(key)))
