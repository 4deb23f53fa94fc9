"""The real qnexus and cirq-ionq clients against the loopback servers."""

import errno
import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cirq
import numpy as np
import pytest

from support.circuit_cases import assert_within_shot_noise, oracle, random_classifier, random_source, random_state
from support.ionq_server import IonQServer
from support.loopback import SECRET
from support.remote import CIRCUITS, COUNTS, assert_each_ran_once, coin, counts, only_ionq, only_nexus
from tndisc.backends import decide
from tndisc.circuits import imps_circuit, product_circuit, register_circuit


def test_counts_match_the_circuit_with_a_label_whose_bit_order_matters(server, command, tmp_path, messages):
    gates = random_classifier(1, n_classes=4, window=2)
    circuits = [imps_circuit(gates, random_source(2)), product_circuit(gates, random_state(3, 2, 2))]
    names = [server.backend, "ionq:simulator"] if isinstance(server, IonQServer) else [server.backend]
    expected = [oracle(circuit) for circuit in circuits]
    assert all(abs(p[1] - p[2]) > 0.05 for p in expected)
    for name in names:
        for outcome, probabilities in zip(command(name).run(circuits, 10_000), expected, strict=True):
            assert outcome.counts.sum() == 10_000
            assert_within_shot_noise(outcome.counts, probabilities)
    assert SECRET not in "".join([*messages, *(path.read_text() for path in tmp_path.rglob("*.json"))])


def test_each_call_is_new_and_a_repeated_command_replays_them_offline(server, command):
    def session(backend):
        return [counts(backend.run([coin(), coin()], [1000, 1000])) for _ in range(2)]

    first = session(command())
    assert len({str(one) for call in first for one in call}) > 2
    server.authorised = False
    assert session(command(max_cost=None)) == first
    assert server.shots == [1000] * 4


def test_a_longer_command_pays_only_for_what_is_new(server, command):
    command().run(CIRCUITS[1:], 10)
    progress = []
    assert_each_ran_once(server, command().run(CIRCUITS, 10, progress=lambda *done: progress.append(done)))
    assert progress == [(2, 3), (3, 3)]


def test_rounding_errors_are_the_same_circuit_and_another_seed_is_not(server, command):
    command().run([coin(1.5)], 10)
    command().run([coin(1.5 + 1e-13)], 10)
    assert len(server.shots) == 1
    command().run([coin(1.5001)], 10)
    command(seed=1).run([coin(1.5)], 10)
    assert len(server.shots) == 3


def test_large_requests_are_split_and_empty_ones_not_sent(server, command):
    assert counts(command().run(CIRCUITS[:2], [20_001, 0])) == [[0, 20_001, 0, 0], [0, 0, 0, 0]]
    assert server.shots == [10_000, 10_000, 1]


def test_sequential_decisions_resume(server, command):
    def session():
        found = decide(command(), [coin(0.3), coin(1.75), coin(2.9)], confidence=0.99, batch=40, max_shots=120)
        return [(decision.label, decision.counts.tolist()) for decision in found]

    first, paid = session(), list(server.shots)
    assert (first[0][0], first[2][0]) == (0, 1)
    assert session() == first
    assert server.shots == paid


def test_a_kill_before_the_answer_to_a_submission(server, command, tmp_path):
    script = (
        "import sys, cirq; from tndisc.backends import open_backend\n"
        "open_backend(sys.argv[1], run_dir=sys.argv[2], max_cost=1e5).run(cirq.read_json(json_text=sys.argv[3]), 10)"
    )
    server.inject("stalled_answer")
    arguments = [sys.executable, "-c", script, server.backend, tmp_path, cirq.to_json(CIRCUITS)]
    with subprocess.Popen(arguments, env=server.environment()) as process:
        while not server.accepted.wait(0.1):
            assert process.poll() is None
        process.kill()
    (record,) = tmp_path.glob("jobs/*.json")
    assert json.loads(record.read_text())["id"] is None
    assert_each_ran_once(server, command().run(CIRCUITS, 10))


def test_a_wait_ends_and_the_same_call_resumes(server, command, messages):
    server.paused = True
    backend = command(timeout=1)
    with pytest.raises(TimeoutError, match=r"had not ended after 1 s.*same command again"):
        backend.run(CIRCUITS, 10)
    server.paused = False
    assert_each_ran_once(server, command().run(CIRCUITS, 10))
    assert_each_ran_once(server, backend.run(CIRCUITS, 10))
    assert any(message.startswith("Resuming job") for message in messages)


