import jax
import numpy as np
import pytest

from support.compilations import compilations
from support.oracles import (
    complex_normal,
    dense_hamiltonian,
    dense_operator,
    dense_state,
    ising_energy,
    ising_x_correlations,
    pauli_string,
)
from tndisc import tn_core as tn

KEY = jax.random.key(0)
FIELDS = [0.1, 0.5, 1.0, 2.0, 10.0]


@pytest.mark.parametrize(("truncation", "accuracy"), [(1e-6, 1e-5), (1e-12, 1e-9)])
def test_ising_energies_match_free_fermions(truncation, accuracy):
    results = tn.ground_states(map(tn.tfim, FIELDS), 32, KEY, truncation=truncation)
    for h, result in zip(FIELDS, results, strict=True):
        assert result.converged
        assert result.discarded <= truncation
        assert -1e-13 < 1 - result.energy / ising_energy(h, 32) < accuracy


@pytest.mark.parametrize("fields", [[0.1], [10.0, 0.1], [0.1, 1.0]])
def test_the_window_is_that_of_the_even_state(fields):
    window = tn.window(tn.ground_states(map(tn.tfim, fields), 32, KEY)[-1].state, 6)
    in_z = np.asarray(tn.outcome_probabilities(window, [0] * 6))
    np.testing.assert_allclose(in_z, in_z[::-1], atol=1e-4)
    correlations = ising_x_correlations(fields[-1], 32)[13:19, 13:19]
    signs = 1 - 2 * (np.arange(64)[:, None] >> np.arange(5, -1, -1) & 1)
    in_x = np.linalg.det((np.eye(6) + signs[:, :, None] * correlations) / 2)
    assert np.abs(tn.outcome_probabilities(window, [1] * 6) - in_x).sum() / 2 < 2e-3


def test_a_scan_compiles_once_and_reports_progress():
    tn.ground_states([tn.tfim(1.0)], 32, KEY)
    calls = []
    with compilations() as compiled:
        tn.ground_states(map(tn.tfim, [0, *FIELDS]), 32, KEY, truncation=1e-8, progress=lambda: calls.append(1))
    assert (len(compiled), len(calls)) == (0, 6)


def test_a_warm_start_needs_fewer_sweeps():
    [near] = tn.ground_states([tn.tfim(1.0)], 32, KEY, truncation=1e-9)
    mpo = tn.finite_mpo(tn.tfim(1.01), 32, parity_field=10)
    cold, warm = (tn.dmrg(mpo, KEY, max_sweeps=1, start=start) for start in (None, near.state))
    assert not cold.converged
    assert warm.residual < cold.residual / 100
    assert warm.energy == pytest.approx(ising_energy(1.01, 32) - 10, rel=1e-5)


def test_complex_chain_without_mirror_symmetry():
    terms = {"XY": 0.8, "ZIX": -0.5, "YZ": 0.3, "Z": 0.4, "I": 5.0}  # a positive spectrum: padding must not win
    energies, vectors = np.linalg.eigh(dense_hamiltonian(terms, 7))
    for sweeps in (50, 3):
        result = tn.dmrg(tn.finite_mpo(tn.pauli_chain(terms), 7), KEY, truncation=0, max_sweeps=sweeps)
        assert result.energy == pytest.approx(energies[0], rel=1e-8)
        assert abs(vectors[:, 0].conj() @ dense_state(result.state.tensors)) == pytest.approx(1, abs=1e-6)


def test_any_ragged_mpo():
    rng = np.random.default_rng(1)
    mpo = [rng.normal(size=(left, right, 2, 2)) for left, right in [(1, 2), (2, 5), (5, 3), (3, 4), (4, 2), (2, 1)]]
    mpo = [tensor + tensor.mT for tensor in mpo]
    result = tn.dmrg(mpo, KEY, truncation=1e-14)
    assert result.energy == pytest.approx(np.linalg.eigvalsh(dense_operator(mpo))[0], rel=1e-10)


def test_the_lower_parity_sector_wins_across_a_first_order_transition():
    # On six sites the XXZ ground state is odd above delta = -1, and the two sectors tie below it.
    deltas = [-2.0, -0.9, 1.0, 3.0, -1.1]
    results = tn.ground_states(map(tn.xxz, deltas), 6, KEY, truncation=1e-12)
    for delta, result in zip(deltas, results, strict=True):
        exact = np.linalg.eigvalsh(dense_hamiltonian({"XX": 1, "YY": 1, "ZZ": delta}, 6))[0]
        vector = dense_state(result.state.tensors)
        assert result.energy == pytest.approx(exact, rel=1e-9)
        assert vector @ pauli_string("X" * 6) @ vector == pytest.approx(1 if delta < -1 else -1)


def test_rydberg_chain_matches_exact_diagonalisation():
    chain = tn.rydberg(1.5)
    [result] = tn.ground_states([chain], 6, KEY, truncation=1e-12)
    exact = np.linalg.eigvalsh(dense_hamiltonian(dict(zip(chain.terms, chain.coefficients, strict=True)), 6))[0]
    assert result.energy == pytest.approx(exact, rel=1e-9)


def test_cluster_ising_has_three_phases():
    chains = [tn.cluster_ising(0.2, j=0.2), tn.cluster_ising(4.0, j=0.2), tn.cluster_ising(0.2, j=4.0)]
    orders = [pauli_string(string) for string in ("ZYXXYZ", "XXXXXX", "ZIIIIZ")]
    states = [tn.density_matrix(tn.window(result.state, 6)) for result in tn.ground_states(chains, 32, KEY)]
    table = np.abs([[np.trace(order @ state) for order in orders] for state in states])
    np.testing.assert_allclose(table, np.eye(3), atol=0.1)


def test_a_small_max_bond_is_kept_and_reported():
    [result] = tn.ground_states([tn.tfim(1.0)], 32, KEY, max_bond=3)
    assert max(result.state.bond_dimensions) == 3
    assert result.discarded > 1e-6
    assert 0 < 1 - result.energy / ising_energy(1.0, 32) < 1e-3


@pytest.mark.parametrize(
    ("mpo", "options", "message"),
    [
        (np.ones((4, 2, 2, 2)), {}, "matching bonds"),
        (complex_normal(0, 4, 2, 2, 2, 2).real, {}, "Hermitian"),
        (np.full((2, 1, 1, 2, 2), np.nan), {}, "finite"),
        (np.ones((4, 1, 1, 2, 2)), {"truncation": -1}, "truncation"),
        (np.ones((4, 1, 1, 2, 2)), {"max_bond": 0}, "max_bond"),
        (np.ones((4, 1, 1, 2, 2)), {"start": tn.FiniteMPS(np.ones((3, 1, 2, 1)))}, "3 sites"),
    ],
)
def test_bad_input(mpo, options, message):
    with pytest.raises(ValueError, match=message):
        tn.dmrg(mpo, KEY, **options)


def test_32_bit_floats_are_refused():
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="jax_enable_x64"):
        tn.ground_states([tn.tfim(1.0)], 4, KEY)
