"""The choice of optimiser for Algorithms 1 and 2."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import jax
from jaxtyping import Array, PyTree

from tndisc.manifold import Manifold, Solution, minimize, minimize_each, minimize_with, momentum_descent, riemannian

if TYPE_CHECKING:
    import optax

Optimizer: TypeAlias = "Literal['lbfgs', 'momentum'] | optax.GradientTransformation"

# The paper states no step size. This one moves an isometry by about a tenth of its size at the start, and the clip
# keeps it so near inputs that postselection almost never passes, where Algorithm 1's gradient diverges.
_MOMENTUM_RATE, _LARGEST_GRADIENT = 0.1, 1.0


def _stepper(optimizer: Optimizer, manifolds: PyTree[Manifold]) -> "optax.GradientTransformation":
    import optax  # slow to load

    if isinstance(optimizer, optax.GradientTransformation):
        return riemannian(optimizer, manifolds)
    if optimizer == "momentum":
        return optax.chain(optax.clip_by_global_norm(_LARGEST_GRADIENT), momentum_descent(manifolds, _MOMENTUM_RATE))
    raise ValueError(f"The optimizer must be 'lbfgs', 'momentum' or an optax optimiser; got {optimizer!r}.")


def solver(optimizer: Optimizer, manifolds: PyTree[Manifold]) -> Callable[..., Solution]:
    """A function `(cost, start, args, max_steps=, tolerance=)` that minimises over the manifolds."""
    method = minimize if optimizer == "lbfgs" else functools.partial(minimize_with, _stepper(optimizer, manifolds))
    return lambda cost, start, args=(), **limits: method(cost, start, manifolds, args, **limits)


def batch_solver(optimizer: Optimizer, manifold: Manifold) -> Callable[..., Solution]:
    """`solver` for a stack of starts, which need only be near the manifold: each is retracted first."""

    def solve_each(cost: Callable[..., Any], starts: Array, **limits: Any) -> Solution:
        if optimizer == "lbfgs":  # whose first step is that retraction
            return minimize_each(cost, starts, manifold, **limits)
        return jax.vmap(lambda start: solver(optimizer, manifold)(cost, manifold.nearby(start), **limits))(starts)

    return solve_each
