"""The purified MPS and its likelihood against dense matrices, on complex states with no symmetry."""

from concurrent.futures import ThreadPoolExecutor
from functools import reduce

import jax
import numpy as np
import pytest
from scipy.optimize import approx_fprime

from support.dense_states import dense_observable, dense_of
from support.oracles import PAULI, complex_normal, pauli_string
from tndisc import shots, tomography
from tndisc.tomography import Observables, PurifiedMPS, _solver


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


@pytest.mark.parametrize(("sites", "rows"), [(1, 40), (4, 40), (5, 1100), (8, 10)])
def test_the_likelihood_is_borns_rule_with_readout_error_and_lost_sites(sites, rows):
    state, (bases, bits, arrays) = random_state(sites), random_shots(rows, sites)
    data = tomography.measurements(bases, bits, readout_error=(0.01, 0.08), **arrays)

    def effect(basis, bit, lost):
        true = [(np.eye(2) + sign * PAULI["ZXY"[basis]]) / 2 for sign in (1, -1)]
        return np.eye(2) if lost else 2 * np.tensordot([[0.99, 0.08], [0.01, 0.92]][bit], true, 1)

    density, each = by_definition(state), zip(bases, bits, arrays["lost"], strict=True)
    expected = np.log([np.sum(density.T * reduce(np.kron, map(effect, *row))).real + 1e-4 for row in each])
    np.testing.assert_allclose(_solver.by_window(state, data.likelihood)[:, 0], expected, atol=1e-10)
    assert tomography.log_likelihood(state, data) == pytest.approx(arrays["counts"] @ expected)


def test_expectations_are_those_of_the_dense_operators():
    state, observables = random_state(4), random_observables(4)
    expected = [np.trace(by_definition(state) @ dense_observable(observables, k)).real for k in range(2)]
    np.testing.assert_allclose(tomography.expectations(state, observables), expected, atol=1e-12)
    with pytest.raises(ValueError, match="on 4 sites, and the state on 3"):
        tomography.expectations(random_state(3), observables)


def random_data(rows, sites):
    bases, bits, arrays = random_shots(rows, sites)
    return tomography.measurements(bases, bits, readout_error=(0.01, 0.08), **arrays)


@pytest.mark.parametrize("sites", [3, 7])
def test_gradients_match_finite_differences(sites):
    data, point = random_data(30, sites), _solver._entries(random_state(sites))

    def total(entries):
        return tomography.log_likelihood(_solver._state(entries, 2), data)

    numerical = approx_fprime(point, lambda entries: float(total(entries)))
    np.testing.assert_allclose(jax.jit(jax.grad(total))(point), numerical, atol=1e-3)
    np.testing.assert_allclose(_solver._evaluate(point, 2, _solver._chunks(data.likelihood))[1], numerical, atol=1e-3)


def test_the_likelihood_maps_over_states_and_over_shots():
    states, data = [random_state(4), random_state(4, (0, 0, 0))], random_data(30, 4)
    tables = [data, tomography.measurements(0, data.symbols % 2)]
    stacked = jax.tree.map(lambda *arrays: np.stack(arrays), *zip(states, tables, strict=True))
    expected = list(map(tomography.log_likelihood, states, tables))
    np.testing.assert_allclose(jax.jit(jax.vmap(tomography.log_likelihood))(*stacked), expected)
    with pytest.raises(ValueError, match="3 sites, and the shots have 4"):
        tomography.log_likelihood(random_state(3), data)


def test_a_table_is_fitted_as_it_is_and_the_fit_is_a_maximum_of_the_likelihood():
    bits = np.random.default_rng(0).random((300, 6)) < 0.2
    table = shots.from_arrays(bits, "z", label="A")
    fit = tomography.fit_state(table, jax.random.key(0), window=3)
    assert tomography.log_likelihood(fit.state, table) == pytest.approx(fit.log_likelihood)
    assert fit.log_likelihood == pytest.approx(np.log(np.where(bits, 0.4, 1.6)).sum(), abs=10)
    with pytest.raises(ValueError, match="labels A, B"):
        tomography.fit_state(shots.from_arrays(bits[:2], "z", label=["A", "B"]), jax.random.key(0))


def test_threads_share_shots_without_spoiling_each_others_gradients():
    data = _solver._chunks(random_data(1500, 5).likelihood)
    points = [_solver._entries(random_state(5, (0.1 * k, 0, 0))) for k in range(4)]
    alone = [_solver._evaluate(point, 2, data)[1] for point in points]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda point: _solver._evaluate(point, 2, data)[1], points * 100))
    np.testing.assert_array_equal(together, alone * 100)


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
