"""Any optax optimiser on a product of manifolds."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, PyTree

from ._geometry import Manifold
from ._lbfgs import Scalar, Solution
from ._trees import project, retract, riemannian_gradient, transport

if TYPE_CHECKING:
    import optax  # slow to load, and L-BFGS has no need of it


def riemannian(optimizer: optax.GradientTransformation, manifolds: PyTree[Manifold]) -> optax.GradientTransformation:
    """An optimiser for flat space, such as `optax.adam(0.05)`, as one that stays on the manifolds.

    It is shown the tangent part of the gradient, and the tangent part of its step is retracted. The result takes
    gradients as `jax.grad` returns them. Its updates lead from one point of the manifold to the next under
    `optax.apply_updates`, so it goes last in an `optax.chain`.
    """
    import optax

    flat = optax.with_extra_args_support(optimizer)

    def update(gradient: PyTree, state: Any, params: PyTree = None, **extra: Any) -> tuple[PyTree, Any]:
        if params is None:
            raise ValueError("a Riemannian optimiser needs the current point: call update(gradient, state, params).")
        ascent = riemannian_gradient(manifolds, params, gradient)
        step, state = flat.update(ascent, state, params, **extra | {"grad": ascent})
        return optax.tree.sub(retract(manifolds, params, project(manifolds, params, step)), params), state

    return optax.GradientTransformationExtraArgs(flat.init, update)


def momentum_descent(
    manifolds: PyTree[Manifold], learning_rate: optax.ScalarOrSchedule, *, momentum: float = 0.9
) -> optax.GradientTransformation:
    """The paper's optimiser: project the gradient, add the transported velocity, and retract. See `riemannian`."""
    import optax

    def accelerate(ascent: PyTree, velocity: PyTree, params: PyTree = None) -> tuple[PyTree, PyTree]:
        velocity = optax.tree.add_scale(ascent, momentum, transport(manifolds, params, velocity))
        return velocity, velocity

    with_momentum = optax.GradientTransformation(optax.tree.zeros_like, accelerate)
    return riemannian(optax.chain(with_momentum, optax.scale_by_learning_rate(learning_rate)), manifolds)


class _Descent(NamedTuple):
    point: PyTree
    optimizer_state: Any
    best: Solution


def minimize_with(
    optimizer: optax.GradientTransformation,
    cost: Callable[..., Scalar],
    start: PyTree,
    manifolds: PyTree[Manifold],
    args: tuple[Any, ...] = (),
    *,
    max_steps: int | Int[Array, ""] = 500,
    tolerance: float | Scalar = 1e-6,
) -> Solution:
    """`minimize`, by an optimiser that stays on the manifolds: `momentum_descent`, or one from `riemannian`.

    A step of fixed size can go uphill, so the solution is the lowest point visited, which need not be the last.
    """
    import optax

    start, stepper = jax.tree.map(jnp.asarray, start), optax.with_extra_args_support(optimizer)

    def unfinished(now: _Descent) -> Bool[Array, ""]:
        return ~now.best.converged & (now.best.steps <= max_steps)

    def step(now: _Descent) -> _Descent:
        def nearby_cost(array: PyTree) -> Scalar:  # for optimisers with a line search
            return cost(retract(manifolds, now.point, optax.tree.sub(array, now.point)), *args)

        value, gradient = jax.value_and_grad(cost)(now.point, *args)
        residual = optax.tree.norm(riemannian_gradient(manifolds, now.point, gradient))
        steps = now.best.steps + 1
        here = Solution(now.point, value, residual, steps, residual <= tolerance)
        best = Solution(now.best.point, now.best.value, now.best.residual, steps, now.best.converged)
        update, state = stepper.update(gradient, now.optimizer_state, now.point, value=value, value_fn=nearby_cost)
        return _Descent(optax.apply_updates(now.point, update), state, optax.tree.where(value < best.value, here, best))

    unknown = jnp.full((), jnp.inf, jax.tree.leaves(start)[0].real.dtype)
    nothing = Solution(start, unknown, unknown, jnp.zeros((), jnp.int32), jnp.zeros((), bool))
    return jax.lax.while_loop(unfinished, step, _Descent(start, stepper.init(start), nothing)).best
