"""Riemannian descent with momentum, the paper's optimiser, as an optax transformation."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int, PyTree

from ._geometry import Manifold
from ._trees import retract, riemannian_gradient, transport

if TYPE_CHECKING:
    import optax


class MomentumState(NamedTuple):
    steps: Int[Array, ""]
    velocity: PyTree


def momentum_descent(
    manifolds: PyTree[Manifold], learning_rate: optax.ScalarOrSchedule, *, momentum: float = 0.9
) -> optax.GradientTransformation:
    """Project the gradient, add the transported velocity, and retract.

    It takes gradients as `jax.grad` returns them. Its updates lead from one point of the manifold to the next under
    `optax.apply_updates`, so it goes last in an `optax.chain`.
    """
    import optax

    def init(params: PyTree) -> MomentumState:
        return MomentumState(jnp.zeros((), jnp.int32), jax.tree.map(jnp.zeros_like, params))

    def update(gradient: PyTree, state: MomentumState, params: PyTree = None) -> tuple[PyTree, MomentumState]:
        if params is None:
            raise ValueError("momentum_descent needs the current point: call update(gradient, state, params).")
        rate = learning_rate(state.steps) if callable(learning_rate) else learning_rate
        carried = transport(manifolds, params, state.velocity)
        velocity = optax.tree.add_scale(riemannian_gradient(manifolds, params, gradient), momentum, carried)
        moved = retract(manifolds, params, optax.tree.scale(-rate, velocity))
        return optax.tree.sub(moved, params), MomentumState(state.steps + 1, velocity)

    return optax.GradientTransformation(init, update)
