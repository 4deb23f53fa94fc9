"""A scan reports no transition that its data do not show."""

from dataclasses import replace

import numpy as np
import pytest

from support.exact_shots import independent, ring_shots
from support.tasks import noisy_neel
from tndisc import shots, study
from tndisc.backends._local import Simulator
from tndisc.circuits import NoiseModel

FIELDS = np.linspace(0.25, 1.75, 11)


def trained(table, first, last):
    labelled = shots.label_by_param(table, {"a": (first, first), "b": (last, last)})
    return study.train(labelled, chi=2, window=4, effort=0.3)


@pytest.fixture(scope="module")
def ising():
    return trained(ring_shots(FIELDS), 0.25, 1.75)


def test_the_ising_ring_is_a_transition_on_shots_that_did_not_train_the_model(ising):
    scan = study.scan_shots(ising, ring_shots(FIELDS))
    found = scan.transition
    assert (found.verdict, found.value) == ("transition", pytest.approx(1, abs=0.075))
    assert 0.25 <= found.low < 1 < found.high <= 1.75
    assert [point.shots for point in scan.points] == [1200, *[6000] * 9, 1200]
    assert all(point.shots == 6000 for point in study.scan_shots(ising, ring_shots(FIELDS, seed=1)).points)


def test_the_interval_of_a_transition_holds_it_whichever_estimator_is_asked_for(ising):
    found = study.scan_shots(ising, ring_shots(FIELDS, seed=1), method="crossing").transition
    assert (found.verdict, found.value) == ("transition", found.estimates.crossing.value)
    assert found.low < 1 < found.high and found.low <= found.value <= found.high


def test_a_crossover_is_only_a_change():
    table = ring_shots(np.linspace(0.2, 3, 11), tilt=0.3)
    scan = study.scan_shots(trained(table, 0.2, 3), table)
    assert scan.transition.verdict == "change"
    assert "crossover" in scan.transition.evidence
    assert "new training shots" in scan.warnings[-1]


def test_a_classifier_that_does_not_respond_is_not_credited_with_the_transition(ising):
    blind = replace(ising.gates, sites=replace(ising.gates.sites, pairs=0 * ising.gates.sites.pairs))
    scan = study.scan_shots(replace(ising, gates=blind, rivals=()), ring_shots(FIELDS, seed=1))
    assert (scan.transition.verdict, scan.transition.value) == ("none", None)
    assert any("does not follow" in warning for warning in scan.warnings)


def test_coin_flips_that_trained_the_model_show_nothing():
    tables = [independent(range(8), lambda x: 0.5, count=60, sites=4, seed=seed) for seed in range(3)]
    assert [study.scan_shots(trained(table, 0, 7), table).transition.verdict for table in tables] == ["none"] * 3


def test_responses_are_compared_within_a_basis(ising):
    def at(value, **counts):
        parts = [ring_shots([0.25], bases=basis, count=n, seed=value + 1) for basis, n in counts.items()]
        return replace(table := shots.concatenate(parts), params=np.full(table.total, float(value)))

    halves = study.scan_shots(ising, shots.concatenate(at(x, **{"zx"[x > 4]: 500}) for x in range(10)))
    assert (halves.transition.verdict, len(halves.points)) == ("none", 5)
    assert "within a basis" in halves.warnings[0]
    shifting = shots.concatenate(at(x, z=100 + 100 * x, x=1000 - 100 * x) for x in range(10))
    assert study.scan_shots(ising, shifting).transition.verdict == "none"
    assert study.scan_shots(ising, shifting, backend=study.open_backend("exact"), runs=500).transition.verdict == "none"


def test_correlated_shots_count_for_their_effective_number(neel_model):
    table = noisy_neel(1, count=100, disorder=(0.2, 0.3), labels=None)
    fresh = study.scan_shots(neel_model, table).points[0]
    sticky = study.scan_shots(neel_model, table.take(np.repeat(np.arange(200), 20))).points[0]
    assert (sticky.shots, sticky.high - sticky.low) == (2000, pytest.approx(fresh.high - fresh.low, rel=0.4))


def test_an_order_that_changes_sublattice_changes_no_phase():
    def chance(x):
        return 0.5 + (x > 4.5) * 0.4 * (-1) ** (np.arange(4) + (x > 7.5))

    table = independent(range(11), chance, sites=4)
    found = study.scan_shots(trained(table, 0, 10), table).transition
    assert 4 <= found.low < found.value < found.high <= 5


def test_an_oscillation_is_none_and_an_interval_stays_within_a_gap(neel_model):
    def neel(params, rate):
        table = noisy_neel(1, disorder=[rate(x) for x in params], labels=None)
        return replace(table, params=np.repeat(params, 400))

    swinging = study.scan_shots(
        neel_model, neel(np.linspace(0, 9, 19), lambda t: 0.25 + 0.2 * np.sin(2 * t))
    ).transition
    assert (swinging.verdict, swinging.value, swinging.low, swinging.high) == ("none", None, None, None)
    gap = study.scan_shots(neel_model, neel([0, 0.1, 0.2, 2.2, 2.3, 2.4], lambda x: 0.5 * (x > 1))).transition
    assert (gap.verdict, gap.low, gap.high) == ("change", 0.2, 2.2)


def test_the_midpoint_comes_from_held_out_shots_and_sees_the_backend_s_errors(neel_model):
    data = noisy_neel(3, disorder=np.linspace(0.02, 0.49, 6), labels=None)
    held_out = study.predict(neel_model, test := study.train_test_split(noisy_neel()).test).probabilities[:, 1]
    ends = [
        np.average(held_out[test.labels == name], weights=test.counts[test.labels == name]) for name in test.classes
    ]
    assert study.scan_shots(neel_model, data).transition.estimates.midpoint.level == pytest.approx(np.mean(ends))

    def level(scan):
        return scan.transition.estimates.midpoint.level

    # A one-sided readout error moves the midpoint of any circuit. A coherent one can move the two ends opposite ways.
    device = Simulator("misreading", "misreading", 0, NoiseModel(readout=(0.2, 0.0)), compiled=False)
    noisy_ends = study.scan_shots(
        replace(neel_model, trained_on=None),
        replace(test, params=1.0 * (test.labels == "PM")),
        backend=device,
        runs=10**5,
    )
    expected = np.mean([point.p for point in noisy_ends.points])
    assert abs(expected - np.mean(ends)) > 0.03
    assert level(study.scan_shots(neel_model, data, backend=device, runs=10**4)) == pytest.approx(expected, abs=0.015)


def test_the_evidence_of_a_hamiltonian_is_said_to_come_from_its_states(ising):
    sweep = study.Sweep("ferro-ising", "h", np.linspace(0.5, 1.5, 11), input_chi=2)
    found = study.scan_states(ising, sweep).transition
    assert (found.verdict, found.low < 1 < found.high) == ("transition", True)
    assert "simulated ground states" in found.evidence
    tilted = study.Sweep("tilted-ising", "h", np.linspace(0.2, 3, 8))
    assert study.scan_states(ising, tilted).transition.verdict == "change"
