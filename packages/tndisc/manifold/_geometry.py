"""The three geometries, real or complex, with the metric Re <a, b> of the space around them.

Leading axes of a point are a product of manifolds: a stack of isometries is a point of `Stiefel()` too.
"""

import abc
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Inexact, PRNGKeyArray

from tndisc._common import linalg

Point = Inexact[Array, "..."]


class Manifold(eqx.Module):
    """A submanifold of a space of arrays."""

    @abc.abstractmethod
    def nearby(self, array: Point) -> Point:
        """A point of the manifold near any array, and the array itself if it is one."""

    @abc.abstractmethod
    def project(self, point: Point, vector: Point) -> Point:
        """The part of `vector` that is tangent at `point`."""

    def retract(self, point: Point, tangent: Point) -> Point:
        """The point reached by a step along `tangent`."""
        return self.nearby(point + tangent)

    def transport(self, destination: Point, tangent: Point) -> Point:
        """A tangent vector of a neighbouring point, carried to `destination`."""
        return self.project(destination, tangent)

    def random(self, key: PRNGKeyArray, shape: tuple[int, ...], dtype: Any = float) -> Point:
        """A random point: uniform on the sphere and the Stiefel manifold."""
        return self.nearby(jax.random.normal(key, shape, dtype))


class Euclidean(Manifold):
    """No constraint."""

    def nearby(self, array: Point) -> Point:
        return array

    def project(self, point: Point, vector: Point) -> Point:
        return vector


class Sphere(Manifold):
    """Vectors of unit norm along the last axis."""

    def nearby(self, array: Point) -> Point:
        return array / jnp.linalg.norm(array, axis=-1, keepdims=True)

    def project(self, point: Point, vector: Point) -> Point:
        return vector - point * jnp.sum(point.conj() * vector, axis=-1, keepdims=True).real


class Stiefel(Manifold):
    """Matrices with orthonormal columns, in the last two axes."""

    def nearby(self, array: Point) -> Point:
        if array.ndim < 2 or array.shape[-2] < array.shape[-1]:
            raise ValueError(f"Orthonormal columns need at least as many rows as columns; got shape {array.shape}.")
        return linalg.qr(jnp.asarray(array, jnp.result_type(array, float)))[0]

    def project(self, point: Point, vector: Point) -> Point:
        overlap = point.mT.conj() @ vector
        return vector - point @ (overlap + overlap.mT.conj()) / 2
