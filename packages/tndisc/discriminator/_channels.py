"""Every form of the model as linear maps on the bond density matrix, so that one contraction serves them all.

    prior ─ site L-1 ─ site L-2 ─ … ─ site 0 ─ effect of each class
               │          │             │
             input      input         input

A Hermitian matrix H is stored as the real vector Re H + Im H. That keeps Tr(AB) as the dot product, so complex models
contract in real arithmetic too. The physical leg is in the Pauli basis, with Y last so that real data can drop it.
"""

import dataclasses
from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact, Int

from tndisc._common.tracing import inlined

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])  # I, X, Z, Y
_UNROLLED_STEPS = 8  # so few matrix products compile faster than a loop and its gradient


class Channels(eqx.Module):
    """A model, ready to contract.

    Attributes:
        prior: The bond state before the first site is read.
        sites: `sites[j, :, μ, :]` takes the bond state before site j (first axis) to that after it (last axis), when
            the site holds σ_μ / 2.
        effects: The class weights are the dot products of the final bond state with these.
        postselected: Whether the maps lose weight, so that class weights must be normalised.
        kraus: The same sites as Kraus operators (see `site_map`), where there are few. XLA drops the form not used.
        shared: The one map of all the sites, where they have the same. A gradient is far quicker in this form.
    """

    prior: Float[Array, " bond"]
    sites: Float[Array, "sites bond paulis bond"]
    effects: Float[Array, "classes bond"]
    postselected: bool = eqx.field(static=True)
    kraus: Inexact[Array, "sites chi outcomes chi 2"] | None = None
    shared: Float[Array, "bond paulis bond"] | None = None

    def repeated(self, of_site: Int[ArrayLike, " window"]) -> "Channels":
        """The channels of a window in which site j has the map `sites[of_site[j]]`."""
        sites, kraus = jax.tree.map(lambda array: array[of_site], (self.sites, self.kraus))
        return dataclasses.replace(self, sites=sites, kraus=kraus)

    def site_maps(self) -> Sequence[Float[Array, "bond paulis bond"]]:
        return jnp.unstack(self.sites) if self.shared is None else [self.shared] * len(self.sites)


def paulis(count: int) -> Inexact[np.ndarray, "count 2 2"]:
    return PAULIS if count == 4 else PAULIS[:count].real


@inlined
def as_vector(hermitian: Inexact[Array, "*batch chi chi"]) -> Float[Array, "*batch bond"]:
    return (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)


def as_real_map(images: Inexact[Array, "chi chi paulis chi chi"]) -> Float[Array, "bond paulis bond"]:
    """A site map on real vectors, from `images[b, c, μ]`, the image of |b><c| ⊗ σ_μ / 2."""
    real = images.real + images.imag.swapaxes(0, 1) if jnp.iscomplexobj(images) else images
    return real.reshape(real.shape[0] ** 2, real.shape[2], -1)


@inlined
def site_map(kraus: Inexact[Array, "chi outcomes chi 2"], n_paulis: int) -> Float[Array, "bond paulis bond"]:
    """The map of Kraus operators `kraus[new bond, discarded outcome, old bond, site]`."""
    chi, outcomes = kraus.shape[:2]
    # Plain matrix products throughout: XLA gives any other contraction, and its gradient, transposes of their own.
    by_bonds = kraus.transpose(2, 0, 1, 3).reshape(chi**2, -1)
    inputs = np.concatenate([np.kron(np.eye(outcomes), pauli / 2) for pauli in paulis(n_paulis)], axis=1)
    adjoint = jax.lax.optimization_barrier(by_bonds.conj().T)  # or XLA would fold this transpose into the product
    images = (by_bonds @ inputs).reshape(chi**2 * n_paulis, -1) @ adjoint
    return as_real_map(images.reshape(chi, chi, n_paulis, chi, chi).transpose(0, 3, 2, 1, 4))


def burn_in_state(
    boundary: Inexact[Array, " chi"], generator: Inexact[Array, "chi 2 chi"], steps: int
) -> Inexact[Array, "chi chi"]:
    """The prior: |R><R| after `steps` applications of V -> Σ_i G^i V G^i†."""

    @inlined
    def step(state: Array, _: None) -> tuple[Array, None]:
        emitted = generator.reshape(-1, len(state)) @ state
        return emitted.reshape(len(state), -1) @ generator.reshape(len(state), -1).conj().T, None

    start = jnp.outer(boundary, boundary.conj()).astype(jnp.result_type(boundary, generator))
    return jax.lax.scan(step, start, length=steps, unroll=0 < steps <= _UNROLLED_STEPS)[0]
