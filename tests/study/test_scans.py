from dataclasses import replace

import numpy as np
import pytest

from support.circuit_cases import oracle
from support.tasks import noisy_neel
from tndisc import imps, shots, study
from tndisc.backends import Outcome

RATES = np.linspace(0.03, 0.5, 6)


@pytest.fixture(scope="module")
def sweep():
    return study.Sweep("tfim", "h", np.linspace(0.2, 2, 10), input_chi=2).solved()


def curve(scan, field="p"):
    return np.array([getattr(point, field) for point in scan.points])


def test_a_scan_of_shots_is_the_mean_of_their_predictions(neel_model):
    data = noisy_neel(1, sites=12, disorder=RATES, labels=None)
    scan = study.scan_shots(neel_model, data)
    pieces = [study.predict(neel_model, shots.from_arrays(data.bits[:, i : i + 4], "z")) for i in (0, 4, 8)]
    expected = np.mean([piece.probabilities[:, 1] for piece in pieces], axis=0).reshape(6, -1).mean(axis=1)
    np.testing.assert_allclose(curve(scan), expected)
    assert np.all(np.diff(expected) > 0)
    assert 0.05 < scan.transition.estimates.midpoint.value < 0.3
    np.testing.assert_allclose(curve(study.scan_shots(neel_model, data, response_class="AFM")), 1 - expected)


def test_intervals_cover_and_count_copied_windows_once(neel_model):
    data = noisy_neel(2, count=200, disorder=[0.2] * 100, labels=None)
    data = replace(data, params=np.repeat(np.arange(100.0), 200))
    scan = study.scan_shots(neel_model, data)
    truth = curve(scan).mean()
    assert 82 <= np.sum((curve(scan, "low") <= truth) & (truth <= curve(scan, "high"))) <= 97
    doubled = replace(data, bits=np.tile(data.bits, 2), bases=np.tile(data.bases, 2))
    np.testing.assert_allclose(curve(study.scan_shots(neel_model, doubled), "low"), curve(scan, "low"))


def test_shots_on_a_backend_agree_with_the_contraction(neel_model):
    data = noisy_neel(3, disorder=RATES, labels=None)
    ran = study.scan_shots(neel_model, data, backend=study.open_backend("exact"), runs=4000)
    assert curve(ran, "shots").tolist() == [4000] * 6
    np.testing.assert_allclose(curve(ran), curve(study.scan_shots(neel_model, data)), atol=4 * 0.5 / 4000**0.5)


def test_states_on_a_backend_agree_with_the_contraction(neel_model, sweep):
    exact = study.scan_states(neel_model, sweep)
    ran = study.scan_states(neel_model, sweep, backend=study.open_backend("exact"), runs=10**5, physical_qubits=2)
    np.testing.assert_allclose(curve(ran), curve(exact), atol=0.02)
    assert "simulation" in ran.description
    assert exact.transition.low < exact.transition.value < exact.transition.high


@pytest.mark.parametrize(("chain", "name", "value"), [("tfim", "h", 10.0), ("rydberg", "delta", 30.0)])
def test_a_nearly_unentangled_input_takes_fewer_qubits_and_is_the_same_state(neel_model, chain, name, value):
    deep = study.Sweep(chain, name, [value], input_chi=4)
    (circuit,) = study.state_scan_circuits(neel_model, deep)
    assert len(circuit.all_qubits()) == 3
    np.testing.assert_allclose(oracle(circuit), study.scan_states(neel_model, deep).points[0].probabilities, atol=0.01)


def test_a_budget_is_spent_near_the_crossing(neel_model, sweep):
    crossing = study.scan_states(neel_model, sweep).transition.estimates.crossing.value
    scan = study.scan_states(neel_model, sweep, backend=study.open_backend("exact"), budget=3000, method="crossing")
    assert curve(scan, "shots").sum() == 3000
    assert curve(scan, "shots")[np.abs(curve(scan, "param") - crossing) < 0.35].sum() > 2000
    assert scan.transition.value == pytest.approx(crossing, abs=0.1)


