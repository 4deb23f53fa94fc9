"""The energy density of a left-canonical iMPS (Algorithm 3, for any lower-triangular MPO)."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact

from tndisc._common import linalg
from tndisc._common.tracing import is_traced
from tndisc.manifold import require_x64
from tndisc.tn_core import transfer_matrix, transfer_mpo

from ._state import InfiniteMPS, fixed_points


def energy_density(state: InfiniteMPS, mpo: Inexact[ArrayLike, "D D 2 2"]) -> Float[Array, ""]:
    """The energy per site under a lower-triangular MPO with identities in its two corners, such as `bulk_mpo`'s.

    Other diagonal entries give interactions that decay exponentially; their norm must be below 1.
    """
    require_x64()
    shape = np.shape(mpo)
    if len(shape) != 4 or shape[0] != shape[1] or shape[0] < 2 or shape[2:] != (2, 2):
        raise ValueError(f"the MPO must be one tensor of shape [D, D, 2, 2], as from bulk_mpo, not {list(shape)}")
    if not is_traced(mpo):
        values = np.asarray(mpo)
        if values[np.triu_indices(len(values), 1)].any() or not np.allclose(values[[0, -1], [0, -1]], np.eye(2)):
            raise ValueError("the MPO must be lower triangular, with the identity as its first and last diagonal entry")
        if any(np.linalg.norm(values[w, w], 2) >= 1 for w in range(1, len(values) - 1)):
            raise ValueError("the MPO's inner diagonal entries must have norm below 1, so that interactions decay")
    return _energy_density(state, mpo)


@jax.jit
def _energy_density(state: InfiniteMPS, mpo: Array) -> Array:
    """Solve E_w = T_L(E_w, W_ww) + Σ_{v > w} T_L(E_v, W_vw) for each channel w, from the last one down."""
    tensors, size = state.tensors, state.cell * state.chi**2
    shift = np.roll(np.eye(state.cell), 1, axis=1)

    def solve_channel(environments: Array, w: Array) -> tuple[Array, None]:
        source = jnp.roll(_advance(tensors, environments, mpo)[:, w], 1, axis=0)
        transfers = jax.vmap(transfer_matrix, (0, None))(tensors, mpo[w, w])
        around = jnp.einsum("cd,cab->dbca", shift, transfers).reshape(size, size)
        solved = linalg.solve(jnp.eye(size) - around, source.mT.ravel())
        return environments.at[:, w].set(solved.reshape(source.shape).mT), None

    environments, _ = jax.lax.scan(solve_channel, _unstarted(tensors, mpo), jnp.arange(len(mpo) - 2, 0, -1))
    return _finished_terms(tensors, environments, mpo, fixed_points(state))


def finite_range_energy(tensors: Array, densities: Array, mpo: Array, reach: int) -> Float[Array, ""]:
    """The same for terms of at most `reach` sites, whose equations substitution solves, as in Algorithm 3."""
    environments = _unstarted(tensors, mpo)
    for _ in range(reach - 1):
        environments = jnp.roll(_advance(tensors, environments, mpo.at[:, 0].set(0)), 1, axis=0)
    return _finished_terms(tensors, environments, mpo, densities)


def _unstarted(tensors: Array, mpo: Array) -> Inexact[Array, "cell D chi chi"]:
    """Environments to the left of each site with only the last channel filled: the identity, by canonical form."""
    cell, chi = tensors.shape[:2]
    environments = np.zeros((cell, len(mpo), chi, chi), jnp.result_type(tensors, mpo))
    environments[:, -1] = np.eye(chi)
    return jnp.asarray(environments)


_advance = jax.vmap(transfer_mpo, (0, 0, None))


def _finished_terms(tensors: Array, environments: Array, mpo: Array, densities: Array) -> Array:
    """e0: the terms that end on a site, weighted by the density matrix to its right, averaged over the cell."""
    finished = _advance(tensors, environments, mpo[:, :1])[:, 0]
    return (finished * jnp.roll(densities, -1, axis=0).mT).sum().real / len(tensors)