def test_a_server_that_never_answers_does_not_hang_the_wait(server, command):
    server.inject("stalled_poll")
    with pytest.raises(TimeoutError, match="did not answer"):
        command(timeout=1).run(CIRCUITS, 10)
    assert_each_ran_once(server, command().run(CIRCUITS, 10))


def test_a_502_for_a_job_that_arrived_and_is_listed_late(server, command, messages):
    server.inject("lost_answer", 3)
    server.inject("unlisted")
    assert_each_ran_once(server, command(poll_interval=0.05).run(CIRCUITS, 10))
    assert server.submissions == len(server.jobs)
    assert any("looking it up" in message for message in messages)


def test_a_502_for_a_job_that_did_not_arrive(server, command, messages):
    server.inject("lost_request")
    with pytest.raises(ConnectionError, match=r"does not list it.*same command again"):
        command().run(CIRCUITS, 10)
    assert server.submissions == 1
    assert_each_ran_once(server, command(max_cost=30).run(CIRCUITS, 10))  # The lost job is not charged to the limit.
    assert any("never reached" in message for message in messages)


def test_a_401_before_and_after_submitting(server, command):
    def log_out(*_):
        server.authorised = False

    log_out()
    with pytest.raises(PermissionError, match=r"HTTP 401.*(qnx login|IONQ_API_KEY)"):
        command().run(CIRCUITS, 10)
    assert not server.jobs
    server.authorised = True
    with pytest.raises(PermissionError, match=r"HTTP 401.*same command again"):
        command().run(CIRCUITS, 10, progress=log_out)
    server.authorised = True
    assert_each_ran_once(server, command().run(CIRCUITS, 10))


def test_a_refusal_gives_its_reason_and_leaves_no_record(server, command, tmp_path):
    server.inject("refused")
    with pytest.raises(ValueError, match=r"HTTP 400.*offline.*not submitted"):
        command().run(CIRCUITS, 10)
    assert not list(tmp_path.glob("jobs/*.json"))


def test_a_403_gives_its_reason(server, command, tmp_path):
    server.inject("forbidden")
    with pytest.raises(PermissionError, match=r"HTTP 403.*no access to the device.*not submitted"):
        command().run(CIRCUITS, 10)
    assert not list(tmp_path.glob("jobs/*.json"))


@only_ionq
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_gets_a_message_and_a_marker(server, command, messages, monkeypatch, code):
    def unsupported(*arguments):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    with ThreadPoolExecutor(2) as pool:
        for outcomes in pool.map(lambda backend: backend.run(CIRCUITS, 10), [command(), command()]):
            assert_each_ran_once(server, outcomes)
    assert any("has no locks (flock)" in message for message in messages)


def test_a_503_while_polling(server, command, messages):
    server.inject("unavailable", 3)
    assert_each_ran_once(server, command().run(CIRCUITS, 10))
    assert sum("trying again" in message for message in messages) == 1


def test_a_failed_job_keeps_the_rest_and_is_retried_only_on_request(server, command, messages):
    server.inject("failed")
    for _ in range(2):
        outcomes = command().run(CIRCUITS, 10)
        assert counts(outcomes) == [None, *COUNTS[1:]]
        assert "failed: An ion was lost" in outcomes[0].problem
    assert len(server.shots) == 3
    assert any("An ion was lost" in message for message in messages)
    for retry in (True, True, False):
        assert counts(command(retry_failed=retry).run(CIRCUITS, 10)) == COUNTS
    assert len(server.shots) == 4


def test_a_missing_item_shifts_no_other_and_is_fetched_before_it_is_paid_again(server, command):
    server.inject("missing")
    outcomes = command().run(CIRCUITS, 10)
    assert counts(outcomes) == [None, *COUNTS[1:]]
    assert outcomes[0].problem.startswith("missing")
    server.restore()
    assert_each_ran_once(server, command(retry_failed=True).run(CIRCUITS, 10))


@only_nexus
def test_a_depleted_item_keeps_the_shots_it_got(server, command):
    server.inject("depleted")
    outcomes = command().run(CIRCUITS, 10)
    assert counts(outcomes) == [[0, 5, 0, 0], *COUNTS[1:]]
    assert "depleted" in outcomes[0].problem
    assert "5 of 10 shots" in outcomes[0].problem


