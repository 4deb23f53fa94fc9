"""Argument checks."""

import numpy as np


def require_counts(least: int, **values: object) -> None:
    """Raise unless each named argument is a whole number of at least `least`."""
    for name, value in values.items():
        if not isinstance(value, int | np.integer) or value < least:
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
