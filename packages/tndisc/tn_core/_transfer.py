"""Transfer maps (Appendix A), for tensors A[left, physical, right].

An environment on the left of a site is E[bra, ket]; a density matrix on its right is V[ket, bra]; together on one
bond they give Tr(E V).
"""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Inexact


def transfer_right(tensor: Inexact[ArrayLike, "l 2 r"], density: Inexact[ArrayLike, "r r"]) -> Inexact[Array, "l l"]:
    """T_R: V -> Σ_i A^i V A^i†, which carries a density matrix one site to the left."""
    return jnp.einsum("aib,bd,cid->ac", tensor, density, jnp.conj(tensor))


def transfer_left(
    tensor: Inexact[ArrayLike, "l 2 r"],
    environment: Inexact[ArrayLike, "l l"],
    operator: Inexact[ArrayLike, "2 2"] | None = None,
) -> Inexact[Array, "r r"]:
    """T_L: E -> Σ_ij <i|O|j> A^i† E A^j, which carries an environment one site to the right."""
    ket = tensor if operator is None else jnp.einsum("ij,cjd->cid", operator, tensor)
    return jnp.einsum("aib,ac,cid->bd", jnp.conj(tensor), environment, ket)


def transfer_mpo(
    tensor: Inexact[ArrayLike, "l 2 r"],
    environments: Inexact[ArrayLike, "D l l"],
    mpo: Inexact[ArrayLike, "D D 2 2"],
) -> Inexact[Array, "D r r"]:
    """T_L through one MPO tensor: E_w -> Σ_v T_L(E_v, W_vw), with one environment for each channel."""
    return jnp.einsum("aib,vac,vwij,cjd->wbd", jnp.conj(tensor), environments, mpo, tensor)


def transfer_matrix(
    tensor: Inexact[ArrayLike, "l 2 r"], operator: Inexact[ArrayLike, "2 2"] | None = None
) -> Inexact[Array, "l*l r*r"]:
    """The matrix T with `T @ V.ravel()` equal to T_R(V) and `E.T.ravel() @ T` equal to the transpose of T_L(E)."""
    ket = tensor if operator is None else jnp.einsum("ij,ajb->aib", operator, tensor)
    left, _, right = jnp.shape(tensor)
    return jnp.einsum("aib,cid->acbd", ket, jnp.conj(tensor)).reshape(left**2, right**2)
