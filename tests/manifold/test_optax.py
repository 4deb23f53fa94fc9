import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from tndisc.manifold import Stiefel, minimize_with, momentum_descent, riemannian

OPTIMISERS = {
    "adam": riemannian(optax.adam(optax.cosine_decay_schedule(0.1, 400)), Stiefel()),
    "lbfgs": riemannian(optax.lbfgs(), Stiefel()),
    "momentum": momentum_descent(Stiefel(), 0.02),
}


@pytest.mark.parametrize("name", OPTIMISERS)
def test_any_optimiser_finds_the_lowest_eigenvectors_of_a_complex_matrix(name):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(5, 5)) + 1j * rng.normal(size=(5, 5))
    matrix += matrix.conj().T
    start = Stiefel().random(jax.random.key(0), (5, 2), complex)
    found = minimize_with(OPTIMISERS[name], lambda x: jnp.vdot(x, matrix @ x).real, start, Stiefel(), max_steps=400)
    assert found.value == pytest.approx(np.linalg.eigvalsh(matrix)[:2].sum(), abs=1e-3)
    np.testing.assert_allclose(found.point.conj().T @ found.point, np.eye(2), atol=1e-10)


def test_a_step_that_is_too_long_loses_nothing_and_says_so():
    start, wild = np.eye(3)[:, 1:2] * 0.8 + np.eye(3)[:, :1] * 0.6, riemannian(optax.sgd(1e3), Stiefel())
    found = minimize_with(wild, lambda x: -x[0, 0], start, Stiefel(), max_steps=5)
    assert (found.value <= -0.6, found.converged, found.steps) == (True, False, 6)