def test_two_copies_of_a_command_submit_once(server, command):
    with ThreadPoolExecutor(2) as pool:
        for outcomes in pool.map(lambda backend: backend.run(CIRCUITS, 10), [command(), command()]):
            assert_each_ran_once(server, outcomes)


def test_nothing_is_paid_without_leave(server, command):
    questions = []
    for options, message in [
        ({"max_cost": None}, "needs a spending limit or a confirmation"),
        ({"max_cost": 12}, "over the spending limit of 12"),
        ({"max_cost": 12, "confirm": lambda question: True}, "over the spending limit"),
        ({"max_cost": None, "confirm": questions.append}, "not confirmed"),
        ({"run_dir": None}, "run folder"),
    ]:
        with pytest.raises(ValueError, match=message):
            command(**options).run(CIRCUITS, 10)
    assert server.submissions == 0
    assert ("30 shots" if isinstance(server, IonQServer) else "15.13 HQC") in questions[0]
    assert_each_ran_once(server, command(max_cost=None, confirm=lambda question: True).run(CIRCUITS, 10))


def test_the_limit_covers_all_calls_and_all_resumes(server, command):
    (cost,) = command().cost([coin()], 100)
    limit = 2 * (cost.hqc or cost.shots) + 0.01
    for backend in (command(max_cost=limit), command(max_cost=limit)):
        assert [backend.run([coin()], 100)[0].problem for _ in range(2)] == [None, None]
        with pytest.raises(ValueError, match="already spent"):
            backend.run([coin()], 100)
    assert server.shots == [100, 100]


@only_nexus
def test_nexus_gets_jobs_within_its_limits_and_caps_within_ours(server, command):
    circuit = product_circuit(random_classifier(0, blocks=12), random_state(0, 3, 2))
    price = sum(cost.hqc for cost in command().cost([circuit], 15_000))
    assert price > 2000
    assert command(max_cost=price + 1).run([circuit], 15_000)[0].problem is None
    caps = [sum(item["max_cost"] for item in job["definition"]["items"]) for job in server.jobs.values()]
    assert max(caps) <= 2000
    assert sum(caps) == pytest.approx(price + 1)


@only_nexus
def test_nexus_is_sent_nothing_if_one_circuit_is_too_wide(server, command):
    with pytest.raises(ValueError, match="needs 57 qubits and H2 has 56"):
        command().run([coin(), register_circuit(random_classifier(0, window=55))], 10)
    assert server.submissions == 0


@only_ionq
def test_ionq_is_sent_nothing_if_one_circuit_is_too_wide(server, command):
    wide = product_circuit(random_classifier(0, window=26), random_state(0, 26, 2))
    with pytest.raises(ValueError, match=r"needs 29 qubits.*aria-1 has 25.*4 fewer sites.*forte-1"):
        command("ionq:qpu.aria-1").run([coin(), wide], 10)
    assert server.submissions == 0


@only_ionq
def test_ionq_prices_without_a_key_and_its_simulator_is_free(server, command, monkeypatch):
    assert counts(command("ionq:simulator", max_cost=None).run(CIRCUITS, 10)) == COUNTS
    monkeypatch.delenv("IONQ_API_KEY")
    circuit = product_circuit(random_classifier(0), random_state(0, 3, 2))
    (cost,) = command().cost([circuit], 10)
    assert (cost.qubits, cost.resets, cost.two_qubit_gates, cost.hqc) == (6, 0, 11, None)
    with pytest.raises(PermissionError, match="set IONQ_API_KEY"):
        command().run([circuit], 10)


@only_ionq
def test_a_record_of_version_1_replays(server, command, tmp_path):
    shutil.copytree(Path(__file__).with_name("fixtures") / "run_v1", tmp_path, dirs_exist_ok=True)
    assert counts(command().run([coin()], 100)) == [[53, 47]]
    assert server.submissions == 0


@only_ionq
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:100], "damaged"),
        (lambda text: text.replace('"items"', '"things"'), "damaged"),
        (lambda text: text.replace('"shots": 10', '"shots": "ten"'), r"damaged.*items\[0\]\.shots"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "upgrade"),
    ],
)
def test_an_unreadable_record_stops_everything(server, command, tmp_path, damage, message):
    command().run([coin()], 10)
    (record,) = tmp_path.glob("jobs/*.json")
    record.write_text(damage(record.read_text()))
    with pytest.raises(ValueError, match=message):
        command().run([coin()], 10)
    assert np.sum(server.shots) == 10
