"""The boundary vector from which a short burn-in comes closest to the half-infinite chain (Algorithm 4)."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Inexact, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.compiling import call_compiled
from tndisc._common.tracing import require_x64
from tndisc.manifold import Sphere, minimize_restarts

from ._state import InfiniteMPS, window

_RESTARTS, _MAX_STEPS, _TOLERANCE = 16, 1000, 1e-8


class Boundary(eqx.Module):
    """The vector from which a burn-in starts.

    Attributes:
        residual: Algorithm 4's cost, the Frobenius distance that is left after the burn-in.
        converged: Whether the vector is at a minimum of that cost, which need not be zero.
    """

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
    return call_compiled(_closest, state, key, optimise=False, burn_in=burn_in, length=length or state.cell)


def _closest(state: InfiniteMPS, key: PRNGKeyArray, burn_in: int, length: int) -> Boundary:
    target = window(state, length).boundary

    def squared_distance(vector: Inexact[Array, " chi"]) -> Float[Array, ""]:
        gap = window(state, length, boundary=vector, burn_in=burn_in).boundary - target
        return jnp.vdot(gap, gap).real

    starts = Sphere().random(key, (_RESTARTS, len(target)), target.dtype)
    found = minimize_restarts(squared_distance, starts, Sphere(), max_steps=_MAX_STEPS, tolerance=_TOLERANCE)
    return Boundary(found.point, jnp.sqrt(found.value), found.converged)
