import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
import scipy.optimize

from tndisc.manifold import Euclidean, Sphere, Stiefel, minimize, minimize_each, minimize_restarts, momentum_descent

MANIFOLDS = {"frame": Stiefel(), "vector": Sphere()}


def eigenproblem(dtype):
    """A cost on a mixed pytree whose minimum is a sum of eigenvalues."""
    a = jax.random.normal(jax.random.key(0), (8, 8), dtype)
    h = a + a.conj().T

    def cost(x):
        return jnp.trace(x["frame"].conj().T @ h @ x["frame"]).real + x["vector"] @ h.real @ x["vector"]

    start = {
        "frame": Stiefel().random(jax.random.key(1), (8, 3), dtype),
        "vector": Sphere().random(jax.random.key(2), (8,)),
    }
    return cost, start, np.linalg.eigvalsh(h)[:3].sum() + np.linalg.eigvalsh(h.real)[0]


@pytest.mark.parametrize("dtype", [float, complex])
def test_lbfgs_finds_the_lowest_eigenvalues(dtype):
    cost, start, exact = eigenproblem(dtype)
    solution = jax.jit(lambda x: minimize(cost, x, MANIFOLDS, tolerance=1e-10))(start)
    assert solution.converged
    assert solution.steps < 120
    assert solution.value == pytest.approx(exact, abs=1e-12)
    assert solution.point["frame"].dtype == dtype


def test_momentum_composes_with_optax():
    cost, x, exact = eigenproblem(complex)
    optimiser = optax.chain(optax.clip_by_global_norm(5.0), momentum_descent(MANIFOLDS, optax.constant_schedule(0.02)))

    def step(carry, _):
        x, state = carry
        updates, state = optimiser.update(jax.grad(cost)(x), state, x)
        return (optax.apply_updates(x, updates), state), None

    (x, _), _ = jax.lax.scan(step, (x, optimiser.init(x)), length=400)
    assert cost(x) == pytest.approx(exact, abs=1e-8)
    np.testing.assert_allclose(x["frame"].conj().T @ x["frame"], np.eye(3), atol=1e-12)


def test_lbfgs_keeps_pace_with_scipy_and_reports_running_out():
    def rosenbrock(x):
        return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    start = np.full(10, -0.5)
    solve = jax.jit(lambda steps: minimize(rosenbrock, start, Euclidean(), max_steps=steps))
    peer = scipy.optimize.minimize(scipy.optimize.rosen, start, jac=scipy.optimize.rosen_der, method="L-BFGS-B")
    assert solve(500).steps < 2 * peer.nfev
    np.testing.assert_allclose(solve(500).point, 1, atol=1e-5)
    assert not solve(3).converged
    assert solve(3).value < rosenbrock(start)


def test_restarts_return_the_deepest_well_and_skip_nan():
    starts = jnp.array([[1.0], [jnp.nan], [-1.0]])
    best = minimize_restarts(lambda x, tilt: jnp.sum((x**2 - 1) ** 2 + tilt * x), starts, Euclidean(), (0.1,))
    assert best.point[0] == pytest.approx(np.roots([4, 0, -4, 0.1]).min(), abs=1e-6)


def test_each_member_of_a_batch_has_its_own_arguments_and_stops_by_itself():
    centres = jnp.array([[0.0, 0.0], [3.0, -2.0]])
    found = minimize_each(lambda x, centre: jnp.sum(jnp.cosh(x - centre)), jnp.zeros((2, 2)), Euclidean(), (centres,))
    np.testing.assert_allclose(found.point, centres, atol=1e-6)
    assert found.converged.all()
    assert found.steps[0] == 1 < found.steps[1]
