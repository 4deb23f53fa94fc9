import jax
import numpy as np
import pytest
from scipy.optimize import minimize

from support.compilations import compilations
from support.oracles import PAULI, complex_normal, dense_hamiltonian, pauli_string
from tndisc import imps
from tndisc import tn_core as tn

KEY = jax.random.key(0)


def random_state(seed, cell, chi):
    return imps.InfiniteMPS(np.linalg.qr(complex_normal(seed, cell, 2 * chi, chi))[0].reshape(cell, chi, 2, chi))


STATE = random_state(0, 3, 3)


def carried(state, density, sites):
    for site in reversed(sites):
        density = sum(a @ density @ a.conj().T for a in state.tensors[site % state.cell].swapaxes(0, 1))
    return density


def dense_window(state, first, length):
    """Sites from `first` on of a long finite chain."""
    block = np.eye(state.chi)[:, None]
    for site in range(first, first + length):
        block = np.tensordot(block, state.tensors[site % state.cell], 1).reshape(state.chi, -1, state.chi)
    far = carried(state, np.eye(state.chi) / state.chi, range(first + length, 300))
    return np.einsum("aib,bd,ajd->ij", block, far, block.conj())


def test_window_is_the_limit_of_a_long_chain():
    np.testing.assert_allclose(tn.density_matrix(imps.window(STATE, 4)), dense_window(STATE, 0, 4), atol=1e-12)


def test_burn_in_runs_through_the_sites_beyond_the_window():
    vector = complex_normal(1, 3)
    vector /= np.linalg.norm(vector)
    window = imps.window(STATE, 4, boundary=vector, burn_in=2)
    np.testing.assert_allclose(window.boundary, carried(STATE, np.outer(vector, vector.conj()), [4, 5]), atol=1e-12)


@pytest.mark.parametrize("period", [1, 2])
def test_cat_states_give_the_even_mixture(period):
    tensors = np.zeros((1, 2, 2, 2))
    tensors[0, 0, 0, period - 1] = tensors[0, 1, 1, 2 - period] = 1
    np.testing.assert_allclose(imps.fixed_points(imps.InfiniteMPS(tensors))[0], np.eye(2) / 2, atol=1e-6)


def test_energy_density_matches_dense_windows():
    terms = {"XY": 0.8, "ZIY": -0.5, "XZ": 0.3, "Y": 0.4}
    expected = sum(
        np.trace(dense_window(STATE, first, len(term)) @ dense_hamiltonian({term: value}, len(term))).real / 3
        for term, value in terms.items()
        for first in range(3)
    )
    np.testing.assert_allclose(imps.energy_density(STATE, tn.bulk_mpo(tn.pauli_chain(terms))), expected)


def test_energy_density_of_a_decaying_string():
    mpo = np.zeros((3, 3, 2, 2), complex)
    mpo[0, 0] = mpo[2, 2] = np.eye(2)
    mpo[2, 1], mpo[1, 1], mpo[1, 0] = PAULI["X"], 0.1 * PAULI["Y"], PAULI["Z"]
    expected = sum(
        0.1**gap * np.trace(dense_window(STATE, first, gap + 2) @ pauli_string("X" + "Y" * gap + "Z")).real / 3
        for gap in range(7)
        for first in range(3)
    )
    np.testing.assert_allclose(imps.energy_density(STATE, mpo), expected, atol=1e-7)


def test_energy_density_has_the_right_gradient():
    mpo, direction = tn.bulk_mpo(tn.tfim(0.7)), complex_normal(2, 1, 2, 2, 2)

    def energy(step):
        return imps.energy_density(imps.InfiniteMPS(random_state(3, 1, 2).tensors + step * direction), mpo)

    energy_and_slope = jax.jit(jax.value_and_grad(energy))
    (above, _), (below, _), (_, slope) = map(energy_and_slope, (1e-6, -1e-6, 0.0))
    np.testing.assert_allclose(slope, (above - below) / 2e-6, rtol=1e-6)


def test_symmetrize_mixes_translations_and_flips():
    translated = sum(dense_window(STATE, first, 3) for first in range(3)) / 3
    flip = pauli_string("XXX")
    for chain, expected in [(None, translated), (tn.tfim(1.0), (translated + flip @ translated @ flip) / 2)]:
        np.testing.assert_allclose(
            tn.density_matrix(imps.window(imps.symmetrize(STATE, chain), 3)), expected, atol=1e-6
        )


def test_boundary_vector_is_as_good_as_scipys():
    target = carried(STATE, np.eye(3) / 3, range(4, 300))

    def cost(vector):
        return np.linalg.norm(carried(STATE, np.outer(vector, vector.conj()) / np.vdot(vector, vector), [4]) - target)

    starts = np.random.default_rng(0).normal(size=(5, 6))
    best = min(minimize(lambda x: cost(x[:3] + 1j * x[3:]), start).fun for start in starts)
    found = imps.boundary_vector(STATE, 1, KEY, length=4)
    assert found.converged
    np.testing.assert_allclose([found.residual, cost(np.asarray(found.vector))], best, atol=1e-6)

    with compilations() as compiled:
        jax.block_until_ready(imps.boundary_vector(random_state(1, 3, 3), 1, KEY, length=4))
    assert not compiled

    traced = jax.jit(lambda state: imps.boundary_vector(state, 1, KEY, length=4))(STATE)
    assert traced.converged and traced.residual == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: imps.InfiniteMPS(np.ones((2, 2, 2))), "cell, chi, 2, chi"),
        (lambda: imps.InfiniteMPS(np.ones((1, 2, 2, 2))), "left-canonical"),
        (lambda: imps.window(STATE, 0), "length"),
        (lambda: imps.window(STATE, 2, boundary=np.ones(4)), "3 entries"),
        (lambda: imps.boundary_vector(STATE, -1, KEY), "burn_in"),
        (lambda: imps.energy_density(STATE, tn.finite_mpo(tn.tfim(1.0), 4)), "one tensor"),
        (lambda: imps.energy_density(STATE, tn.bulk_mpo(tn.tfim(1.0)).swapaxes(0, 1)), "lower triangular"),
        (lambda: imps.energy_density(STATE, np.eye(3)[..., None, None] * np.eye(2)), "decay"),
        (lambda: imps.ground_state(tn.tfim(1.0), 0, KEY), "chi"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
