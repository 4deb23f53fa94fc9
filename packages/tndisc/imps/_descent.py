"""One local minimisation of the energy density, and how the minimum moves with the Hamiltonian."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact, Int

from tndisc._common import linalg
from tndisc._common.tracing import is_traced
from tndisc.manifold import Euclidean, minimize
from tndisc.tn_core import Chain, bulk_mpo

from ._chart import Chart, Coordinates

# Steps of L-BFGS before the coordinates are centred and scaled anew, and how many of them it remembers: more
# would cost time and save no step.
_ROUND, _MEMORY = 20, 8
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


class Problem(NamedTuple):
    """A chain in units of its own couplings, so that one tolerance serves every field."""

    mpo: np.ndarray | Array
    reach: int
    unit: np.ndarray | Array

    @classmethod
    def of(cls, chain: Chain) -> "Problem":
        coefficients = chain.coefficients if is_traced(chain) else np.asarray(chain.coefficients)
        total = jax.lax.stop_gradient(jnp.abs(coefficients).sum()) if is_traced(chain) else np.abs(coefficients).sum()
        unit = total + (total == 0)
        return cls(bulk_mpo(dataclasses.replace(chain, coefficients=coefficients / unit)), chain.reach, unit)


def descend(
    tensors: Inexact[ArrayLike, "cell chi 2 chi"],
    residual: Float[ArrayLike, ""],
    mpo: Inexact[np.ndarray | Array, "D D 2 2"],
    reach: int,
    stop: Stop,
) -> Descent:
    """Descend from `tensors` under terms of at most `reach` sites; `residual` guesses how far there is to go."""

    def goal(now: Descent) -> Array:
        return jnp.where(now.steps < stop.spare_steps, stop.aim, stop.tolerance)

    def one_round(now: Descent) -> Descent:
        chart = Chart.around(now.tensors, now.residual)
        energy, origin = partial(chart.energy, mpo=jnp.asarray(mpo), reach=reach), jnp.zeros_like(chart.scale)
        found = minimize(energy, origin, Euclidean(), max_steps=_ROUND, tolerance=goal(now), memory=_MEMORY)
        # A high floor hides part of the gradient, so one round can only vouch for a tenfold gain.
        residual = jnp.maximum(found.residual, now.residual / 10)
        return Descent(chart.tensors(found.point), found.value, residual, now.steps + found.steps)

    def unfinished(now: Descent) -> Array:
        return (now.steps == 0) | ((now.residual > goal(now)) & (now.steps < stop.max_steps))

    start = Descent(jnp.asarray(tensors), jnp.array(jnp.inf, float), jnp.asarray(residual, float), jnp.int32(0))
    return jax.lax.while_loop(unfinished, one_round, start)


def follow_minimum(found: Descent, problem: Problem) -> Descent:
    """The same minimum, with its derivatives in the MPO: by the implicit function theorem, the gradient stays zero.

    The chart is held fixed. That fixes the gauge, and no Schmidt vector, degenerate or not, is differentiated.
    """
    chart = Chart.around(found.tensors, found.residual)
    is_complex = jnp.iscomplexobj(chart.scale)

    def coordinates(vector: Array) -> Coordinates:
        parts = vector.reshape(-1, *chart.scale.shape)
        return parts[0] + 1j * parts[1] if is_complex else parts[0]

    def energy(vector: Array) -> Array:
        return chart.energy(coordinates(vector), jnp.asarray(problem.mpo), problem.reach)

    def divide(times_hessian: Callable[[Array], Array], vector: Array) -> Array:
        hessian = jax.vmap(times_hessian)(jnp.eye(len(vector)))
        curvatures, axes = linalg.eigh(jax.lax.stop_gradient(hessian))
        flat = jnp.abs(curvatures) <= _FLAT * jnp.abs(curvatures).max()
        inverse = axes * jnp.where(flat, 0, 1 / curvatures) @ axes.T
        return jax.lax.custom_linear_solve(lambda x: hessian @ x, vector, lambda _, b: inverse @ b, symmetric=True)

    origin = jnp.zeros(chart.scale.size * (1 + is_complex))
    minimum = jax.lax.custom_root(jax.grad(energy), origin, lambda _, root: root, divide)
    return found._replace(tensors=chart.tensors(coordinates(minimum)), energy=energy(minimum))
