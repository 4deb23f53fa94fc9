"""Riemannian L-BFGS, built for `vmap` and for a short compile.

The line search is part of the main loop: each pass tries one point, then either moves there or shortens the step.
So the cost is traced once, and no member of a batch waits for another's line search. XLA's compile time grows with the
number of operations, so inner products are taken several at a time, as matrix products.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Float, Int, PyTree

from tndisc._common.tracing import inlined

from ._geometry import Manifold
from ._trees import project, retract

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

    def add(self, move: Vector, change: Vector, products: Float[Array, "2 2"], usable: Bool[Array, ""]) -> "_Memory":
        """The memory with one more step. `products` are those of `move` and `change` with each other."""
        curvature = products[0, 1]
        convex = usable & (curvature > 1e-10 * jnp.sqrt(products[0, 0] * products[1, 1]))
        here = convex & (jnp.arange(len(self.curvatures)) == self.slot)
        kept = jnp.where(here[:, None] | here, 0, self.inverse)
        moves = jnp.where(here[:, None], move, self.moves)
        column = (here[:, None] - kept @ (moves @ change[:, None])) / curvature
        return _Memory(
            moves=moves,
            changes=jnp.where(here[:, None], change, self.changes),
            inverse=jnp.where(here, column, kept),
            curvatures=jnp.where(here, curvature, self.curvatures),
            # Where the cost curves downwards there is nothing to learn but to step further.
            scale=jnp.where(convex, curvature / products[1, 1], jnp.where(usable, 2, 1) * self.scale),
            slot=(self.slot + convex) % len(self.curvatures),
        )

    def apply(self, gradient: Vector) -> Vector:
        alpha = gradient[None] @ self.moves.T @ self.inverse.T
        scaled = self.scale * (gradient - alpha @ self.changes)
        return (scaled + (self.curvatures * alpha - scaled @ self.changes.T) @ self.inverse @ self.moves)[0]


class _State(NamedTuple):
    point: PyTree
    value: Scalar
    gradient: Vector
    residual: Scalar  # the gradient's norm
    direction: Vector
    slope: Scalar  # of the cost along the direction
    length: Scalar  # of the next step, in units of the direction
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


class _Descent(NamedTuple):
    """One minimisation, as the parts of its loop."""

    cost: Callable[[PyTree], Scalar]
    manifolds: PyTree[Manifold]
    max_steps: int | Int[Array, ""]
    tolerance: float | Scalar

    @staticmethod
    def begin(start: PyTree, memory: int) -> _State:
        start = jax.tree.map(jnp.asarray, start)
        zero = jnp.zeros_like(_real_coordinates(start)[0](start))
        one, count = jnp.ones((), zero.dtype), jnp.zeros((), jnp.int32)
        rows = jnp.zeros((memory, zero.size), zero.dtype)
        empty = _Memory(rows, rows, jnp.zeros((memory, memory), zero.dtype), jnp.zeros(memory, zero.dtype), one, count)
        return _State(start, jnp.inf * one, zero, jnp.inf * one, zero, 0 * one, one, empty, count)

    def unfinished(self, state: _State) -> Bool[Array, ""]:
        searching = (state.residual > self.tolerance) & (state.length > _SHORTEST_STEP)
        return (state.steps == 0) | (searching & (state.steps <= self.max_steps))

    def step(self, state: _State) -> _State:
        """Try one point. A finished descent stays as it is, so that the others of its batch can go on."""
        move = state.length * state.direction
        point = inlined(retract)(self.manifolds, state.point, _real_coordinates(state.point)[1](move))
        return self._judge(state, move, point, *jax.value_and_grad(self.cost)(point))

    @inlined
    def _judge(self, state: _State, move: Vector, point: PyTree, value: Scalar, raw: PyTree) -> _State:
        """Go to the point if its cost is low enough, and otherwise shorten the step. `raw` is JAX's gradient there."""
        flatten, unflatten = _real_coordinates(state.point)
        # The opening pass has no direction yet: it only evaluates the start.
        running, opening = self.unfinished(state), state.steps == 0

        def tangent(vector: Vector) -> Vector:
            return flatten(project(self.manifolds, point, unflatten(vector)))

        ascent = flatten(jax.tree.map(jnp.conj, raw))  # JAX gives the conjugate for a complex input
        vectors = jax.vmap(tangent)(jnp.vstack([move, ascent - state.gradient, ascent]))
        (move, change, gradient), products = vectors, jnp.inner(vectors, vectors)
        slope, rise = state.length * state.slope, value - state.value
        # Near a minimum the decrease drowns in rounding before the gradient does: then a flatter slope will do.
        level = (rise <= 4 * jnp.finfo(value.dtype).eps * jnp.abs(value)) & (jnp.abs(products[0, 2]) < -0.9 * slope)
        decreased = running & ((rise <= _SUFFICIENT_DECREASE * slope) | level) & jnp.isfinite(products[2, 2])

        history = state.memory.add(move, change, products[:2, :2], decreased & ~opening)
        direction = -tangent(history.apply(gradient))
        (squared, new_slope) = jnp.inner(direction, jnp.vstack([direction, gradient]))
        longest = jax.lax.rsqrt(jnp.maximum(1, squared))  # every manifold here has features of size one
        shrink = jnp.where(running, jnp.clip(jnp.nan_to_num(slope / (2 * (slope - rise))), 0.1, 0.5), 1)
        moved = (point, value, gradient, jnp.sqrt(products[2, 2]), direction, new_slope, longest)
        stayed = (*state[:6], shrink * state.length)
        chosen = jax.tree.map(lambda a, b: jnp.where(opening | decreased, a, b), moved, stayed)
        return _State._make((*chosen, history, state.steps + running))

    def solution(self, state: _State) -> Solution:
        return Solution(state.point, state.value, state.residual, state.steps, state.residual <= self.tolerance)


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
    descent = _Descent(lambda point: cost(point, *args), manifolds, max_steps, tolerance)
    return descent.solution(jax.lax.while_loop(descent.unfinished, descent.step, descent.begin(start, memory)))


def minimize_each(
    cost: Callable[..., Scalar],
    starts: PyTree,
    manifolds: PyTree[Manifold],
    args: tuple[Any, ...] = (),
    *,
    max_steps: int | Int[Array, ""] = 500,
    tolerance: float | Scalar = 1e-6,
    memory: int = 12,
) -> Solution:
    """`minimize` for each entry along the first axis of `starts` and of `args`: its `vmap`, traced in half the time."""

    def step(state: _State, args: tuple[Any, ...]) -> _State:
        return descent._replace(cost=lambda point: cost(point, *args)).step(state)

    descent = _Descent(cost, manifolds, max_steps, tolerance)
    initial = jax.vmap(lambda start: descent.begin(start, memory))(starts)
    final = jax.lax.while_loop(
        lambda now: descent.unfinished(now).any(), lambda now: jax.vmap(step)(now, args), initial
    )
    return descent.solution(final)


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
    solutions = minimize_each(
        lambda point: cost(point, *args), starts, manifolds, max_steps=max_steps, tolerance=tolerance, memory=memory
    )
    best = jnp.argmin(jnp.where(jnp.isnan(solutions.value), jnp.inf, solutions.value))
    return jax.tree.map(lambda x: x[best], solutions)
