"""One local minimisation of the energy density over left-canonical tensors.

Plain Riemannian descent crawls, because a change of A moves the state in proportion to the Schmidt values, which
span many decades. So each round runs L-BFGS in coordinates scaled by ρ^(-1/2), in which distances are nearly those
between states, and which leave out the gauge.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact, Int

from tndisc.manifold import Euclidean, Stiefel, minimize

from ._energy import finite_range_energy
from ._state import solve_fixed_points

# Steps before the coordinates are centred and scaled anew.
_ROUND = 30
# Small enough to leave the energy unbiased, and large enough to keep a cat state's gradient finite.
_DAMPING = 1e-12


class Descent(NamedTuple):
    """Where a minimisation stands. `residual` is the norm of the gradient in the scaled coordinates."""

    tensors: Inexact[Array, "cell chi 2 chi"]
    energy: Float[Array, ""]
    residual: Float[Array, ""]
    steps: Int[Array, ""]


@partial(jax.jit, static_argnames="reach")
def descend(
    tensors: Inexact[ArrayLike, "cell chi 2 chi"],
    mpo: Inexact[Array, "D D 2 2"],
    reach: int,
    residual: float,
    tolerance: float,
    max_steps: int,
) -> Descent:
    """Descend from `tensors` under terms of at most `reach` sites; `residual` guesses how far there is to go."""
    cell, chi, *_ = shape = jnp.shape(tensors)

    def one_round(now: Descent) -> Descent:
        isometries = now.tensors.reshape(cell, 2 * chi, chi)
        complement = jnp.linalg.qr(isometries, mode="complete")[0][..., chi:]
        densities = solve_fixed_points(now.tensors, _DAMPING, refine=False)
        weights, vectors = jnp.linalg.eigh(jnp.roll(densities, -1, axis=0))
        # Schmidt values below the present error mean nothing yet, so they must not set the scale.
        floor = jnp.clip((10 * now.residual) ** 2, 1e-14, 0.1)
        scale = vectors.conj().mT * jax.lax.rsqrt(jnp.abs(weights) + floor)[..., None]

        def chart(x: Array) -> Array:
            return Stiefel().retract(isometries, complement @ x @ scale).reshape(shape)

        def energy(x: Array) -> Array:
            moved = chart(x)
            return finite_range_energy(moved, solve_fixed_points(moved, _DAMPING, refine=False), mpo, reach)

        found = minimize(energy, jnp.zeros_like(scale), Euclidean(), max_steps=_ROUND, tolerance=tolerance, memory=20)
        # A high floor hides part of the gradient, so one round can only vouch for a tenfold gain.
        residual = jnp.maximum(found.residual, now.residual / 10)
        return Descent(chart(found.point), found.value, residual, now.steps + found.steps)

    start = Descent(jnp.asarray(tensors), jnp.array(jnp.inf, float), jnp.asarray(residual, float), jnp.int32(0))
    return jax.lax.while_loop(
        lambda now: (now.steps == 0) | ((now.residual > tolerance) & (now.steps < max_steps)), one_round, start
    )
