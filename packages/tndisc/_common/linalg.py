"""Matrix factorisations that are safe under `vmap`. Traced code must use these, and not `jax.numpy.linalg`'s.

jaxlib spreads a batched LAPACK call over XLA's thread pool and waits for it on a thread of that same pool. With as many
such calls in flight as there are cores, they wait for ever. Batched calls are also slow on small matrices, and can
corrupt the heap (JAX issues 36927 and 39292). So LAPACK is given one matrix at a time here, whatever the batch axes.
JAX cannot differentiate that loop in reverse, so each function states its derivative in matrix products.
"""

# ruff: noqa: TID251

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float, Inexact

Square = Inexact[Array, "*batch n n"]
Tall = Inexact[Array, "*batch m n"]


def _one_by_one(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    return jnp.vectorize(jax.custom_batching.sequential_vmap(function), signature=signature)


def solve(matrix: Inexact[Array, "n n"], vector: Inexact[Array, " n"]) -> Inexact[Array, " n"]:
    """The x for which `matrix @ x` is the vector."""
    factorise = _one_by_one(lambda x: tuple(jax.lax.linalg.lu(x)[::2]), "(n,n)->(n,n),(n)")
    triangles, rows = factorise(jax.lax.stop_gradient(matrix))

    def divide(lu: Array, order: Array, b: Array) -> Array:
        return solve_triangular(lu, solve_triangular(lu, b[order], lower=True, unit_diagonal=True))

    def divide_transposed(lu: Array, order: Array, b: Array) -> Array:
        shuffled = solve_triangular(lu, solve_triangular(lu, b, "T"), "T", lower=True, unit_diagonal=True)
        return jnp.zeros_like(b).at[order].set(shuffled)

    def solver(function: Callable[..., Array]) -> Callable[[object, Array], Array]:
        return lambda _, b: _one_by_one(function, "(n,n),(n),(n)->(n)")(triangles, rows, b)

    vector = jnp.asarray(vector, jnp.result_type(matrix, vector))
    return jax.lax.custom_linear_solve(lambda x: matrix @ x, vector, solver(divide), solver(divide_transposed))


@jax.custom_jvp
def qr(matrix: Tall) -> tuple[Tall, Square]:
    """Orthonormal columns Q and a triangle R. R's diagonal is not negative, which makes both continuous."""
    q, r = _one_by_one(lambda x: tuple(jnp.linalg.qr(x)), "(m,n)->(m,n),(n,n)")(matrix)
    signs = jnp.where(jnp.diagonal(r, axis1=-2, axis2=-1).real < 0, -1, 1)
    return q * signs[..., None, :], r * signs[..., None]


@qr.defjvp
def _qr_jvp(primals: tuple[Tall], tangents: tuple[Tall]) -> tuple[tuple[Tall, Square], tuple[Tall, Square]]:
    q, r = qr(*primals)
    moved = tangents[0] @ _triangle_inverse(r)
    overlap = q.conj().mT @ moved
    # Q† dQ is anti-Hermitian, and dR R⁻¹ is a triangle with a real diagonal. Together they make up the overlap.
    both = overlap + overlap.conj().mT
    triangle = jnp.triu(both) - both * jnp.eye(r.shape[-1], dtype=r.dtype) / 2
    return (q, r), (moved - q @ triangle, triangle @ r)


@jax.custom_jvp
def _triangle_inverse(r: Square) -> Square:
    return _one_by_one(lambda x: solve_triangular(x, jnp.eye(len(x), dtype=x.dtype)), "(n,n)->(n,n)")(r)


_triangle_inverse.defjvps(lambda change, inverse, _: -inverse @ change @ inverse)


@jax.custom_jvp
def eigh(matrix: Square) -> tuple[Float[Array, "*batch n"], Square]:
    """The eigenvalues of a Hermitian matrix in ascending order, and its eigenvectors as columns."""
    return _one_by_one(lambda x: tuple(jnp.linalg.eigh(x)), "(n,n)->(n),(n,n)")(matrix)


@eigh.defjvp
def _eigh_jvp(primals: tuple[Square], tangents: tuple[Square]) -> tuple[tuple[Array, Square], tuple[Array, Square]]:
    values, vectors = eigh(*primals)
    change, own = vectors.conj().mT @ tangents[0] @ vectors, jnp.eye(values.shape[-1], dtype=values.dtype)
    inverse_gaps = 1 / (values[..., None, :] - values[..., None] + own) - own
    return (values, vectors), (jnp.diagonal(change, axis1=-2, axis2=-1).real, vectors @ (inverse_gaps * change))
