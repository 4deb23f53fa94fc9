"""Mixtures of states as dense matrices: in the full basis of a few sites, or in the subspace that they occupy."""

import jax
import numpy as np
from jaxtyping import Float, Inexact

from ._window import Window, density_matrix

_ROWS_AT_ONCE = 4096
_LARGEST_SUPPORT = 256
_NEGLIGIBLE = 1e-8  # a direction with less of the states' weight is dropped
_MOST_DROPPED = 1e-3  # of a mixture's weight; its distance from the others changes by about as much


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


def mixtures_on_support(
    windows: Window, weights: Float[np.ndarray, "mixtures states"]
) -> Inexact[np.ndarray, "mixtures dim dim"] | None:
    """`mixed_density_matrices` in an orthonormal basis of the subspace that they occupy together, at any length.

    A window's rank is at most the product of its two end bonds, so that subspace stays small. Its basis grows site by
    site, as in the density matrix renormalisation group. The result is `None` if 256 dimensions do not hold the states.
    """
    tensors, weights = np.asarray(windows.tensors).swapaxes(0, 1), weights / weights.sum(axis=1, keepdims=True)
    rows, bond = tensors.shape[1:3]
    densities = [np.asarray(windows.boundary)]
    for tensor in tensors[:0:-1]:
        wide = tensor.reshape(rows, bond, -1)
        densities.insert(0, (tensor @ densities[0][:, None]).reshape(wide.shape) @ wide.conj().mT)

    # The sites so far, in the basis so far, for each value of the two end bonds: [state, basis, left, right].
    block = np.broadcast_to(np.eye(bond), (rows, 1, bond, bond))
    for tensor, density in zip(tensors, densities, strict=True):
        longer = (block.reshape(rows, -1, bond) @ tensor.reshape(rows, bond, -1)).reshape(rows, -1, bond, 2, bond)
        longer = longer.swapaxes(2, 3).reshape(rows, -1, bond**2)
        states = (longer.reshape(rows, -1, bond) @ density).reshape(longer.shape) @ longer.conj().mT
        shares, vectors = np.linalg.eigh(np.tensordot(weights.mean(axis=0), states, 1))
        basis = vectors[:, shares > _NEGLIGIBLE][:, -_LARGEST_SUPPORT:]
        block = basis.conj().T @ longer
    mixtures = basis.conj().T @ np.tensordot(weights, states, 1) @ basis
    traces = np.trace(mixtures, axis1=1, axis2=2).real
    return mixtures / traces[:, None, None] if traces.min() > 1 - _MOST_DROPPED else None
