import jax
import numpy as np
import pytest

from support.circuit_cases import random_classifier, random_state
from tndisc.discriminator import Noise, VoteLoss, from_shots, probabilities, search_circuit
from tndisc.discriminator.search import _edits
from tndisc.discriminator.search._choice import choose
from tndisc.discriminator.search._data import smoothed, thinned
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


@pytest.mark.parametrize("budget", [1, 2, 7, 20])
def test_edits_keep_the_budget_and_leave_the_parent_alone(budget):
    rng = np.random.default_rng(budget)
    circuit = _edits.random_circuit(_edits.empty(4, 3, 5, "ry-cnot"), budget, rng)
    assert circuit.size == budget
    for _ in range(100):
        before = circuit.copy()
        child = _edits.mutated(circuit, budget, rng)
        assert all(np.array_equal(a, b) for a, b in zip(before, circuit, strict=True))
        live = child.pairs[..., 0] != child.pairs[..., 1]
        assert child.size <= budget
        assert np.all(live[:, :-1] >= live[:, 1:])
        circuit = child


def test_growing_and_lengthening_keep_the_classifier(monkeypatch):
    monkeypatch.setattr(_edits, "_NUDGE", 0.0)
    rng, states = np.random.default_rng(0), random_state(0, 4, 5, 2)
    short = _edits.random_circuit(_edits.empty(3, 2, 4, "u3-cnot"), 6, rng)
    long = _edits.grown(_edits.embedded(short, _edits.empty(5, 2, 4, "u3-cnot")), 14, rng)
    assert long.size == 14
    assert long.counts.all()
    expected = probabilities(short.as_gates("u3-cnot", 2), states[:, :3])
    np.testing.assert_allclose(probabilities(long.as_gates("u3-cnot", 2), states), expected, atol=1e-12)


def test_large_data_is_thinned_to_its_leftmost_sites():
    bits = np.random.default_rng(0).integers(2, size=(3000, 30))
    part = thinned(from_shots(product_states(0, bits), bits[:, 0]), np.random.default_rng(0))
    assert 6 <= part.window < 30
    assert part.weights.sum(axis=0).tolist() == np.bincount(bits[:, 0]).tolist()
    assert not np.any(part.weights.all(axis=1))  # the label is site 0, which is kept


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
    [({"max_gates": 0}, "max_gates"), ({"effort": 0}, "effort"), ({"start": random_classifier(0, window=2)}, "start")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        search_circuit(from_shots(STATES, PARITY), 2, KEY, **options)
