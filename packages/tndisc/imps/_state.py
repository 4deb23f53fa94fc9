"""Infinite matrix product states, the fixed point of their transfer map, and their windows."""

from functools import partial, reduce

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Inexact

from tndisc._common import linalg
from tndisc._common.checks import require_count
from tndisc._common.compiling import call_compiled
from tndisc._common.tracing import is_traced
from tndisc.manifold import require_x64
from tndisc.tn_core import Window, transfer_matrix, transfer_right

_UNUSED_WEIGHT = 1e-8


class InfiniteMPS(eqx.Module):
    """A chain whose site j has the left-canonical tensor `tensors[j % cell]`, as [left, physical, right]."""

    tensors: Inexact[Array, "cell chi 2 chi"]

    def __check_init__(self) -> None:
        shape = np.shape(self.tensors)
        if len(shape) < 4 or shape[-2] != 2 or shape[-3] != shape[-1]:
            raise ValueError(f"an infinite MPS has tensors of shape [cell, chi, 2, chi], not {list(shape)}")
        if not is_traced(self.tensors):
            isometries = np.asarray(self.tensors).reshape(-1, 2 * self.chi, self.chi)
            if not np.allclose(isometries.conj().mT @ isometries, np.eye(self.chi), atol=1e-5):
                raise ValueError("an infinite MPS must be left-canonical: Σ_i A^i† A^i must be the identity")

    @property
    def cell(self) -> int:
        """The number of sites in the unit cell."""
        return self.tensors.shape[-4]

    @property
    def chi(self) -> int:
        """The bond dimension."""
        return self.tensors.shape[-1]


def fixed_points(state: InfiniteMPS) -> Inexact[Array, "cell chi chi"]:
    """The half-infinite density matrix on the bond to the left of each site of the cell.

    If the state is a cat and has several, this is the one that the maximally mixed state settles on.
    """
    require_x64()
    return call_compiled(_fixed_points, state.tensors, optimise=False)


def _fixed_points(tensors: Inexact[Array, "cell chi 2 chi"]) -> Inexact[Array, "cell chi chi"]:
    densities = solve_fixed_points(tensors, 1e-9, refine=True)
    return (densities + densities.conj().mT) / 2


def solve_fixed_points(tensors: Inexact[Array, "cell chi 2 chi"], damping: float, refine: bool) -> Array:
    """Solve ρ = T_R(ρ), Tr ρ = 1, as a linear system.

    Iterating would fail for an antiferromagnet, whose T has the eigenvalue -1. The damping keeps the system regular
    for cat states, whose eigenvalue 1 is degenerate. It biases ρ in first order, or in second after refinement.
    """
    chi, transfer = tensors.shape[1], reduce(jnp.matmul, jax.vmap(transfer_matrix)(tensors))
    trace = np.eye(chi).ravel()
    system = np.eye(chi**2) + np.outer(trace, trace) / chi - (1 - damping) * transfer
    density = linalg.solve(system, jnp.asarray((1 + damping) / chi * trace))
    if refine:
        density += linalg.solve(system, transfer @ density - density)
    densities = [density.reshape(chi, chi)]
    for tensor in tensors[:0:-1]:
        densities.append(transfer_right(tensor, densities[-1]))
    return jnp.stack(densities[:1] + densities[:0:-1])


def _burn(tensors: Array, density: Array, length: int, burn_in: int) -> Inexact[Array, "chi chi"]:
    """Carry a density matrix through sites length + burn_in - 1 down to `length`."""
    sites = np.arange(length, length + burn_in) % len(tensors)
    density = density.astype(jnp.result_type(tensors, density))
    return jax.lax.scan(lambda v, tensor: (transfer_right(tensor, v), None), density, tensors[sites], reverse=True)[0]


def window(
    state: InfiniteMPS, length: int, *, boundary: Inexact[ArrayLike, " chi"] | None = None, burn_in: int = 0
) -> Window:
    """Sites 0 to length - 1: of the infinite chain, or as a circuit prepares them from `boundary` after a burn-in."""
    require_x64()
    require_count("length", length, 1)
    require_count("burn_in", burn_in, 0)
    if boundary is not None and np.shape(boundary) != (state.chi,):
        raise ValueError(f"the boundary must be a vector of {state.chi} entries, not of shape {np.shape(boundary)}")
    return _window(state.tensors, boundary, length, burn_in)


@partial(jax.jit, static_argnums=(2, 3))
def _window(tensors: Array, boundary: Array | None, length: int, burn_in: int) -> Window:
    if boundary is None:
        density = _fixed_points(tensors)[length % len(tensors)]
    else:
        density = _burn(tensors, jnp.outer(boundary, boundary.conj()) / jnp.vdot(boundary, boundary), length, burn_in)
    return Window(tensors[np.arange(length) % len(tensors)], density)


def trim(state: InfiniteMPS) -> InfiniteMPS:
    """The state without the bond qubits that it does not use, down to one.

    Their part of the tensors is arbitrary, and would cost many gates. It changes shapes, so it cannot be traced.
    """
    weights, bases = np.linalg.eigh(fixed_points(state))
    chi = state.chi
    while chi > 2 and chi % 2 == 0 and weights[:, : -chi // 2].sum() < _UNUSED_WEIGHT:
        chi //= 2
    if chi == state.chi:
        return state
    kept = bases[..., -chi:]
    tensors = np.einsum("cax,caib,cby->cxiy", kept.conj(), state.tensors, np.roll(kept, -1, axis=0))
    left, _, right = np.linalg.svd(tensors.reshape(state.cell, 2 * chi, chi), full_matrices=False)
    return InfiniteMPS(jax.device_put((left @ right).reshape(tensors.shape)))
