"""The purified MPS and its likelihood against dense matrices, on complex states with no symmetry."""

from functools import reduce

import jax
import numpy as np
import pytest
from scipy.optimize import approx_fprime

from support.dense_states import dense_observable, dense_of
from support.oracles import PAULI, complex_normal, pauli_string
from tndisc import tomography
from tndisc.tomography import Observables, PurifiedMPS, Shape, _likelihood, _solver
from tndisc.tomography._correlators import correlators, expectation_and_slope, pull_back


def random_state(sites, noise=(0.2, 0.3, 0.1), bond=2):
    return PurifiedMPS(complex_normal(0, sites, bond, 2, bond), complex_normal(1, bond, bond), np.array(noise))


def by_definition(state):
    sites, block = len(state.tensors), state.tensors[0]
    for tensor in state.tensors[1:]:
        block = np.tensordot(block, tensor, 1).reshape(len(block), -1, len(block))
    density = np.einsum("aib,ajb->ij", block @ state.edge, (block @ state.edge).conj())
    for site in range(sites):
        errors = [pauli_string("I" * site + letter + "I" * (sites - site - 1)) for letter in "IXZY"]
        density = sum(odds * error @ density @ error for odds, error in zip([1, *state.noise**2], errors, strict=True))
    return density / np.trace(density)


def random_shots(rows, sites):
    rng = np.random.default_rng(2)
    arrays = {"counts": rng.integers(1, 4, rows), "lost": rng.random((rows, sites)) < 0.1}
    return rng.integers(3, size=(rows, sites)), rng.integers(2, size=(rows, sites)), arrays


def random_observables(sites):
    rng = np.random.default_rng(3)
    matrices = rng.normal(size=(sites, 3, 4, 3)) / 2
    matrices[:, 0] = 0
    matrices[:, 0, 0, 0] = 1  # so that the first left vector gives the identity
    return Observables(rng.normal(size=(2, 3)), matrices, np.array([1, 0.5, -0.5]), np.eye(3)[0])


@pytest.mark.parametrize("noise", [(0, 0, 0), (0.2, 0.3, 0.1)])
def test_the_window_is_the_state(noise):
    state = random_state(4, noise)
    np.testing.assert_allclose(dense_of(state), by_definition(state), atol=1e-12)


def test_a_long_noisy_state_is_a_mixture_of_windows_with_its_share_of_errors():
    up = np.zeros((8, 2, 2, 2))
    up[:, 0, 0, 0] = 1
    state = PurifiedMPS(up, np.diag([1.0, 0.0]), np.array([0.5, 1.0, 0.5]))  # X or Y, one time in five
    density = dense_of(state, jax.random.key(0))
    assert not np.iscomplexobj(density)
    for site in range(8):
        assert np.trace(density @ pauli_string("I" * site + "Z" + "I" * (7 - site))) == pytest.approx(0.6, abs=0.25)


@pytest.mark.parametrize(("sites", "few_nodes", "chunk"), [(1, 256, 99), (4, 256, 99), (5, 0, 16)])
def test_the_likelihood_is_borns_rule_with_readout_error_and_lost_sites(sites, few_nodes, chunk, monkeypatch):
    monkeypatch.setattr(_likelihood, "_FEW_NODES", few_nodes)
    monkeypatch.setattr(_likelihood, "_CHUNK", chunk)
    state, (bases, bits, arrays) = random_state(sites), random_shots(40, sites)
    data = tomography.measurements(bases, bits, readout_error=(0.01, 0.08), **arrays)

    def effect(basis, bit, lost):
        true = [(np.eye(2) + sign * PAULI["ZXY"[basis]]) / 2 for sign in (1, -1)]
        return np.eye(2) if lost else 2 * np.tensordot([[0.99, 0.08], [0.01, 0.92]][bit], true, 1)

    rows = zip(bases, bits, arrays["lost"], strict=True)
    expected = [np.trace(by_definition(state) @ reduce(np.kron, map(effect, *row))).real for row in rows]
    np.testing.assert_allclose(np.exp(data.likelihood.by_window(correlators(state))[:, 0]), expected, atol=2e-4)


def test_expectations_are_those_of_the_dense_operators():
    state, observables = random_state(4), random_observables(4)
    expected = [np.trace(by_definition(state) @ dense_observable(observables, k)).real for k in range(2)]
    np.testing.assert_allclose(tomography.expectations(state, observables), expected, atol=1e-12)
    with pytest.raises(ValueError, match="on 4 sites, and the state on 3"):
        tomography.expectations(random_state(3), observables)


@pytest.mark.parametrize(("real", "few_nodes"), [(False, 256), (True, 0)])
def test_gradients_match_finite_differences(real, few_nodes, monkeypatch):
    monkeypatch.setattr(_likelihood, "_FEW_NODES", few_nodes)
    shape, (bases, bits, arrays) = Shape(2, False, real, True), random_shots(30, 3)
    likelihood = tomography.measurements(bases, bits, readout_error=(0.01, 0.08), **arrays).likelihood
    point = _solver._flatten(random_state(3), shape)
    for term in likelihood.total_and_slope, lambda state: expectation_and_slope(state, random_observables(3), 1):
        state = _solver._unflatten(point, shape)
        ours = _solver._flatten(pull_back(state, term(correlators(state))[1]), shape)
        numerical = approx_fprime(point, lambda x, term=term: term(correlators(_solver._unflatten(x, shape)))[0])
        np.testing.assert_allclose(ours, numerical, atol=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bits": [0, 1]}, "bits must have shape"),
        ({"bits": [[0, 2], [0, 0]]}, "bits must be the integers 0 and 1"),
        ({"bases": 3}, "bases must be the integers"),
        ({"bases": [0, 1, 2]}, "do not go with bits"),
        ({"counts": [1.5, 1]}, "counts must be whole numbers"),
        ({"counts": [1, 0]}, "at least 2 shots, not 1"),
        ({"readout_error": (0.5, 0.5)}, "sum to less than 1"),
        ({"readout_error": (np.nan, 0)}, "two chances"),
        ({"readout_error": 0.1}, "two chances"),
    ],
)
def test_bad_shots_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        tomography.measurements(**{"bases": 0, "bits": [[0, 1], [1, 1]]} | changes)


def test_only_random_bases_count_as_random():
    rng = np.random.default_rng(0)
    for rows, sites in (100, 2), (100, 6), (200, 64), (2000, 6):
        assert tomography.has_random_bases(rng.integers(3, size=(rows, sites)))
    assert not tomography.has_random_bases(rng.integers(2, size=(2000, 6)))
    assert not tomography.has_random_bases(np.repeat(rng.integers(3, size=(2000, 1)), 6, axis=1))
    assert not tomography.has_random_bases(np.tile(rng.integers(3, size=(2000, 2)), 3))
    assert not tomography.has_random_bases(np.vstack([rng.integers(3, size=(20, 6)), np.zeros((2000, 6))]))