def test_lost_circuits_are_reported_and_the_rest_kept(neel_model, sweep, monkeypatch):
    backend = study.open_backend("exact")
    run = backend.run
    monkeypatch.setattr(backend, "run", lambda *a, **k: [Outcome(None, "an ion was lost"), *run(*a, **k)[1:]])
    scan = study.scan_states(neel_model, sweep, backend=backend)
    assert (len(scan.points), scan.complete, scan.warnings[0]) == (9, False, "h = 0.2: an ion was lost")
    found = study.predict(neel_model, shots.from_arrays([[0, 0, 0, 0], [0, 1, 0, 1]], "z"), backend=backend)
    assert found.answers.tolist() == [-1, 0]
    assert found.to_dict()["rows"][0]["probabilities"] is None


def test_confidence_saves_runs(neel_model):
    data = shots.from_arrays([[0, 1, 0, 1], [0, 0, 1, 1]], "z")
    found = study.predict(neel_model, data, backend=study.open_backend("exact"), runs=1000, confidence=0.99)
    assert found.answers.tolist() == study.predict(neel_model, data).answers.tolist()
    assert found.runs < 300


def test_class_names_are_no_formulas_in_the_csv(neel_model):
    text = study.predict(replace(neel_model, classes=("=1+1", "@x")), shots.from_arrays([[0, 1, 0, 1]], "z")).to_csv()
    assert not any(cell[:1] in ("=", "@") for line in text.splitlines() for cell in line.split(","))
    assert "'=1+1" in text


@pytest.mark.parametrize("count", [0, -3, 2.5, np.nan, 10**20])
def test_a_bad_number_of_runs_is_named(neel_model, sweep, count):
    data, backend = noisy_neel(disorder=RATES, labels=None), study.open_backend("exact")
    for call, source in (study.scan_shots, data), (study.predict, data), (study.scan_states, sweep):
        with pytest.raises(ValueError, match="runs must be a whole number"):
            call(neel_model, source, backend=backend, runs=count)
    with pytest.raises(ValueError, match="budget must be a whole number"):
        study.scan_states(neel_model, sweep, backend=backend, budget=count)


def test_bad_requests_are_named(neel_model, sweep):
    data = noisy_neel()
    with pytest.raises(ValueError, match="param"):
        study.scan_shots(neel_model, replace(data, params=None))
    with pytest.raises(ValueError, match="reads 4 sites"):
        study.predict(neel_model, noisy_neel(sites=3))
    with pytest.raises(ValueError, match="postselection"):
        study.scan_states(neel_model, sweep, using="tensors", backend=study.open_backend("exact"))
    with pytest.raises(ValueError, match="no class 'FM'"):
        study.scan_shots(neel_model, data, response_class="FM")
    assert study.scan_shots(neel_model, data.take(data.params == 0.5)).transition.value is None


def test_a_sweep_solves_when_it_is_asked_to_and_then_never_again(neel_model, sweep, monkeypatch):
    monkeypatch.setattr(imps, "ground_state_scan", None)
    assert not study.Sweep("tfim", "h", [0.5, 1.5]).states
    assert not study.Grid("tfim", {"h": [0, 1], "j": [1, 2]}).sweeps[0].states
    before = dict(sweep.states)
    assert len(sweep.windows(4, sweep.values[:2])) == len(sweep.sources(4, sweep.values[:2])) == 2
    assert sweep.states == before


@pytest.mark.parametrize(
    ("options", "message"),
    [({"target": "shots"}, "applies to shots"), ({"readout_error": (0, 0)}, "applies to shots")],
)
def test_an_option_of_shots_is_refused_for_a_sweep(neel_model, sweep, options, message):
    with pytest.raises(ValueError, match=message):
        study.scan(neel_model, sweep, **options)


@pytest.mark.parametrize("options", [{"values": [0.1]}, {"physical_qubits": 2}, {"budget": 500}])
def test_an_option_of_a_sweep_is_refused_for_shots(neel_model, options):
    with pytest.raises(ValueError, match=r"[Ss]weep"):
        study.scan(neel_model, noisy_neel(1), backend=study.open_backend("exact"), **options)
