import jax
import numpy as np
import pytest

from support.compilations import compilations
from support.oracles import free_fermion_energy_density, pauli_string
from tndisc import imps
from tndisc import tn_core as tn

KEY = jax.random.key(0)


@pytest.mark.parametrize(("chi", "accuracy"), [(4, 5e-4), (8, 3e-5)])
def test_ising_scan_matches_free_fermions(chi, accuracy):
    fields = [0.1, 0.5, 0.975, 0.9875, 1.0, 1.1, 10.0]
    for h, result in zip(fields, imps.ground_state_scan(map(tn.tfim, fields), chi, KEY), strict=True):
        assert result.converged
        assert -1e-9 < result.energy - free_fermion_energy_density(h) < accuracy
        isometry = np.asarray(result.state.tensors).reshape(2 * chi, chi)
        np.testing.assert_allclose(isometry.T @ isometry, np.eye(chi), atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_the_local_minimum_beside_the_transition_is_avoided(seed):
    result = imps.ground_state(tn.tfim(1.1), 4, jax.random.key(seed))
    assert 0 < result.energy - free_fermion_energy_density(1.1) < 3e-5


def test_the_antiferromagnet_mixes_both_neel_orders_even_after_a_burn_in():
    state = imps.ground_state(tn.tfim(0.1), 4, KEY).state
    boundary = imps.boundary_vector(state, 6, KEY)
    assert boundary.vector.dtype == np.float64
    for window in (imps.window(state, 6), imps.window(state, 6, boundary=boundary.vector, burn_in=6)):
        outcomes = np.asarray(tn.outcome_probabilities(window, [0] * 6))
        np.testing.assert_allclose(outcomes[[0b010101, 0b101010]], 0.498, atol=1e-3)


def test_a_ferromagnetic_scan_keeps_one_orientation_and_one_trace():
    imps.ground_state_scan([tn.tfim(1.0)] * 2, 4, KEY)
    fields, calls = np.linspace(0, 0.9, 10), []
    with compilations() as compiled:
        results = imps.ground_state_scan(map(tn.ferro_ising, fields), 4, KEY, progress=lambda: calls.append(1))
    assert (len(compiled), len(calls)) == (0, 10)
    spins = np.array([tn.outcome_probabilities(imps.window(result.state, 1), [0]) for result in results]) @ [1, -1]
    np.testing.assert_allclose(spins[1:] * np.sign(spins[1]), (1 - fields[1:] ** 2) ** (1 / 8), atol=1e-3)


def test_an_unfinished_search_says_so():
    result = imps.ground_state(tn.tfim(1.0), 8, KEY, restarts=1, tolerance=1e-12, max_steps=1)
    assert not result.converged
    assert result.residual > 1e-12


def test_cluster_ising_in_each_phase():
    points = [(0.2, 0.2), (4.0, 0.2), (0.2, 4.0)]
    results = imps.ground_state_scan([tn.cluster_ising(h, j=j) for h, j in points], 4, KEY)
    exact = [free_fermion_energy_density(h, j, g=1.0) for h, j in points]
    np.testing.assert_allclose([result.energy for result in results], exact, atol=1e-4)


def test_complex_chain_with_a_two_site_cell():
    # The antiferromagnet with its field turned from x towards y has the same energy, and complex tensors.
    chain = tn.pauli_chain({"ZZ": 1.0, "X": -0.3, "Y": -0.4}, cell=2)
    result = imps.ground_state(chain, 2, KEY)
    assert 0 < result.energy - free_fermion_energy_density(0.5) < 1e-6
    density = np.asarray(tn.density_matrix(imps.window(result.state, 2)))
    first, second, x, y = (np.trace(density @ pauli_string(string)).real for string in ("ZI", "IZ", "XI", "YI"))
    assert first * second == pytest.approx(-(0.75**0.25), abs=1e-3)
    assert y / x == pytest.approx(4 / 3, abs=1e-3)
