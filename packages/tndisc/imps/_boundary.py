"""The boundary vector from which a short burn-in comes closest to the half-infinite chain (Algorithm 4)."""

from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Inexact, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.tracing import host_generator, is_traced
from tndisc.manifold import Sphere, minimize_restarts, require_x64

from ._state import InfiniteMPS, burn, fixed_points

_RESTARTS = 16
# Smaller bonds are padded to this size, so that the optimiser is compiled once for all of them.
_PADDED = 8


class Boundary(eqx.Module):
    """`residual` is Algorithm 4's cost, the Frobenius distance left after the burn-in; `converged` says that the
    vector is at a minimum of it, which need not be zero."""

    vector: Inexact[Array, " chi"]
    residual: Float[Array, ""]
    converged: Bool[Array, ""]


def boundary_vector(state: InfiniteMPS, burn_in: int, key: PRNGKeyArray, *, length: int = 0) -> Boundary:
    """The unit vector to give to `window(state, length, boundary=..., burn_in=burn_in)`; real for a real state.

    `length` matters only for a cell of several sites, where it sets the site at which the burn-in ends.
    """
    require_x64()
    require_count("burn_in", burn_in, 0)
    require_count("length", length, 0)
    channel, target = _linearise(state, fixed_points(state), length % state.cell, burn_in)
    shape = (2, _RESTARTS, max(state.chi, _PADDED))
    # Compiling JAX's generator would take a third of this call's time, so it draws only for a traced key.
    noise = jax.random.normal(key, shape) if is_traced(key) else host_generator(key).normal(size=shape)
    # The padding starts at zero and has no gradient, so it stays there.
    found = _closest(channel, target, noise * (np.arange(shape[-1]) < state.chi))
    return Boundary(found.vector[: state.chi], found.residual, found.converged)


@partial(jax.jit, static_argnums=(2, 3))
def _linearise(state: InfiniteMPS, densities: Array, site: int, burn_in: int) -> tuple[Array, Array]:
    """The burn-in as one padded matrix, and its target."""
    chi, size = state.chi, max(state.chi, _PADDED)
    units = np.eye(chi**2).reshape(-1, chi, chi)
    images = jax.vmap(lambda unit: burn(state.tensors, unit, site, burn_in))(units)
    channel = jnp.pad(images.reshape(chi, chi, chi, chi), (0, size - chi)).reshape(size**2, size**2)
    return channel, jnp.pad(densities[site], (0, size - chi)).ravel()


@jax.jit
def _closest(channel: Array, target: Array, parts: Float[Array, "2 restarts size"]) -> Boundary:
    def squared_distance(vector: Array) -> Array:
        difference = jnp.outer(vector, vector.conj()).ravel() @ channel - target
        return (difference * difference.conj()).real.sum()

    starts = Sphere().nearby(parts[0] + 1j * parts[1] if jnp.iscomplexobj(channel) else parts[0])
    best = minimize_restarts(squared_distance, starts, Sphere(), max_steps=1000, tolerance=1e-8)
    return Boundary(best.point, jnp.sqrt(best.value), best.converged)
