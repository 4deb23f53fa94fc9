"""Training for the states behind the shots, scored on the dense states that the shots were drawn from."""

from dataclasses import replace

import numpy as np
import pytest

from support import dense_states
from support.dense_states import cluster, dense_observable, depolarised, draw, plus, pure
from support.oracles import pauli_string
from support.reports import Page
from support.tasks import noisy_neel
from tndisc import discriminator, shots, study
from tndisc.study._train.for_states import FittedClasses, chosen_target
from tndisc.study.batch._plan import read_plan

STATES = {"cluster": depolarised(cluster(3), 0.03), "trivial": pure(np.eye(8)[0] + 0.2 * np.eye(8)[3])}
MISREAD = (0.01, 0.08)


def labelled(count=1500, seed=0, bases=None, states=STATES):
    return shots.concatenate(
        draw(state, count, [seed, k], bases, MISREAD, label=name, param=k)
        for k, (name, state) in enumerate(states.items())
    )


def fitted_classes(train, test, **changes):
    options = {"readout_error": MISREAD, "spin_flip": None, "seed": 0, "progress": lambda *_: None}
    return FittedClasses(train, test, 3, **options | changes)


def true_response(model, state, answer):
    return np.trace(state @ dense_observable(discriminator.observable(model.gates, 3), answer)).real


short_searches = pytest.fixture(scope="module", autouse=True)(dense_states.short_searches)


@pytest.fixture(scope="module")
def model():
    table = labelled()
    lost = np.random.default_rng(0).random(table.bits.shape) < 0.05
    return study.train(replace(table, lost=lost), chi=2, effort=0.2, readout_error=MISREAD)


def test_the_circuit_tells_the_true_states_apart_and_its_record_says_how_well(model, tmp_path):
    study.save_model(model, tmp_path / "model")
    record = study.load_model(tmp_path / "model").record
    assert record.for_states and record.tomography.readout_error == MISREAD and record.scored_on == "test split"
    assert (record.data.train_shots, record.data.dropped) == (2400, 0)
    for answer, (state, found) in enumerate(zip(STATES.values(), record.tomography.states, strict=True)):
        assert true_response(model, state, answer) > 0.85
        assert abs(found.accuracy - true_response(model, state, answer)) < 3 * found.accuracy_error < 0.25
    assert record.single_shot == pytest.approx(np.mean([state.accuracy for state in record.tomography.states]))


def test_the_test_shots_decide_the_scores_and_nothing_else(model):
    train, test = labelled(500), labelled(200, 1)
    swapped = replace(test, labels=np.where(test.labels == "cluster", "trivial", "cluster"))
    honest, misled = fitted_classes(train, test), fitted_classes(train, swapped)
    assert np.array_equal(honest.examples.inputs.values, misled.examples.inputs.values)
    assert honest.test.run(model.gates).diagonal().mean() > 0.8
    assert misled.test.run(model.gates).diagonal().mean() < 0.5


def test_bases_that_leave_the_answer_open_are_reported(model):
    fitted = fitted_classes(labelled(800, bases=["z"]), labelled(200, 1, ["z"]))
    record = fitted.recorded(model).record
    low, high = record.tomography.states[0].undetermined
    assert high - low > 0.3
    assert any("leave the state of cluster undetermined" in warning for warning in record.data.warnings)


def test_a_spin_flip_mixes_each_state_with_its_image():
    states = {"a": pure(np.eye(8)[0]), "b": plus(3)}
    seen = fitted_classes(labelled(300, states=states), labelled(1), spin_flip="x").seen
    found = discriminator.string_expectations(["ZII", "ZZI", "XII"], seen.states, seen.weights.T)
    np.testing.assert_allclose(found, [[0, 1, 0], [0, 0, 1]], atol=0.15)


def test_responses_are_those_to_the_states_and_not_to_their_shots(model):
    ends = cluster(3)[:, 0], np.eye(8)[0]
    states = [pure((1 - t) * ends[0] * 8**0.5 + t * ends[1]) for t in (0, 0.3, 0.7)]
    groups = [draw(state, 1000, k, readout_error=MISREAD, param=k) for k, state in enumerate(states)]
    found = study.responses_to_states([model.gates, model.tensors], groups, 3, readout_error=MISREAD)
    truth = np.array([true_response(model, state, 1) for state in states])
    assert found.means.shape == (2, 3, 2) and not found.warnings
    assert np.all(abs(found.means[0, :, 1] - truth) < 3 * found.errors[:, 1]) and found.errors.max() < 0.04
    collapsed = study.predict(model, groups[0])
    assert collapsed.probabilities[:, 1].mean() - truth[0] > 0.15
    assert "collapsed" in collapsed.to_dict()["warnings"][0]
    with pytest.raises(ValueError, match="at least 2 shots, but param 0 has 1"):
        study.responses_to_states([model.gates], [groups[0].take([0])], 3)


def test_the_shares_of_all_strings_sum_to_one(model, neel_model):
    (found,) = study.explain(model, labelled(), terms=64)
    assert found.share == pytest.approx(1, abs=1e-3)
    for term in model.record.learned[0].terms:
        change = np.trace((STATES["trivial"] - STATES["cluster"]) @ pauli_string(term.string)).real
        assert term.change == pytest.approx(change, abs=0.2)

    (found,) = study.explain(neel_model, study.train_test_split(noisy_neel()).train, terms=16)
    assert found.share == pytest.approx(1, abs=1e-3)
    assert all(set(term.string) <= set("IZ") for term in found.terms)  # the shots are all in z
    assert [term.string for term in found.terms[:3]] == [term.string for term in neel_model.record.learned[0].terms[:3]]
    with pytest.raises(ValueError, match="the data has no 'cluster'"):
        study.explain(model, noisy_neel())


def test_the_page_shows_the_fits_and_the_strings(model):
    page, record = Page(study.training_results(model)), model.record
    state, term = record.tomography.states[0], record.learned[0].terms[0]
    assert page.has_row(f"{state.accuracy:.3f} ± {state.accuracy_error:.3f}", "yes")
    assert page.has_row(term.string, f"{term.coefficient:+.3f}", f"{term.change:+.3f}", f"{term.share:.1%}")


def test_the_target_follows_the_bases():
    assert chosen_target(labelled(200), None, None) == "states"
    assert chosen_target(labelled(200), "shots", None) == "shots"
    assert chosen_target(labelled(200, bases=["z", "x", "y"]), None, None) == "shots"

    def options(**settings):
        system = {"chain": "tfim", "classes": {"AFM": {"h": 0.1}, "PM": {"h": 10}}}
        return read_plan({"hamiltonian": {"tfim": system}, "settings": settings}).groups[0].options

    assert "target" not in options()  # it is part of a cell's identity, and stored studies have none
    assert options(bases=["random"])["target"] == options(target="states")["target"] == "states"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "state"}, "'shots' or for 'states'"),
        ({"target": "shots", "readout_error": MISREAD}, "applies to --for states only"),
        ({"readout_error": (0.7, 0.4)}, "sum to less than 1"),
        ({"target": "states"}, "at least 2 shots, but param 0 has 1"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        study.train(labelled(2), **options)
