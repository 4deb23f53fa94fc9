import jax
import numpy as np
import pytest

from tndisc.manifold import Sphere, Stiefel, require_x64

CASES = [(Stiefel(), (6, 3)), (Stiefel(), (2, 4, 4)), (Sphere(), (5,))]


def gram(manifold, x):
    x = x[..., None] if isinstance(manifold, Sphere) else x
    return x.mT.conj() @ x - np.eye(x.shape[-1])


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("manifold", "shape"), CASES)
def test_geometric_identities(manifold, shape, dtype):
    x = manifold.random(jax.random.key(0), shape, dtype)
    v = jax.random.normal(jax.random.key(1), shape, dtype)
    t = manifold.project(x, v)
    assert x.dtype == dtype
    np.testing.assert_allclose(manifold.project(x, t), t, atol=1e-12)
    assert abs(np.vdot(v - t, t).real) < 1e-12
    assert np.abs(gram(manifold, x + 1e-5 * t)).max() < 1e-8
    assert np.abs(gram(manifold, manifold.retract(x, t))).max() < 1e-12
    np.testing.assert_allclose(manifold.retract(x, 1e-5 * t), x + 1e-5 * t, atol=1e-8)
    y = manifold.retract(x, t)
    assert np.abs(gram(manifold, y + 1e-5 * manifold.transport(y, t))).max() < 1e-8


def test_wide_matrix_is_refused():
    with pytest.raises(ValueError, match="at least as many rows"):
        Stiefel().random(jax.random.key(0), (2, 3))


def test_single_precision_is_named():
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="jax_enable_x64"):
        require_x64()
