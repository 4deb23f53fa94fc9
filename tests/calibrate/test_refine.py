import json
import pickle
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

from support.circuit_cases import random_classifier, random_source, random_state
from support.ionq_server import IonQServer
from support.offline import answer
from support.remote import as_released
from tndisc.backends import CountsPending, open_backend
from tndisc.calibrate import Refinement, refine
from tndisc.calibrate._angles import Angles, as_pulses
from tndisc.calibrate._checkpoint import Round
from tndisc.calibrate._error_fit import ErrorFit
from tndisc.calibrate._gain import measured_gain
from tndisc.circuits import imps_circuit, label_probabilities, product_circuit

KEY = jax.random.key(0)
SMALL = random_classifier(0, window=2, burn_in=0, n_classes=3, gate_set="ry-cnot")
SMALL_EXAMPLES = [(random_state(1, 2, 2), 0, 1), (random_state(2, 2, 2), 2, 2), (random_source(3), 1, 1)]
SMALL_RUN = {"shot_budget": 1200, "rounds": 2, "probes": 4}


def accuracy(gates, examples, backend):
    outcomes = backend.run([product_circuit(gates, state) for state, _, _ in examples], 0)
    return sum(weight * o.probabilities[label] for (_, label, weight), o in zip(examples, outcomes, strict=True))


def same(first, second):
    return first[1:] == second[1:] and all(map(np.array_equal, *map(jax.tree.leaves, (first.gates, second.gates))))


@pytest.mark.parametrize(("name", "error", "seed"), [("exact", 0.1, 0), ("exact", -0.1, 1), ("h1-2", 0.1, 2)])
def test_half_of_the_lost_accuracy_comes_back(trained, ising_limits, name, error, seed):
    device = open_backend(name, seed=seed, over_rotation=error)
    found = refine(trained, ising_limits, device, jax.random.key(seed), shot_budget=10_000, rounds=4, probes=24)
    best = accuracy(trained, ising_limits, open_backend(name))
    before, after = (accuracy(gates, ising_limits, device) for gates in (trained, found.gates))
    assert best - before > 0.08
    assert after - before > (best - before) / 2
    assert (found.before, found.after) == pytest.approx((before, after), abs=0.05)
    assert found.improved
    assert found.shots <= 10_000
    assert found.gates.two_qubit_gates == trained.two_qubit_gates


def test_a_sound_device_leaves_a_classifier_as_good_as_it_was(trained, ising_limits):
    device = open_backend("exact")
    found = refine(trained, ising_limits, device, KEY, shot_budget=10_000, rounds=4, probes=24)
    assert not found.improved
    assert found.gates is trained
    assert 0 < found.error < 0.03


def test_chance_is_taken_for_a_gain_about_once_in_a_hundred_times():
    random, found = np.random.default_rng(0), []
    for _ in range(2000):
        correct = random.binomial(89, np.tile(random.uniform(0.5, 0.98, 16), 2))
        before, after, error = measured_gain(Round(None, None, correct, np.full(32, 89)), np.zeros((2, 16)))
        found.append(Refinement(SMALL, before, after, 0, error=error))
    assert 0.002 < np.mean([each.improved for each in found]) < 0.015
    gains, errors = np.transpose([(each.after - each.before, each.error) for each in found])
    assert errors.mean() == pytest.approx(gains.std(), rel=0.15)


def test_a_refinement_is_a_tuple_of_four_that_carries_its_error():
    found = Refinement(None, 0.7, 0.72, 100, error=0.02)
    assert tuple(found) == (None, 0.7, 0.72, 100)
    assert not any(each.improved for each in (found, found._replace(shots=1), pickle.loads(pickle.dumps(found))))
    assert Refinement(*found).improved


def test_the_fit_sees_a_source_as_the_circuit_does():
    from tndisc.calibrate._error_fit import _windows
    from tndisc.discriminator import probabilities
    from tndisc.tn_core import Window

    source = random_source(3, bond=2, blocks=4, cell=3, burn_in=2)
    windows = Window(*_windows([source, 2 * SMALL_EXAMPLES[0][0]], 2))
    circuits = [imps_circuit(SMALL, source), product_circuit(SMALL, SMALL_EXAMPLES[0][0])]
    np.testing.assert_allclose(
        probabilities(SMALL, windows), [label_probabilities(c)[:3] for c in circuits], atol=1e-12
    )


@pytest.mark.parametrize(("gate_set", "burn_in"), [("ry-cnot", 0), ("u3-cnot", 2), ("native", 1)])
def test_pulses_are_the_same_classifier_at_no_higher_price(gate_set, burn_in):
    gates = random_classifier(4, bond=2, blocks=3, burn_in=burn_in, n_classes=4, gate_set=gate_set)
    angles = Angles(as_pulses(gates))
    circuits = [product_circuit(one, random_state(5, 3, 2)) for one in (gates, angles.gates(angles.start))]
    np.testing.assert_allclose(*map(label_probabilities, circuits), atol=1e-9)
    old, new = open_backend().cost(circuits, 100)
    assert (new.two_qubit_gates, new.resets) == (old.two_qubit_gates, old.resets)
    assert new.hqc <= old.hqc


