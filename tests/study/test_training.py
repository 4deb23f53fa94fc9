import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from sklearn.metrics import f1_score

from support.circuit_cases import oracle
from support.oracles import dense_hamiltonian, reduced_state
from support.tasks import noisy_neel, patterns
from tndisc import shots, study, tn_core


def test_scores_are_those_of_the_test_split(neel_model):
    test = study.train_test_split(noisy_neel()).test
    assert test.total == neel_model.info["data"]["test_shots"] == 160
    for using, name in ("circuit", "f1_circuit"), ("tensors", "f1_tensor"):
        called = np.array(neel_model.classes)[study.predict(neel_model, test, using=using).answers]
        expected = f1_score(test.labels, called, average="macro", sample_weight=test.counts)
        assert neel_model.info[name] == pytest.approx(expected)
        assert 0.8 < expected <= neel_model.info["limits"]["bayes_f1"] + 1e-12
    assert neel_model.info["single_shot"] <= neel_model.info["limits"]["helstrom"]


def test_training_is_the_same_for_any_order_of_rows(neel_model):
    data = noisy_neel()
    again = study.train(shots.distinct(data.take(np.random.default_rng(0).permutation(800))), chi=2, effort=0.3)
    assert np.array_equal(again.gates.sites.blocks, neel_model.gates.sites.blocks)


def test_the_paper_recipe_keeps_the_tensors_through_compilation():
    model = study.train(noisy_neel(), chi=2, recipe="paper", effort=0.3)
    assert model.info["compiled"]["converged"]
    assert model.info["compiled"]["f1_postselected"] == pytest.approx(model.info["f1_tensor"], abs=0.02)
    assert model.info["f1_circuit"] > 0.8
    cnots = model.summary()["cnots"]
    assert model.gates.two_qubit_gates == cnots["R"] + 4 * (cnots["G"] + cnots["D"]) + cnots["C"]


def test_three_classes_go_from_complex_shots_to_a_qasm_file():
    model = study.train(patterns(a="yz:00", b="yz:10", c="yz:01"), chi=4, max_gates=8, effort=0.3)
    assert model.info["f1_tensor"] == 1
    circuit = circuit_from_qasm(study.export(model))
    qubits = sorted(circuit.all_qubits())
    for label, bits in enumerate([[0, 0], [1, 0], [0, 1]]):
        state = np.kron(*tn_core.product_states([2, 0], bits))
        assert oracle(circuit, state, qubits)[label] > 0.9


def test_a_64_site_window_trains():
    data = noisy_neel(sites=64, count=260)
    model = study.train(data, chi=2, effort=0.3)
    assert model.window == 64
    assert model.info["f1_circuit"] > 0.9
    assert model.info["f1_tensor"] > 0.65  # the same two-state tensor at all 64 sites is a weak model
    assert np.isfinite(study.predict(model, data, using="tensors").probabilities).all()


def test_training_on_ground_states_nears_the_helstrom_bound():
    fields = {"AFM": 0.2, "PM": 5.0}
    windows = study.ground_windows(map(tn_core.tfim, fields.values()), 2, sites=8)
    model = study.train_on_states(dict(zip(fields, windows, strict=True)), params=fields, chi=2, effort=0.3)
    vectors = [np.linalg.eigh(dense_hamiltonian({"ZZ": 1, "X": -h}, 8))[1][:, 0] for h in fields.values()]
    a, b = (reduced_state(vector, 3, 2) for vector in vectors)
    bound = 0.5 + np.abs(np.linalg.eigvalsh(a - b)).sum() / 4
    assert model.info["limits"]["helstrom"] == pytest.approx(bound, abs=1e-3)
    assert bound - 0.02 < model.info["single_shot"] <= bound + 1e-3


def test_spin_flips_teach_the_order_that_the_data_lacks():
    data = noisy_neel()
    one_sided = data.take((data.labels == "PM") | (data.bits[:, 0] == 0))
    model = study.train(one_sided, chi=2, effort=0.3, spin_flip="x")
    assert study.predict(model, shots.from_arrays([[0, 1, 0, 1], [1, 0, 1, 0]], "z")).answers.tolist() == [0, 0]


