"""Circuits whose angles change between two runs of a command, and run folders of release 0.1."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from support.remote import CIRCUITS, COUNTS, as_released, coin, counts, only_ionq, only_nexus
from tndisc.backends import Earlier, Purpose, open_backend

ANGLES = np.linspace(0.3, 2.8, 5)


def scan(backend, angles=ANGLES, *, drift=0.0, shots=400):
    """`drift` stands for what an optimiser does differently on another day."""
    purposes = [Purpose("coin", [angle]) for angle in angles]
    circuits = [coin(angle + drift) for angle in angles]
    return counts(backend.run(backend.keep(circuits, purposes, earlier=Earlier([shots] * len(angles))), shots))


def test_a_job_is_known_by_its_purpose(server, command):
    first = scan(command())
    assert scan(command(max_cost=None), drift=0.01) == first
    assert scan(command(), [ANGLES[1], 1.0], drift=0.02)[0] == first[1]
    assert len(server.shots) == 6


@pytest.mark.parametrize("name", ["offline", "ionq:qpu.forte-1"])
def test_kept_circuits_of_version_1_resume(tmp_path, name):
    shutil.copytree(Path(__file__).with_name("fixtures") / "kept_v1", tmp_path, dirs_exist_ok=True)
    assert scan(open_backend(name, run_dir=tmp_path), [0.0], drift=1.0) == [[400, 0]]


def test_a_local_backend_keeps_nothing(tmp_path):
    assert open_backend("exact", run_dir=tmp_path).keep(CIRCUITS[:1], [Purpose("one", [])]) == CIRCUITS[:1]
    assert not list(tmp_path.iterdir())


@only_ionq
def test_a_damaged_circuit_stops_everything(server, command, tmp_path):
    scan(command())
    next(tmp_path.glob("inputs/*.json")).write_text('{"version": 1}')
    with pytest.raises(ValueError, match=r"kept circuit.*is damaged"):
        scan(command(), drift=0.01)
    assert len(server.shots) == 5


def test_the_jobs_of_the_first_release_are_recognised_and_the_user_is_told(server, command, tmp_path, messages):
    first = scan(command())
    as_released(tmp_path)
    for drift in (0.01, 0.02):
        messages.clear()
        assert scan(command(max_cost=None), drift=drift) == first
        assert "recognised by their order and shots" in messages[0]


@only_ionq
def test_the_rounds_of_an_adaptive_scan_of_the_first_release(server, command, tmp_path):
    def session(backend, drift):
        rounds = [(ANGLES, 70), ([1.5], 12_000), ([1.5], 900), ([ANGLES[2], 1.4], 300)]
        return [scan(backend, angles, drift=drift, shots=shots) for angles, shots in rounds]

    server.estimates = None  # One job a circuit, as that release sent.
    first = session(command(), 0)
    as_released(tmp_path)
    backend = command(max_cost=None)
    scan(backend, drift=0.01, shots=70)
    with pytest.raises(ValueError, match="needs a spending limit"):  # Another point, with the same shots.
        scan(backend, [2.0], shots=12_000)
    assert session(command(max_cost=None), 0.01) == first


@only_ionq
def test_the_first_release_was_killed_after_two_of_its_jobs(server, command, tmp_path):
    def interrupt(message):
        if len(server.jobs) == 2:
            raise KeyboardInterrupt

    server.estimates = None
    with pytest.raises(KeyboardInterrupt):
        scan(command(notify=interrupt))
    as_released(tmp_path)
    server.estimates = "rate_card"
    ones = np.array(scan(command(), drift=0.01))[:, 1]
    np.testing.assert_allclose(ones / 400, np.sin(ANGLES / 2) ** 2, atol=0.1)
    assert (server.shots, len(server.jobs)) == ([400] * 5, 3)


@only_ionq
@pytest.mark.parametrize(
    ("angles", "shots"), [(ANGLES[::-1], 400), (np.linspace(1, 2, 5), 400), (ANGLES[:3], 400), (ANGLES, 300)]
)
def test_the_jobs_of_another_experiment_are_not_taken(server, command, tmp_path, angles, shots):
    scan(command())
    as_released(tmp_path)
    scan(command(), angles, drift=0.01, shots=shots)
    assert len(server.shots) == 5 + len(angles)


@only_ionq
def test_two_scans_of_the_first_release_are_told_apart_or_nothing_is_sent(server, command, tmp_path):
    rising, falling, _ = (scan(command(), angles) for angles in (ANGLES, ANGLES[::-1] + 0.1, ANGLES + 0.001))
    as_released(tmp_path)
    assert scan(command(), ANGLES[::-1] + 0.1, drift=0.01) == falling
    with pytest.raises(ValueError, match="2 sets of jobs"):
        scan(command(), drift=0.01)
    assert scan(command()) == rising
    assert len(server.shots) == 15


@only_nexus
def test_a_job_that_the_first_release_closed_too_early_is_opened_again(server, command, tmp_path):
    server.inject("failed")
    command().run(CIRCUITS, 10)
    as_released(tmp_path)
    (path,) = tmp_path.glob("jobs/*.json")
    record = json.loads(path.read_text()) | {"cost": 0.0}
    record["items"][1] |= {"counts": [0, 0, 5, 0], "problem": "the program ended as running"}
    record["items"][2] |= {"counts": None, "problem": "the program ended as queued"}
    path.write_text(json.dumps(record))
    with pytest.raises(ValueError, match="already spent"):
        command(max_cost=16).run([coin()], 10)
    assert counts(command().run(CIRCUITS, 10)) == [None, *COUNTS[1:]]
    assert server.shots == [10] * 3
