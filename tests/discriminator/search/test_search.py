import dataclasses

import chex
import jax
import numpy as np
import pytest

from support.circuit_cases import random_classifier, random_state
from tndisc.compile import unitary
from tndisc.discriminator import Noise, VoteLoss, from_shots, probabilities, search_circuit
from tndisc.discriminator.search import _lockstep, _mutations
from tndisc.discriminator.search._choice import choose
from tndisc.discriminator.search._data import best_segment, smoothed
from tndisc.discriminator.search._layout import Layout, gate_counts, idle_parts, placed
from tndisc.discriminator.search._mutations import Mutator
from tndisc.tn_core import product_states

BITS = np.arange(8)[:, None] >> np.arange(3) & 1
STATES, PARITY = product_states(0, BITS), (BITS[:, 0] ^ BITS[:, 1])
KEY = jax.random.key(0)


def accuracy(gates, **options):
    return np.asarray(probabilities(gates, STATES, **options))[np.arange(8), PARITY].min()


def test_the_search_finds_a_parity_and_drops_the_gates_that_do_not_pay():
    calls = []
    found = search_circuit(
        from_shots(STATES, PARITY), 2, KEY, max_gates=8, effort=0.5, progress=lambda *x: calls.append(x)
    )
    assert accuracy(found.gates) > 0.99
    assert found.gates.two_qubit_gates <= 5  # three would do
    sizes = [gates.two_qubit_gates for gates in found.frontier]
    assert sizes == sorted(set(sizes))
    assert max(sizes) <= 8
    assert len(found.rivals) >= 3
    assert calls == [(done + 1, len(calls)) for done in range(len(calls))]


def test_a_start_over_the_budget_is_cut_down_and_noise_is_trained_under():
    start, noise = random_classifier(0, blocks=2, burn_in=3), Noise(0.02)
    assert start.two_qubit_gates > 12
    found = search_circuit(from_shots(STATES, PARITY), 2, KEY, max_gates=5, start=start, noise=noise, effort=0.3)
    assert found.gates.prior is None
    assert found.gates.two_qubit_gates <= 5
    assert 0.9 < accuracy(found.gates, noise=noise) < 0.99


def mutator_for(layout, n_qubits, slots, gate_set, seed=0):
    return Mutator(idle_parts(layout.period + 1, n_qubits, slots, gate_set), layout.uses, np.random.default_rng(seed))


@pytest.mark.parametrize(("period", "budget"), [(4, 1), (4, 2), (4, 7), (4, 20), (1, 14), (2, 11)])
def test_mutations_keep_the_budget_and_leave_the_parent_alone(period, budget):
    layout = Layout(4, period, 2)
    mutator = mutator_for(layout, 3, 5, "ry-cnot", budget)
    parts = mutator.random(budget)
    assert layout.as_gates(parts).two_qubit_gates == budget
    for _ in range(60):
        before = jax.tree.map(np.array, parts)
        child = mutator.mutated(parts, budget)
        assert not _mutations.changed_parts(before, parts).any()
        live = child.pairs[..., 0] != child.pairs[..., 1]
        assert layout.as_gates(child).two_qubit_gates == mutator.size(child) <= budget
        assert np.all(live[:, :-1] >= live[:, 1:])
        parts = child


@pytest.mark.parametrize("gate_set", ["ry-cnot", "u3-cnot"])
def test_loading_moves_the_first_sites_read_into_the_bond(monkeypatch, gate_set):
    monkeypatch.setattr(_mutations, "_NUDGE", 0.0)
    mutator = dataclasses.replace(mutator_for(Layout(4, 4, 2), 3, 6, gate_set), loaded_sites=2)
    parts = mutator.random(18)
    assert mutator.size(parts) == 18
    assert gate_counts(parts)[2:4].tolist() == [2, 2]
    second, first = (np.asarray(unitary(part)) for part in parts.unstack()[2:4])
    a, b, zero = np.array([0.6, 0.8j]), np.array([0.28, -0.96]), np.array([1, 0])
    assert np.allclose(first @ np.kron(np.kron(zero, zero), a), np.kron(np.kron(a, zero), zero))
    assert np.allclose(second @ np.kron(np.kron(a, zero), b), np.kron(np.kron(a, b), zero))
    assert mutator.size(mutator.random(4)) == 4  # too few gates to spare any


@pytest.mark.parametrize(("first_site", "gate_set"), [(0, "u3-cnot"), (1, "ry-cnot"), (2, "native")])
def test_growing_and_placing_keep_the_classifier(monkeypatch, first_site, gate_set):
    monkeypatch.setattr(_mutations, "_NUDGE", 0.0)
    short, long, states = Layout(3, 3, 2), Layout(5, 5, 2), random_state(0, 4, 5, 2)
    parts = mutator_for(short, 2, 4, gate_set).random(6)
    grown = mutator_for(long, 2, 4, gate_set).grown(placed(parts, first_site, 5), 14)
    assert long.as_gates(grown).two_qubit_gates == 14
    assert gate_counts(grown).all()
    expected = probabilities(short.as_gates(parts), states[:, first_site : first_site + 3])
    np.testing.assert_allclose(probabilities(long.as_gates(grown), states), expected, atol=1e-12)