def test_an_interrupted_refinement_resumes_on_a_remote_device_and_pays_once(tmp_path, monkeypatch):
    def command(**options):
        device = open_backend(server.backend, run_dir=tmp_path, max_cost=1200, poll_interval=0.001)
        return refine(SMALL, SMALL_EXAMPLES, device, KEY, **SMALL_RUN, **options)

    def interrupt(done, total):
        raise KeyboardInterrupt

    with IonQServer() as server:
        server.connect(monkeypatch)
        server.inject("failed")
        with pytest.raises(KeyboardInterrupt):
            command(checkpoint=tmp_path / "refine.json", progress=interrupt)
        assert (len(server.jobs), len(server.shots)) == (1, 4)  # A round is one job.
        resumed = command(checkpoint=tmp_path / "refine.json")
        assert resumed.shots == 1100
        assert same(command(), resumed)  # From the job records alone.
        assert (len(server.jobs), len(server.shots)) == (3, 12)


@pytest.mark.parametrize("released", [False, True])
def test_a_round_that_is_in_the_queue_is_not_paid_again_when_the_fit_comes_out_otherwise(
    tmp_path, monkeypatch, released
):
    def command(timeout=60, **options):
        device = open_backend(server.backend, run_dir=tmp_path, max_cost=1200, poll_interval=0.001, timeout=timeout)
        return refine(SMALL, SMALL_EXAMPLES, device, KEY, checkpoint=tmp_path / "refine.json", **SMALL_RUN, **options)

    def pause(done, total):
        server.paused = True

    with IonQServer() as server:
        server.connect(monkeypatch)
        with pytest.raises(TimeoutError):
            command(timeout=2, progress=pause)
        assert len(server.shots) == 8
        if released:
            as_released(tmp_path)
        server.paused, compensated = False, ErrorFit.compensated
        monkeypatch.setattr(ErrorFit, "compensated", lambda fit: compensated(fit) + 0.01)
        assert command().shots == sum(server.shots) == 1200


def test_a_refinement_goes_through_files_a_round_at_a_time(tmp_path):
    def command():
        backend = open_backend("offline", run_dir=tmp_path)
        return refine(SMALL, SMALL_EXAMPLES, backend, KEY, checkpoint=tmp_path / "refine.json", **SMALL_RUN)

    for _ in range(3):
        with pytest.raises(CountsPending, match="4 of 4"):
            command()
        answer(tmp_path)
    assert command().shots == 1200


def test_a_checkpoint_of_version_1_resumes(tmp_path):
    path = shutil.copy(Path(__file__).with_name("fixtures") / "refine_v1.json", tmp_path)
    first = json.loads(Path(path).read_text())["rounds"]
    found = refine(SMALL, SMALL_EXAMPLES, open_backend("exact"), KEY, checkpoint=path, **SMALL_RUN)
    assert len(first) == 1
    assert json.loads(Path(path).read_text())["rounds"][:1] == first
    assert found.shots == 1200
    assert same(refine(SMALL, SMALL_EXAMPLES, open_backend("exact", seed=9), KEY, checkpoint=path, **SMALL_RUN), found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("notes", "no checkpoint"),
        (
            '{"version": 1, "task": "", "rounds": [{"angles": [[0]], "examples": [], "correct": [], "shots": []}]}',
            "damaged",
        ),
        ('{"version": 2}', "upgrade"),
        ('{"version": 1, "task": "", "rounds": []}', "another"),
    ],
)
def test_another_file_is_not_overwritten(tmp_path, text, message):
    (path := tmp_path / "refine.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        refine(SMALL, SMALL_EXAMPLES, open_backend("exact"), KEY, checkpoint=path, **SMALL_RUN)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("examples", "options", "message"),
    [
        ([], {}, "triples"),
        ([(np.ones((3, 2)), 0, 1)], {}, r"shape \(2, 2\)"),
        ([(np.ones((2, 2)), 3, 1)], {}, "from 0 to 2"),
        ([(np.ones((2, 2)), 0, 0)], {}, "weights"),
        (SMALL_EXAMPLES, {"shot_budget": 100}, "at least 120"),
        (SMALL_EXAMPLES, {"probes": 5}, "even"),
    ],
)
def test_bad_input_is_named(examples, options, message):
    with pytest.raises(ValueError, match=message):
        refine(SMALL, examples, open_backend("exact"), KEY, **SMALL_RUN | options)
