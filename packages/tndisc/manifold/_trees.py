"""Products of manifolds: `manifolds` is a pytree of `Manifold`s that is a prefix of the point's pytree."""

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

from ._geometry import Manifold


def _each(method: str, manifolds: PyTree[Manifold], *trees: PyTree) -> PyTree:
    return jax.tree.map(
        lambda manifold, *parts: jax.tree.map(getattr(manifold, method), *parts),
        manifolds,
        *trees,
        is_leaf=lambda node: isinstance(node, Manifold),
    )


def project(manifolds: PyTree[Manifold], point: PyTree, vector: PyTree) -> PyTree:
    """The part of `vector` that is tangent at `point`."""
    return _each("project", manifolds, point, vector)


def retract(manifolds: PyTree[Manifold], point: PyTree, tangent: PyTree) -> PyTree:
    """The point reached by a step along `tangent`."""
    return _each("retract", manifolds, point, tangent)


def transport(manifolds: PyTree[Manifold], destination: PyTree, tangent: PyTree) -> PyTree:
    """A tangent vector of a neighbouring point, carried to `destination`."""
    return _each("transport", manifolds, destination, tangent)


def riemannian_gradient(manifolds: PyTree[Manifold], point: PyTree, gradient: PyTree) -> PyTree:
    """The direction of steepest ascent on the manifold, from what `jax.grad` returned.

    For a complex input JAX returns the conjugate of that direction.
    """
    return project(manifolds, point, jax.tree.map(jnp.conj, gradient))
