"""Mixtures of states as dense matrices, for the few sites on which those fit."""

import jax
import numpy as np
from jaxtyping import Float, Inexact

from ._window import Window, density_matrix

_ROWS_AT_ONCE = 4096


def mixed_density_matrices(
    states: Inexact[np.ndarray, "states sites 2"] | Window, weights: Float[np.ndarray, "mixtures states"]
) -> Inexact[np.ndarray, "mixtures dim dim"]:
    """The density matrix of each mixture of some product states, or of a stack of windows. Each has unit trace."""
    if isinstance(states, Window):
        total = np.tensordot(weights, np.asarray(jax.vmap(density_matrix)(states)), 1)
    else:
        total = np.zeros((len(weights), *[2 ** states.shape[1]] * 2), np.result_type(states, float))
        for rows in np.array_split(np.arange(len(states)), len(states) // _ROWS_AT_ONCE + 1):
            vectors = np.ones((len(rows), 1))
            for site in states[rows].swapaxes(0, 1):
                vectors = (vectors[:, :, None] * site[:, None, :]).reshape(len(rows), -1)
            total += (weights[:, None, rows] * vectors.T) @ vectors.conj()
    return total / np.trace(total, axis1=1, axis2=2)[:, None, None]