def test_a_class_too_small_for_a_test_split_is_said_to_be_scored_on_training():
    data = noisy_neel()
    model = study.train(data.take(np.arange(401)), chi=2, effort=0.3)
    assert model.info["scored_on"] == "training shots"


def test_the_forest_tells_y_outcomes_apart():
    data = patterns(a="yz:00", b="yz:10")
    assert study.RandomForest(data).f1(data) == 1


def test_rydberg_shots_show_both_orders_and_no_domain_wall():
    data = study.sample("rydberg", {"delta": 3.0}, bases=["z"], shots=2000, window=4)
    share = {tuple(row): count / 2000 for row, count in zip(data.bits.tolist(), data.counts, strict=True)}
    assert min(share[0, 1, 0, 1], share[1, 0, 1, 0]) > 0.4


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda data: data.take(data.labels == "PM"), {}, "single class, 'PM'"),
        (lambda data: replace(data, labels=None), {}, "no labels"),
        (None, {"chi": 6}, "power of two"),
        (None, {"window": 1}, "2 to 64"),
        (None, {"window": 5}, "does not fit"),
        (None, {"recipe": "best"}, "unknown recipe"),
        (None, {"recipe": "paper", "max_gates": 9}, "tuned recipe only"),
        (None, {"noise": "h9"}, "No noise model"),
        (None, {"test_fraction": 1.0}, "test fraction"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(ValueError, match=message):
        study.train((change or (lambda data: data))(noisy_neel()), **options)


def test_a_model_of_noise_says_that_it_is_no_better_than_chance(neel_model):
    coins = study.train(noisy_neel(disorder=(0.5, 0.5)), chi=2, effort=0.3)
    assert any("no better than chance" in warning for warning in coins.record.data.warnings)
    assert not neel_model.record.data.warnings


def test_an_order_on_one_sublattice_is_learnt_on_both():
    data = noisy_neel()
    pinned = data.take((data.labels == "PM") | (data.bits[:, 0] == 0))
    model, neel = study.train(pinned, chi=2, effort=0.3), shots.from_arrays([[0, 1, 0, 1], [1, 0, 1, 0]], "z")
    assert (model.record.data.offsets, study.predict(model, neel).answers.tolist()) == (2, [0, 0])
    assert study.predict(study.train(pinned, chi=2, effort=0.3, offsets=1), neel).answers.tolist() == [0, 1]


def test_the_loss_weights_and_a_period_reach_the_search():
    plain, surer = (study.train(noisy_neel(), chi=2, effort=0.3, period=1, single_run=w, floor=0) for w in (0, 3))
    assert surer.info["train_scores"]["single_shot"] > plain.info["train_scores"]["single_shot"]
    assert np.array_equal(surer.gates.sites.blocks[1:], surer.gates.sites.blocks[:-1])
    assert surer.record.settings["single_run"] == 3


def test_a_circuit_that_trails_the_tensors_is_warned_of(neel_model):
    # The label is the parity of two sites. Two gates can read only one of them, which tells a little.
    bits = (np.random.default_rng(0).random((2000, 2)) < [0.5, 0.33]).astype(int)
    parity = shots.from_arrays(bits, "z", label=np.array(["even", "odd"])[bits.sum(axis=1) % 2])
    starved = study.train(parity, chi=2, effort=0.3, max_gates=2)
    assert any("trails the tensors" in warning for warning in starved.record.data.warnings)
    assert not any("trails" in warning for warning in neel_model.record.data.warnings)


@pytest.mark.parametrize("line", ["train a.csv --chi 5", "train a.csv --noise h9", "reproduce --chi 2,3"])
def test_a_bad_option_is_refused_before_jax_or_cirq_load(line, tmp_path):
    script = "import sys, tndisc.cli as c; print(c.main(sys.argv[1:]), {'jax', 'cirq'} & set(sys.modules))"
    words = [sys.executable, "-c", script, *line.split(), "--out", str(tmp_path / "out")]
    assert subprocess.run(words, capture_output=True, text=True).stdout.strip() == "2 set()"
