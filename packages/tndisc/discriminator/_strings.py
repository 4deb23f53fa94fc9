"""The bond carried through a few sites once for every Pauli string on them. Any short input is a sum of such strings.

Strings are numbered in the order of reading: the rightmost site is the most significant.
"""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact

from tndisc._common.tracing import inlined

from ._channels import Channels, as_vector, paulis

Matrices = Inexact[Array, "strings chi chi"]

_KRAUS_CHI = 8  # from here on, applying Kraus operators (χ³ a string) beats building each site's map (χ⁴)


@inlined
def string_values(bloch: Float[Array, "rows sites paulis"]) -> Float[Array, "rows strings"]:
    """The expectation of every Pauli string in product states."""
    values = jnp.ones((len(bloch), 1), bloch.dtype)
    for site in range(bloch.shape[1]):
        values = (bloch[:, site, :, None] * values[:, None, :]).reshape(len(bloch), -1)
    return values


@inlined
def string_states(channels: Channels, middle: int) -> Float[Array, "strings bond"]:
    """The bond state after the sites from `middle` on."""
    bond, states = len(channels.prior), channels.prior[None]
    if channels.kraus is not None and bond >= _KRAUS_CHI**2:
        matrices, inputs = _as_matrices(states, channels.kraus), paulis(channels.sites.shape[2])
        for kraus in reversed(jnp.unstack(channels.kraus)[middle:]):
            matrices = _through(matrices, kraus, inputs).reshape(-1, *matrices.shape[1:])
        return as_vector(matrices)
    for matrix in reversed(channels.site_maps()[middle:]):
        states = (states @ matrix.reshape(bond, -1)).reshape(-1, bond)
    return states


@inlined
def string_effects(channels: Channels, middle: int) -> Float[Array, "bond strings classes"]:
    """The class effects before the sites left of `middle`."""
    (classes, bond), columns = channels.effects.shape, channels.effects.T
    if channels.kraus is not None and bond >= _KRAUS_CHI**2:
        matrices, inputs = _as_matrices(channels.effects, channels.kraus), paulis(channels.sites.shape[2])
        for kraus in jnp.unstack(channels.kraus)[:middle]:
            adjoint = _through(matrices, kraus.conj().transpose(2, 1, 0, 3), inputs.mT)
            matrices = adjoint.swapaxes(0, 1).reshape(-1, *matrices.shape[1:])
        return as_vector(matrices).T.reshape(bond, -1, classes)
    for matrix in channels.site_maps()[:middle]:
        columns = (matrix.reshape(-1, bond) @ columns).reshape(bond, -1)
    return columns.reshape(bond, -1, classes)


def _as_matrices(vectors: Float[Array, "strings bond"], like: Array) -> Matrices:
    """The inverse of `as_vector`. A real model's states and effects start real."""
    chi = math.isqrt(vectors.shape[1])
    square = vectors.reshape(-1, chi, chi)
    return (square + square.mT) / 2 + 0.5j * (square - square.mT) if jnp.iscomplexobj(like) else square


def _through(
    matrices: Matrices, kraus: Inexact[Array, "chi outcomes chi 2"], inputs: Inexact[np.ndarray, "paulis 2 2"]
) -> Inexact[Array, "strings paulis chi chi"]:
    """Σ K (ρ ⊗ σ/2) K† over the outcomes, for each Hermitian ρ and each σ, as two matrix products."""
    count, chi = matrices.shape[:2]
    half = matrices.reshape(-1, chi) @ kraus.conj().transpose(2, 0, 1, 3).reshape(chi, -1)
    half = half.reshape(count, chi, chi, -1).swapaxes(1, 2).reshape(count * chi, -1)
    transposed = half @ jnp.einsum("apbi,mij->bpjma", kraus, inputs / 2).reshape(half.shape[1], -1)
    return transposed.reshape(count, chi, -1, chi).swapaxes(1, 2).conj()
