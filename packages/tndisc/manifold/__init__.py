"""Stiefel and sphere geometry, and optimisers on pytrees of them."""

from tndisc._common.tracing import require_x64

from ._geometry import Euclidean, Manifold, Sphere, Stiefel
from ._lbfgs import Solution, minimize, minimize_each, minimize_restarts
from ._optax import minimize_with, momentum_descent, riemannian
from ._trees import project, retract, riemannian_gradient, transport

__all__ = [
    "Euclidean",
    "Manifold",
    "Solution",
    "Sphere",
    "Stiefel",
    "minimize",
    "minimize_each",
    "minimize_restarts",
    "minimize_with",
    "momentum_descent",
    "project",
    "require_x64",
    "retract",
    "riemannian",
    "riemannian_gradient",
    "transport",
]
