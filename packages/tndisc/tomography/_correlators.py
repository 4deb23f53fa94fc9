"""A purified MPS as real matrices in the Pauli basis I, X, Z, Y, and its contraction with observables.

A Hermitian matrix H on the bond is stored as the real vector Re H + Im H, which keeps Tr(AB) as the dot product.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from tndisc._common.compiling import call_compiled
from tndisc._common.tracing import inlined, is_traced, require_x64

from ._state import PAULIS, PurifiedMPS

_COMMUTES = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])  # of each pair of Paulis
_PAULI_ROWS = PAULIS.mT.reshape(4, 4)  # [μ, (ket, bra)]


class Correlators(NamedTuple):
    """Tr(ρ σ_μ0 σ_μ1 …) is `left @ sites[0, :, μ0] @ sites[1, :, μ1] … @ right`."""

    sites: Float[Array, "sites bond 4 bond"]
    right: Float[Array, " bond"]

    @property
    def left(self) -> Float[np.ndarray, " bond"]:
        return np.eye(round(len(self.right) ** 0.5)).ravel()


class Observables(NamedTuple):
    """Observables that differ only at their left end, as a matrix product in the Pauli basis I, X, Z, Y.

    The coefficient of the string σ_μ0 σ_μ1 … in observable k is `left[k] @ sites[0, :, μ0] @ … @ right`. Each
    expectation is divided by that of the operator with `norm` at its left end: the identity, or the chance of
    passing a postselection.
    """

    left: Float[np.ndarray, "observables bond"]
    sites: Float[np.ndarray, "sites bond 4 bond"]
    right: Float[np.ndarray, " bond"]
    norm: Float[np.ndarray, " bond"]


@inlined
def correlators(state: PurifiedMPS) -> Correlators:
    """The state's matrices, with its noise."""
    tensors, edge = jnp.asarray(state.tensors), jnp.asarray(state.edge)
    length, chi = tensors.shape[:2]
    ket = tensors.transpose(0, 1, 3, 2)
    pairs = ket[:, :, None, :, None, :, None] * ket.conj()[:, None, :, None, :, None, :]
    # A Pauli error flips the sign of the Paulis that it does not commute with.
    rows = _PAULI_ROWS.T * (_COMMUTES @ state.pauli_errors)
    images = (pairs.reshape(-1, 4) @ rows).reshape(length, chi**2, chi, chi, 4)
    sites = (images.real + images.imag.swapaxes(2, 3)).reshape(length, chi**2, chi**2, 4).mT
    boundary = edge @ edge.conj().T
    return Correlators(sites, (boundary.real + boundary.imag).ravel())


def contracted(state: Correlators, observables: Observables) -> Float[Array, " observables"]:
    """`expectations`, in a state that is given by its matrices."""

    @inlined
    def step(joint: Float[Array, "bond other"], site: Any) -> tuple[Array, None]:
        ours, theirs = site
        return (ours @ joint).reshape(len(ours), -1) @ theirs.reshape(len(theirs), -1).T, None

    start = jnp.outer(state.right, jnp.asarray(observables.right))
    ends = state.left @ jax.lax.scan(step, start, (state.sites, observables.sites), reverse=True)[0]
    return observables.left @ ends / (observables.norm @ ends)


def _expectations(state: PurifiedMPS, observables: Observables) -> Array:
    return contracted(correlators(state), observables)


def expectations(state: PurifiedMPS, observables: Observables) -> Float[np.ndarray | Array, " observables"]:
    """The expectation of each observable in the state. The result is a NumPy array, except under a transformation."""
    require_x64()
    if len(observables.sites) != len(state.tensors):
        raise ValueError(
            f"the observables are on {len(observables.sites)} sites, and the state on {len(state.tensors)}"
        )
    found = call_compiled(_expectations, state, observables, optimise=False)
    return found if is_traced(found) else np.array(found)
