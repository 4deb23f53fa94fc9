"""Riemannian L-BFGS, built for `vmap` and for a short compile.

The line search is part of the main loop: each pass tries one point, then either moves there or shortens the step.
So the cost is traced once, and no member of a batch waits for another's line search.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Float, Int, PyTree

from ._geometry import Manifold
from ._trees import project, retract, riemannian_gradient

Vector = Float[Array, " n"]
Scalar = Float[Array, ""]

_SUFFICIENT_DECREASE = 1e-4
_SHORTEST_STEP = 1e-10


class Solution(eqx.Module):
    """Where a solver stopped.

    Attributes:
        point: The best point found.
        value: The cost there.
        residual: The norm of the Riemannian gradient there.
        steps: How many times the cost was evaluated.
        converged: Whether the residual is within the tolerance.
    """

    point: PyTree
    value: Float[Array, "*batch"]
    residual: Float[Array, "*batch"]
    steps: Int[Array, "*batch"]
    converged: Bool[Array, "*batch"]


class _Memory(NamedTuple):
    """The inverse Hessian in the compact form of Byrd, Nocedal and Schnabel, in a ring buffer."""

    moves: Float[Array, "m n"]
    changes: Float[Array, "m n"]
    inverse: Float[Array, "m m"]  # of the triangular matrix of moves[i] . changes[j], i no later than j
    curvatures: Float[Array, " m"]
    scale: Scalar
    slot: Int[Array, ""]

    def add(self, move: Vector, change: Vector, usable: Bool[Array, ""]) -> "_Memory":
        curvature = move @ change
        convex = usable & (curvature > 1e-10 * jnp.linalg.norm(move) * jnp.linalg.norm(change))
        here = convex & (jnp.arange(len(self.curvatures)) == self.slot)
        kept = jnp.where(here[:, None] | here, 0, self.inverse)
        column = (here - kept @ (self.moves @ change)) / curvature
        return _Memory(
            moves=jnp.where(here[:, None], move, self.moves),
            changes=jnp.where(here[:, None], change, self.changes),
            inverse=jnp.where(here, column[:, None], kept),
            curvatures=jnp.where(here, curvature, self.curvatures),
            # Where the cost curves downwards there is nothing to learn but to step further.
            scale=jnp.where(convex, curvature / (change @ change), jnp.where(usable, 2, 1) * self.scale),
            slot=(self.slot + convex) % len(self.curvatures),
        )

    def apply(self, gradient: Vector) -> Vector:
        alpha = self.inverse @ (self.moves @ gradient)
        scaled = self.scale * (gradient - alpha @ self.changes)
        return scaled + ((self.curvatures * alpha - self.changes @ scaled) @ self.inverse) @ self.moves


class _State(NamedTuple):
    point: PyTree
    value: Scalar
    gradient: Vector
    direction: Vector
    length: Scalar
    memory: _Memory
    steps: Int[Array, ""]


def _real_coordinates(like: PyTree) -> tuple[Callable[[PyTree], Vector], Callable[[Vector], PyTree]]:
    """Maps between a pytree of real and complex arrays and one real vector."""

    def parts(tree: PyTree) -> PyTree:
        return jax.tree.map(lambda x: jnp.stack([x.real, x.imag]) if jnp.iscomplexobj(x) else x, tree)

    def unflatten(vector: Vector) -> PyTree:
        return jax.tree.map(lambda x, y: y[0] + 1j * y[1] if jnp.iscomplexobj(x) else y, like, unravel(vector))

    unravel = ravel_pytree(parts(like))[1]
    return lambda tree: ravel_pytree(parts(tree))[0], unflatten


def minimize(
    cost: Callable[..., Scalar],
    start: PyTree,
    manifolds: PyTree[Manifold],
    args: tuple[Any, ...] = (),
    *,
    max_steps: int | Int[Array, ""] = 500,
    tolerance: float | Scalar = 1e-6,
    memory: int = 12,
) -> Solution:
    """Minimise `cost(point, *args)` over a product of manifolds. Call it inside `jit`; `vmap` it freely.

    Args:
        start: A point on the manifolds: a pytree of real or complex arrays.
        manifolds: A `Manifold`, or a pytree of them that is a prefix of `start`.
        max_steps: The most evaluations of the cost after the first. It may be traced.
        tolerance: The gradient norm at which to stop. It may be traced.
        memory: How many past steps shape the next.
    """
    start = jax.tree.map(jnp.asarray, start)
    flatten, unflatten = _real_coordinates(start)

    def tangent(point: PyTree, vector: Vector) -> Vector:
        return flatten(project(manifolds, point, unflatten(vector)))

    def unfinished(state: _State) -> Bool[Array, ""]:
        searching = (jnp.linalg.norm(state.gradient) > tolerance) & (state.length > _SHORTEST_STEP)
        return (state.steps == 0) | (searching & (state.steps <= max_steps))

    def step(state: _State) -> _State:
        # The opening pass has no direction yet: it only evaluates the start.
        opening = state.steps == 0
        move = state.length * state.direction
        point = retract(manifolds, state.point, unflatten(move))
        value, raw = jax.value_and_grad(cost)(point, *args)
        gradient = flatten(riemannian_gradient(manifolds, point, raw))
        slope, rise = state.gradient @ move, value - state.value
        # Near a minimum the decrease drowns in rounding before the gradient does: then a flatter slope will do.
        level = (rise <= 4 * jnp.finfo(value.dtype).eps * jnp.abs(value)) & (jnp.abs(gradient @ move) < -0.9 * slope)
        accept = opening | (((rise <= _SUFFICIENT_DECREASE * slope) | level) & jnp.isfinite(gradient @ gradient))

        move, change = jax.vmap(tangent, (None, 0))(point, jnp.stack([move, gradient - state.gradient]))
        history = state.memory.add(move, change, accept & ~opening)
        direction = -tangent(point, history.apply(gradient))
        direction /= jnp.maximum(1, jnp.linalg.norm(direction))  # every manifold here has features of size one

        shorter = jnp.clip(jnp.nan_to_num(slope / (2 * (slope - rise))), 0.1, 0.5) * state.length
        moved = (point, value, gradient, direction, jnp.ones_like(shorter))
        stayed = (state.point, state.value, state.gradient, state.direction, shorter)
        point, value, gradient, direction, length = jax.tree.map(lambda a, b: jnp.where(accept, a, b), moved, stayed)
        return _State(point, value, gradient, direction, length, history, state.steps + 1)

    zero = jnp.zeros_like(flatten(start))
    one, count = jnp.ones((), zero.dtype), jnp.zeros((), jnp.int32)
    rows = jnp.zeros((memory, zero.size), zero.dtype)
    empty = _Memory(rows, rows, jnp.zeros((memory, memory), zero.dtype), jnp.zeros(memory, zero.dtype), one, count)
    final = jax.lax.while_loop(unfinished, step, _State(start, jnp.inf * one, zero, zero, one, empty, count))
    residual = jnp.linalg.norm(final.gradient)
    return Solution(final.point, final.value, residual, final.steps, residual <= tolerance)


def minimize_restarts(
    cost: Callable[..., Scalar],
    starts: PyTree,
    manifolds: PyTree[Manifold],
    args: tuple[Any, ...] = (),
    *,
    max_steps: int | Int[Array, ""] = 500,
    tolerance: float | Scalar = 1e-6,
    memory: int = 12,
) -> Solution:
    """`minimize` from each start along the first axis of `starts`, as one batch; the solution of lowest cost."""
    solutions = jax.vmap(
        lambda start: minimize(cost, start, manifolds, args, max_steps=max_steps, tolerance=tolerance, memory=memory)
    )(starts)
    best = jnp.argmin(jnp.where(jnp.isnan(solutions.value), jnp.inf, solutions.value))
    return jax.tree.map(lambda x: x[best], solutions)