@pytest.mark.parametrize("site", [0, 13, 27])
def test_the_segment_holds_a_parity_wherever_it_is(site):
    bits = np.random.default_rng(0).integers(2, size=(3000, 30))
    labels = bits[:, site] ^ bits[:, site + 2]  # no single site, and no pair of neighbours, says anything
    part, first = best_segment(from_shots(product_states(0, bits), labels), np.random.default_rng(0))
    assert part.window == 6
    assert first <= site < site + 2 < first + 6
    assert part.weights.sum(axis=0).tolist() == np.bincount(labels).tolist()


def test_the_segment_grows_where_every_site_tells_a_little():
    rng, labels = np.random.default_rng(0), np.arange(3000) % 2
    bits = rng.random((3000, 30)) < 0.35 + 0.3 * labels[:, None]
    assert best_segment(from_shots(product_states(0, bits), labels), rng)[0].window > 8


def test_a_shared_circuit_repeats_with_its_period_and_reads_a_long_window():
    rng, labels = np.random.default_rng(0), np.arange(600) % 2
    bits = (rng.random((600, 15)) < 0.15) ^ (np.arange(15) % 2) ^ labels[:, None]  # the two Néel states
    states = product_states(0, bits)
    found = search_circuit(from_shots(states, labels), 2, KEY, period=2, effort=0.3)
    for gates in found.gates, *found.rivals, *found.frontier:
        assert all(np.array_equal(array[2:], array[:-2]) for array in jax.tree.leaves(gates.sites))
    assert np.mean(np.asarray(probabilities(found.gates, states)).argmax(axis=1) == labels) > 0.95


def test_the_result_is_the_same_on_any_number_of_cores(monkeypatch):
    results = []
    for cores in 1, 3:
        monkeypatch.setattr(_lockstep, "usable_cores", lambda cores=cores: cores)
        results.append(search_circuit(from_shots(STATES, PARITY), 2, KEY, max_gates=8, effort=0.5))
    chex.assert_trees_all_equal(*results)


def test_smoothing_damps_noise_and_spares_structure():
    bits = np.arange(64)[:, None] >> np.arange(6) & 1
    walls = np.sum(bits[:, 1:] != bits[:, :-1], axis=1)
    truth = np.stack([1.3**walls, bits.sum(axis=1) % 2], axis=1)  # a Markov chain, and a parity that none can hold
    truth = 800 * truth / truth.sum(axis=0)
    states, labels = np.repeat(product_states(0, bits), 2, axis=0), np.tile([0, 1], 64)
    exact = from_shots(states, labels, weights=truth.ravel()).weights
    drawn = from_shots(states, labels, weights=np.random.default_rng(0).poisson(truth).ravel())
    before, after = (np.abs(each.weights - exact).sum(axis=0) for each in (drawn, smoothed(drawn)))
    assert after[0] < 0.6 * before[0]
    assert after[1] < 1.3 * before[1]


def test_smoothing_pools_like_bonds_and_spares_an_unlike_one():
    bits = np.arange(64)[:, None] >> np.arange(6) & 1
    walls = bits[:, 1:] != bits[:, :-1]
    truth = np.stack([np.prod(np.where(walls, odds, 1), axis=1) for odds in ([1.2] * 5, [1.2, 1.2, 0.4, 1.2, 1.2])], 1)
    truth *= 1600 / truth.sum(axis=0)
    states, labels = np.repeat(product_states(0, bits), 2, axis=0), np.tile([0, 1], 64)
    exact, rng = from_shots(states, labels, weights=truth.ravel()).weights, np.random.default_rng(0)
    draws = [from_shots(states, labels, weights=rng.poisson(truth).ravel()) for _ in range(20)]
    before, after = (
        np.sum([np.abs(each.weights - exact) for each in group], axis=(0, 1)) for group in (draws, map(smoothed, draws))
    )
    # Fitting 11 numbers to 64 counts leaves √(12/64) = 0.43 of the noise; pooled bonds have only 3.
    assert after[0] < 0.35 * before[0]
    assert after[1] < 0.55 * before[1]


def test_the_validation_split_rejects_a_circuit_that_fitted_noise():
    # The second input was labelled 1 in the 300 fitted shots, and 0 in the 100 held out.
    states = STATES[[0, 1, 1, 2, 0, 2]]
    weights, held_out = [500, 300, 100, 500, 50, 50], [0, 0, 1, 0, 1, 1]
    examples = from_shots(states, [0, 1, 0, 1, 0, 1], weights=weights, held_out=held_out)
    fitted = np.eye(2)[(examples.weights - examples.held_out).argmax(axis=1)]
    general = np.eye(2)[examples.held_out.argmax(axis=1)]
    assert choose([fitted, general], [0, 0], examples, VoteLoss()) == 1
    assert choose([fitted, general], [0, 0], from_shots(states, [0, 1, 0, 1, 0, 1], weights=weights), VoteLoss()) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_gates": 0}, "max_gates"),
        ({"effort": 0}, "effort"),
        ({"floor": 1.5}, "floor"),
        ({"period": 4}, "period"),
        ({"period": 1, "max_gates": 3}, "at least 4"),
        ({"start": random_classifier(0, window=2)}, "start"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        search_circuit(from_shots(STATES, PARITY), 2, KEY, **options)
