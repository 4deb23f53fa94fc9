"""The one compiled kernel of DMRG: a two-site pass along the chain at a fixed, padded bond dimension.

A pass always runs from left to right and returns the mirror image of its result, so the next pass is the way back.
With no Lanczos steps the same pass canonicalises a state, builds its environments, or compresses it.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact

from tndisc._common import linalg

KRYLOV = 8
# A density matrix's eigenvalues are rounding noise below this.
_NOISE = 1e-15


class Pass(NamedTuple):
    """The mirrored state, now right-canonical, with what the next pass needs and what this one saw."""

    tensors: Inexact[Array, "sites chi 2 chi"]
    environments: Inexact[Array, "sites-1 D chi chi"]
    energy: Float[Array, ""]
    discarded: Float[Array, ""]


@jax.jit
def sweep(
    tensors: Inexact[Array, "sites chi 2 chi"],
    environments: Inexact[Array, "sites-1 D chi chi"],
    mpo: Inexact[Array, "sites D D 2 2"],
    steps: ArrayLike,
    truncation: ArrayLike,
) -> Pass:
    """Improve each pair of sites in turn in a Krylov space of `steps` vectors; one vector leaves the pair as it is.

    `environments[i]` is the Hamiltonian to the right of sites i and i + 1, as [channel, bra, ket].
    """
    chi, channels = tensors.shape[1], mpo.shape[1]

    def update(carry: tuple[Array, Array], site: tuple[Array, ...]) -> tuple[tuple[Array, Array], tuple[Array, ...]]:
        left, centre = carry
        neighbour, right, first, second = site
        # Folding each MPO tensor into its environment makes every product with H two plain matrix products.
        # The sums over a few channels are written out because XLA fuses them, transposition included.
        h_left = (left[:, :, None, None, :, None] * first.transpose(0, 2, 1, 3)[:, None, :, :, None, :]).sum(0)
        h_left = h_left.reshape(2 * chi * channels, 2 * chi)
        h_right = second.transpose(1, 0, 3, 2)[:, :, :, None, :, None] * right.mT[:, None, None, :, None, :]
        h_right = h_right.sum(0).reshape(channels * 2 * chi, 2 * chi)

        def apply(pair: Array) -> Array:
            return ((h_left @ pair.reshape(2 * chi, -1)).reshape(2 * chi, -1) @ h_right).ravel()

        pair = centre @ neighbour.reshape(chi, 2 * chi)
        energy, pair = _lanczos(apply, pair.ravel(), steps)
        isometry, centre, discarded = _split(pair.reshape(2 * chi, 2 * chi), truncation)
        grown = isometry.conj().T @ (h_left @ isometry).reshape(2 * chi, -1)
        grown = grown.reshape(chi, channels, chi).swapaxes(0, 1)
        return (grown, centre.reshape(2 * chi, chi)), (isometry, left, energy, discarded)

    edge = jnp.zeros_like(environments[0]).at[-1, 0, 0].set(1)
    (_, centre), (isometries, lefts, energies, discarded) = jax.lax.scan(
        update, (edge, tensors[0].reshape(2 * chi, chi)), (tensors[1:], environments, mpo[:-1], mpo[1:])
    )
    swept = jnp.concatenate([isometries, centre[None]]).reshape(tensors.shape)
    return Pass(swept[::-1].swapaxes(1, 3), lefts[::-1, ::-1], energies[-1], discarded.max())


def _lanczos(apply: Callable[[Array], Array], start: Array, steps: ArrayLike) -> tuple[Array, Array]:
    """The lowest Ritz value and vector of a Hermitian map, from at most `steps` ≤ KRYLOV products."""

    def unfinished(state: tuple[Array, ...]) -> Array:
        count, _, norm, _, _, diagonal, _ = state
        # A vanishing norm means that the space is invariant, and a further vector would be noise.
        return (count < steps) & (norm > 1e-9 * jnp.abs(diagonal[0]))

    def extend(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, residual, norm, previous, basis, diagonal, norms = state
        vector = residual / norm
        image = apply(vector)
        value = (vector.conj() * image).real.sum()
        residual = image - value * vector - norm * previous
        # Without this a small space, as at the end of a product state, comes round again and its Ritz vector cancels.
        basis = basis.at[count].set(vector)
        residual -= (basis @ residual.conj()).conj() @ basis
        stored = basis, diagonal.at[count].set(value), norms.at[count].set(norm)
        return count + 1, residual, jnp.linalg.norm(residual), vector, *stored

    basis, zeros = jnp.zeros((KRYLOV, start.size), start.dtype), jnp.zeros(KRYLOV)
    first: tuple[Array, ...] = (jnp.array(0), start, jnp.linalg.norm(start), basis[0], basis, zeros, zeros)
    count, *_, basis, diagonal, norms = jax.lax.while_loop(unfinished, extend, first)
    # Unused rows are decoupled; lifting them above the first Ritz value keeps them out of the answer.
    diagonal = jnp.where(jnp.arange(KRYLOV) < count, diagonal, diagonal[0] + jnp.abs(diagonal[0]) + 1)
    values, vectors = linalg.eigh(jnp.diag(diagonal) + jnp.diag(norms[1:], -1) + jnp.diag(norms[1:], 1))
    return values[0], vectors[:, 0] @ basis


def _split(pair: Array, truncation: ArrayLike) -> tuple[Array, Array, Array]:
    """Factor a two-site tensor into an isometry and the normalised rest, and give the weight that was dropped.

    The eigenvectors of the density matrix cost half as much as an SVD.
    """
    chi = len(pair) // 2
    weights, vectors = linalg.eigh(pair @ pair.conj().T)
    tails = jnp.tri(2 * chi) @ weights
    keep = (jnp.arange(2 * chi) >= chi) & (tails > truncation) & (weights > _NOISE)
    isometry = (vectors * keep)[:, : chi - 1 : -1]
    rest = isometry.conj().T @ pair
    return isometry, rest / jnp.linalg.norm(rest), jnp.abs(jnp.where(keep, 0, weights).sum())
