"""Long windows of states against dense matrices and closed forms: compression, limits, plain shots and unitaries."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import binom, special_ortho_group

from support.circuit_cases import random_classifier
from support.dense_states import dense_observable, depolarised
from support.oracles import born_probabilities
from support.windows import dense_window, product_window, pure_limit, random_window
from tndisc import stats
from tndisc.compile import ClassifierGates, FormSolver, unitary
from tndisc.discriminator import (
    compressed,
    from_shots,
    from_states,
    observable,
    plain_shot,
    probabilities,
    stack_windows,
    train_unitaries,
)
from tndisc.discriminator._environments import Environments, leaving
from tndisc.discriminator._inputs import Examples, central_sites, short_states
from tndisc.discriminator._unitaries import error_of, log_error
from tndisc.discriminator.search._sweep import sweep
from tndisc.tn_core import Window, _mixtures, mixtures_on_support, product_states

KEY = jax.random.key(0)


def test_compressed_states_answer_as_their_dense_matrices_do():
    windows, gates = [random_window(seed, 5) for seed in (0, 1)], random_classifier(0, window=5, gate_set="u3-cnot")
    effect, dense = dense_observable(observable(gates, 5), 1), [dense_window(each) for each in windows]
    for inputs in stack_windows(windows), from_states(windows, [0, 1]).inputs:
        found = probabilities(gates, compressed(inputs))[:, 1]
        np.testing.assert_allclose(found, [np.trace(effect @ each).real for each in dense], atol=1e-9)
    noisy = compressed(inputs).with_errors(np.tile([0.85, 0.05, 0.05, 0.05], (2, 1)))
    expected = [np.trace(effect @ depolarised(each, 0.15)).real for each in dense]
    np.testing.assert_allclose(probabilities(gates, noisy)[:, 1], expected, atol=1e-9)


def test_the_central_sites_are_a_partial_trace():
    window, gates = random_window(0, 7), random_classifier(0, window=3, gate_set="u3-cnot")
    middle = np.einsum("aibajb->ij", dense_window(window).reshape((4, 8, 4) * 2))
    expected = np.trace(dense_observable(observable(gates, 3), 0) @ middle).real
    for inputs in stack_windows([window]), compressed(stack_windows([window])):
        assert probabilities(gates, central_sites(inputs, 3))[0, 0] == pytest.approx(expected, abs=1e-9)


def test_the_short_rung_of_a_long_window_is_the_same_when_compressed():
    examples = from_states([random_window(seed, 9) for seed in (0, 1)], [0, 1])
    quick = Examples(compressed(examples.inputs), examples.weights, examples.held_out)
    (exact,), (found,) = short_states(examples, 4), short_states(quick, 4)
    np.testing.assert_allclose(found.inputs.values, exact.inputs.values, atol=1e-9)


@pytest.mark.parametrize("weights", [[[1, 2, 0], [0, 0, 1]], np.eye(3)])
def test_the_limit_on_the_support_is_that_of_the_dense_states(weights):
    windows, weights = [random_window(seed, 7, 2) for seed in range(3)], np.array(weights, float)
    dense = np.tensordot(weights / weights.sum(axis=1, keepdims=True), [dense_window(each) for each in windows], 1)
    found = mixtures_on_support(stack_windows(windows), weights)
    assert found.shape[-1] <= 12
    assert stats.helstrom(found) == pytest.approx(stats.helstrom(dense), abs=1e-5)


def test_states_that_outgrow_the_support_get_no_limit(monkeypatch):
    monkeypatch.setattr(_mixtures, "_LARGEST_SUPPORT", 4)
    assert mixtures_on_support(stack_windows([random_window(seed, 7) for seed in (0, 1)]), np.eye(2)) is None


def test_the_limit_and_the_plain_shot_of_tilted_spins_on_64_sites():
    windows = [product_window(np.full(64, np.pi / 4 + sign * 0.04)) for sign in (1, -1)]
    limit = stats.helstrom(mixtures_on_support(stack_windows(windows), np.eye(2)))
    assert limit == pytest.approx(pure_limit(np.cos(0.08) ** 64), abs=1e-6)
    counts = binom.pmf(np.arange(65), 64, np.sin(np.pi / 4 + 0.04) ** 2)
    found = plain_shot(from_states(windows, [0, 1]), seed=0, shots=2**12)
    assert found.basis == "z"
    assert abs(found.success - np.maximum(counts, counts[::-1]).sum() / 2) < 3 * found.error < 0.01


def test_a_plain_shot_of_a_short_window_counts_every_outcome():
    windows, flips = [random_window(seed, 4) for seed in (0, 1)], np.array([[0.99, 0.08], [0.01, 0.92]])
    misread = np.kron(np.kron(flips, flips), np.kron(flips, flips))
    scores = {
        a + b: np.max([misread @ born_probabilities(dense_window(each), (a + b) * 2) for each in windows], axis=0).sum()
        for a in "xyz"
        for b in "xyz"
    }
    found = plain_shot(from_states(windows, [0, 1]), seed=0, readout=(0.01, 0.08))
    assert (found.basis * 2)[:2] == max(scores, key=scores.get)
    assert (found.success, found.error) == (pytest.approx(max(scores.values()) / 2), 0)


def test_each_site_sees_the_whole_error_as_a_quadratic_form():
    gates = random_classifier(1, bond=2, window=4, n_classes=3, gate_set="u3-cnot")
    gates = ClassifierGates(None, None, gates.sites, gates.readout, 0, 3)
    stack = stack_windows([random_window(seed, 4) for seed in range(3)])
    error = 1 - np.trace(probabilities(gates, stack)) / 3
    unitaries = np.stack([unitary(each) for each in (*gates.sites.unstack(), gates.readout)])
    environments = Environments(unitaries, Examples(compressed(stack), np.eye(3), np.zeros((3, 3))))
    state = environments.start
    for part in 3, 2, 1, 0, 4:
        entering = environments.entering(part, state)
        rows = np.stack([unitaries[part][outcome::2].ravel() for outcome in (0, 1)])
        assert np.einsum("oa,oab,ob->", rows, environments.form(part, entering), rows.conj()) == pytest.approx(error)
        state = leaving(entering, unitaries[part])


@pytest.mark.parametrize("gate_set", ["ry-cnot", "u3-cnot", "native"])
def test_two_gates_load_a_site_into_an_empty_bond_qubit(gate_set):
    solver = FormSolver(3, gate_set, np.random.default_rng(0))
    images = np.reshape(unitary(solver.sequence(solver.loading(1))), (4, 2, 2, 2, 2))[:, :, :, 0]
    # The site's qubit ends in one state, whatever it and the other bond qubit held.
    assert np.linalg.svd(images.swapaxes(0, 1).reshape(2, -1), compute_uv=False)[1] < 1e-12


def test_compiled_unitaries_keep_their_error():
    examples = from_states([random_window(seed, 6, 2, real=True) for seed in (0, 1)], [0, 1])
    examples = Examples(compressed(examples.inputs), examples.weights, examples.held_out)
    unitaries = special_ortho_group.rvs(8, size=7, random_state=0)
    solver = FormSolver(3, "ry-cnot", np.random.default_rng(0))
    for _ in range(3):  # each pass also improves them, until there is something to lose
        error = float(error_of(log_error(unitaries, examples)))
        unitaries = solver.matrices(sweep(unitaries, error, examples, solver))
        assert error_of(log_error(unitaries, examples)) < 1.01 * error
    assert error < 0.1


def test_one_bond_qubit_reaches_the_limit_for_two_product_states_under_vmap():
    """Their first n sites span two dimensions for every n, so the bond can hold all that tells them apart."""

    def error(tilt):
        spins = (jnp.stack([jnp.cos(angle), jnp.sin(angle)]).reshape(1, 1, 2, 1) for angle in (0 * tilt, tilt))
        windows = [Window(spin.repeat(14, axis=0), jnp.ones((1, 1))) for spin in spins]
        return train_unitaries(from_states(windows, [0, 1]), 2, KEY, restarts=4, finalists=1).value

    tilts = np.array([0.1, 0.3])
    np.testing.assert_allclose(1 - jax.jit(jax.vmap(error))(tilts), pure_limit(np.cos(tilts) ** 14), atol=1e-3)


def test_unitaries_learn_three_classes_of_complex_shots():
    bits = np.arange(8)[:, None] >> np.arange(3) & 1
    found = train_unitaries(from_shots(product_states(2, bits), bits[:, 0] + bits[:, 2]), 4, KEY, restarts=4)
    assert found.value < 0.01
    np.testing.assert_allclose(found.point @ found.point.conj().mT, np.tile(np.eye(8), (4, 1, 1)), atol=1e-10)
