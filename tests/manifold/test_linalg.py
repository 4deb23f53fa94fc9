"""The factorisations that are safe under `vmap`, and their derivatives, against JAX's own."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from support.oracles import complex_normal
from tndisc._common import linalg


def reference_qr(matrix):
    q, r = jnp.linalg.qr(matrix)
    signs = jnp.sign(jnp.diagonal(r).real)
    return q * signs, r * signs[:, None]


def spectrum(eigh):
    def of(matrix):
        values, vectors = eigh(matrix[:3] + matrix[:3].conj().T)
        return values, jnp.outer(vectors[:, 0], vectors[:, 0].conj())

    return of


def solution(solve):
    return lambda matrix: [solve(matrix[:3], matrix[3])]


@pytest.mark.parametrize("part", [np.real, np.asarray], ids=["real", "complex"])
@pytest.mark.parametrize(
    "pair",
    [
        (linalg.qr, reference_qr),
        (spectrum(linalg.eigh), spectrum(jnp.linalg.eigh)),
        (solution(linalg.solve), solution(jnp.linalg.solve)),
    ],
    ids=["qr", "eigh", "solve"],
)
def test_values_gradients_and_hessians_of_a_batch(pair, part):
    centres, directions = part(complex_normal(0, 3, 5, 3)), part(complex_normal(1, 2, 5, 3))

    def derivatives(function):
        def scalar(x, centre):
            parts = function(centre + jnp.tensordot(x, directions, 1))
            return sum(jnp.sum((1 + 2j) * jnp.sin(each)).real for each in parts)

        def orders(centre):
            return [order(jnp.zeros(2), centre) for order in (scalar, jax.grad(scalar), jax.hessian(scalar))]

        return jax.jit(jax.vmap(orders))

    ours, theirs = map(derivatives, pair)
    for found, expected in zip(ours(centres), theirs(centres), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)
