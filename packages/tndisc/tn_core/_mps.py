"""Finite matrix product states, stored as one zero-padded array so that any chain is one `scan`."""

from collections.abc import Sequence
from itertools import pairwise

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact

from tndisc._common import linalg

from ._transfer import transfer_mpo


class FiniteMPS(eqx.Module):
    """A normalised state ψ[i0, i1, ...] = (A0^i0 A1^i1 ...)[0, 0] in left-canonical form.

    Each bond uses its first few indices and is zero beyond them, so Σ_i A^i† A^i projects on the indices in use.
    Build one from arbitrary tensors with `left_canonical`.
    """

    tensors: Inexact[Array, "sites chi 2 chi"]

    @property
    def sites(self) -> int:
        """The length of the chain."""
        return self.tensors.shape[-4]

    @property
    def bond_dimensions(self) -> tuple[int, ...]:
        """The number of indices in use on each bond, the two outer bonds included."""
        used = np.asarray(self.tensors).any(axis=(1, 2))
        return (1, *map(int, (used * np.arange(1, used.shape[1] + 1)).max(axis=1)))


def pad_bonds(tensor: np.ndarray, bond: int) -> np.ndarray:
    """Tensors [..., left, 2, right] with both bonds filled up with zeros."""
    *batch, left, _, right = tensor.shape
    padded = np.zeros((*batch, bond, 2, bond), tensor.dtype)
    padded[..., :left, :, :right] = tensor
    return padded


def left_canonical(tensors: Sequence[ArrayLike] | Inexact[ArrayLike, "sites chi 2 chi"]) -> FiniteMPS:
    """The normalised state of any tensors [left, 2, right], whose outer bonds are read at index 0."""
    arrays = [np.asarray(tensor) for tensor in tensors]  # type: ignore[union-attr]
    shapes = [array.shape for array in arrays]
    if not shapes or any(len(s) != 3 or s[1] != 2 for s in shapes) or any(a[2] != b[0] for a, b in pairwise(shapes)):
        raise ValueError(f"MPS tensors must be [left, 2, right] with matching bonds, not of shapes {shapes}")
    arrays[-1] = arrays[-1][:, :, :1]
    isometries, rest = [], np.eye(1, shapes[0][0])
    for array in arrays:
        isometry, rest = np.linalg.qr(np.tensordot(rest, array, 1).reshape(-1, array.shape[2]))
        norm = np.linalg.norm(rest)
        if not 0 < norm < np.inf:
            raise ValueError("these MPS tensors cannot be normalised: their state is zero or not finite")
        rest = rest / norm
        isometries.append(isometry.reshape(-1, 2, isometry.shape[1]))
    isometries[-1] = isometries[-1] * rest  # the global phase
    bond = max(isometry.shape[2] for isometry in isometries)
    return FiniteMPS(jax.device_put(np.stack([pad_bonds(isometry, bond) for isometry in isometries])))


def schmidt_values(mps: FiniteMPS) -> Float[Array, "sites-1 chi"]:
    """The Schmidt values of each inner bond, largest first: with the tensors, they fix every canonical form."""

    def step(centre: Array, tensor: Array) -> tuple[Array, Array]:
        # The singular values of M are the upper eigenvalues of [[0, M], [M†, 0]]. Those of M M† lose half the digits.
        chi = len(tensor)
        corner = jnp.pad((tensor @ centre).reshape(chi, -1), [(0, 2 * chi), (chi, 0)])
        values, vectors = (x[..., : -chi - 1 : -1] for x in linalg.eigh(corner + corner.conj().T))
        return vectors[:chi] * values * 2**0.5, jnp.maximum(values, 0)

    edge = jnp.zeros_like(mps.tensors[0, :, 0]).at[0, 0].set(1)
    return jax.lax.scan(step, edge, mps.tensors[1:], reverse=True)[1]


@jax.jit
def expectation(mps: FiniteMPS, mpo: Inexact[ArrayLike, "sites D D 2 2"]) -> Float[Array, ""]:
    """<ψ|O|ψ> for the Hermitian operator in the [last, 0] entry of the MPO's product."""
    mpo = jnp.asarray(mpo)
    if mpo.ndim != 5 or len(mpo) != mps.sites:
        raise ValueError(f"the MPO must have shape [{mps.sites}, D, D, 2, 2] for this state, not {list(mpo.shape)}")
    bond = mps.tensors.shape[1]
    edge = jnp.zeros((mpo.shape[1], bond, bond), jnp.result_type(mps.tensors, mpo)).at[-1, 0, 0].set(1)
    end, _ = jax.lax.scan(lambda left, site: (transfer_mpo(site[0], left, site[1]), None), edge, (mps.tensors, mpo))
    return end[0, 0, 0].real
