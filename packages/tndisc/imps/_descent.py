"""One local minimisation of the energy density, and how the minimum moves with the Hamiltonian."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact, Int

from tndisc.manifold import Euclidean, minimize

from ._chart import Chart, Coordinates

# Steps of L-BFGS before the coordinates are centred and scaled anew.
_ROUND = 30
# Curvatures below this share of the largest belong to symmetries or to unused bond indices, and get no derivative.
_FLAT = 1e-9


class Stop(NamedTuple):
    """A descent ends at the `tolerance` or after `max_steps`, and goes on towards `aim` for `spare_steps`."""

    tolerance: float
    max_steps: int
    aim: float = 0.0
    spare_steps: int = 0


class Descent(NamedTuple):
    """Where a minimisation stands. `residual` is the norm of the gradient in the coordinates of a `Chart`."""

    tensors: Inexact[Array, "cell chi 2 chi"]
    energy: Float[Array, ""]
    residual: Float[Array, ""]
    steps: Int[Array, ""]


@partial(jax.jit, static_argnames="reach")
def descend(
    tensors: Inexact[ArrayLike, "cell chi 2 chi"],
    residual: Float[ArrayLike, ""],
    mpo: Inexact[Array, "D D 2 2"],
    reach: int,
    stop: Stop,
) -> Descent:
    """Descend from `tensors` under terms of at most `reach` sites; `residual` guesses how far there is to go."""

    def goal(now: Descent) -> Array:
        return jnp.where(now.steps < stop.spare_steps, stop.aim, stop.tolerance)

    def one_round(now: Descent) -> Descent:
        chart = Chart.around(now.tensors, now.residual)
        energy, origin = partial(chart.energy, mpo=mpo, reach=reach), jnp.zeros_like(chart.scale)
        found = minimize(energy, origin, Euclidean(), max_steps=_ROUND, tolerance=goal(now), memory=20)
        # A high floor hides part of the gradient, so one round can only vouch for a tenfold gain.
        residual = jnp.maximum(found.residual, now.residual / 10)
        return Descent(chart.tensors(found.point), found.value, residual, now.steps + found.steps)

    def unfinished(now: Descent) -> Array:
        return (now.steps == 0) | ((now.residual > goal(now)) & (now.steps < stop.max_steps))

    start = Descent(jnp.asarray(tensors), jnp.array(jnp.inf, float), jnp.asarray(residual, float), jnp.int32(0))
    return jax.lax.while_loop(unfinished, one_round, start)


def follow_minimum(found: Descent, mpo: Inexact[Array, "D D 2 2"], reach: int) -> Descent:
    """The same minimum, with its derivatives in `mpo`: by the implicit function theorem, the gradient stays zero.

    The chart is held fixed. That fixes the gauge, and no Schmidt vector, degenerate or not, is differentiated.
    """
    chart = Chart.around(found.tensors, found.residual)
    is_complex = jnp.iscomplexobj(chart.scale)

    def coordinates(vector: Array) -> Coordinates:
        parts = vector.reshape(-1, *chart.scale.shape)
        return parts[0] + 1j * parts[1] if is_complex else parts[0]

    def energy(vector: Array) -> Array:
        return chart.energy(coordinates(vector), mpo, reach)

    def divide(times_hessian: Callable[[Array], Array], vector: Array) -> Array:
        hessian = jax.vmap(times_hessian)(jnp.eye(len(vector)))
        return jnp.linalg.pinv(hessian, rtol=_FLAT, hermitian=True) @ vector

    origin = jnp.zeros(chart.scale.size * (1 + is_complex))
    minimum = jax.lax.custom_root(jax.grad(energy), origin, lambda _, root: root, divide)
    return found._replace(tensors=chart.tensors(coordinates(minimum)), energy=energy(minimum))
