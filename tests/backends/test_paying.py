"""What the services charge, by the stand-ins' own books."""

import json

import numpy as np
import pytest

from support.circuit_cases import assert_within_shot_noise, oracle
from support.ionq_server import DEBIASED_MINIMUM, MINIMUM
from support.remote import (
    CIRCUITS,
    COUNTS,
    as_released,
    assert_each_ran_once,
    coin,
    counts,
    only_ionq,
    only_nexus,
    spelling,
)
from tndisc.backends import LimitReached, decide


def records(folder):
    return [json.loads(path.read_text()) for path in folder.glob("jobs/*.json")]


def test_a_failed_job_is_waited_for_until_its_other_circuits_end(server, command):
    server.inject("failed")
    server.straggling = True
    for retry in (False, True):
        with pytest.raises(TimeoutError, match="had not ended"):
            command(timeout=1, retry_failed=retry).run(CIRCUITS, 10)
    assert server.shots == [10] * 3
    server.straggling = False
    assert counts(command().run(CIRCUITS, 10)) == [None, *COUNTS[1:]]
    assert counts(command(retry_failed=True).run(CIRCUITS, 10)) == COUNTS
    assert server.shots == [10] * 4


@only_nexus
def test_a_failed_job_is_booked_at_its_cap_while_it_runs(server, command):
    server.inject("failed")
    server.straggling = True
    with pytest.raises(TimeoutError):
        command(timeout=1, max_cost=16).run(CIRCUITS, 10)
    with pytest.raises(ValueError, match="16 HQC already spent"):
        command(max_cost=16).run([coin()], 10)
    server.straggling = False
    assert counts(command(max_cost=16, retry_failed=True).run(CIRCUITS, 10)) == COUNTS
    assert 15 < server.charged <= 16


@only_nexus
def test_a_retry_asks_only_for_the_shots_that_are_missing(server, command):
    server.inject("depleted")
    assert counts(command().run(CIRCUITS, 10))[0] == [0, 5, 0, 0]
    for _ in range(2):
        outcomes = command(retry_failed=True).run(CIRCUITS, 10)
        assert (counts(outcomes), outcomes[0].problem) == (COUNTS, None)
    assert server.shots == [10, 10, 10, 5]


@only_ionq
@pytest.mark.parametrize("name", ["ionq:qpu.forte-1", "ionq:simulator"])
@pytest.mark.parametrize(("shots", "jobs"), [([400, 400, 400], 1), ([401, 150, 401], 2), ([9001, 3002, 6000], 3)])
def test_equal_shots_share_a_job_and_no_circuit_is_listed_twice(server, command, name, shots, jobs):
    circuits = [coin(0.7), coin(1.6), coin(2.4)]
    for outcome, circuit, asked in zip(command(name).run(circuits, shots), circuits, shots, strict=True):
        assert outcome.counts.sum() == asked
        assert_within_shot_noise(outcome.counts, oracle(circuit))
    assert (len(server.jobs), sorted(server.shots)) == (jobs, sorted(shots))
    assert command(name).quote(circuits, shots)[:2] == pytest.approx((jobs, server.charged))


@only_ionq
def test_a_command_stopped_between_two_jobs_sends_only_the_rest(server, command):
    def interrupt(message):
        if message.startswith("Submitted"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        command(notify=interrupt).run(CIRCUITS, [9001, 3002, 6000])
    assert [outcome.counts.sum() for outcome in command().run(CIRCUITS, [9001, 3002, 6000])] == [9001, 3002, 6000]
    assert sorted(server.shots) == [3002, 6000, 9001]


@only_ionq
def test_results_follow_the_names_of_circuits_and_not_their_order(server, command):
    circuits = [spelling(value) for value in (0, 1, 2, 3, 3, 1, 0, 2)]
    outcomes = command("ionq:simulator").run(circuits, 10)
    assert [outcome.counts.argmax() for outcome in outcomes] == [0, 1, 2, 3, 3, 1, 0, 2]
    assert all(job["listed"] != job["children"] for job in server.jobs.values())


@only_ionq
def test_results_with_no_names_are_taken_in_order_with_a_warning(server, command):
    def drop_names(*_):
        for job in server.jobs.values():
            job |= {"names": [None] * 3, "listed": job["children"]}

    with pytest.warns(UserWarning, match="taken in order"):
        assert counts(command().run(CIRCUITS, 10, progress=drop_names)) == COUNTS


@only_ionq
@pytest.mark.parametrize("form", ["rate_card", "rate_information"])
@pytest.mark.parametrize(("rule", "jobs"), [("job", 1), ("circuit", 3)])
def test_the_limit_follows_the_dearer_rule_until_a_bill_shows_otherwise(server, command, form, rule, jobs):
    server.estimates, server.billing = form, rule
    with pytest.raises(LimitReached, match=r"over the limit of 77 USD. Raise it to 77\.37.*25\.79 USD.*--billing job"):
        command(max_money=77).run(CIRCUITS, 10)
    assert not server.jobs
    assert counts(command(max_money=77.37).run(CIRCUITS, 10)) == COUNTS
    assert command().quote(CIRCUITS, 10).price == pytest.approx(server.charged) == jobs * MINIMUM
    assert command(billing="circuit").quote(CIRCUITS, 10).price == pytest.approx(3 * MINIMUM)


@only_ionq
def test_a_wrong_setting_shows_in_a_small_first_job(server, command):
    server.billing, circuits = "circuit", [coin(angle) for angle in np.linspace(0.1, 3, 30)]
    with pytest.raises(LimitReached, match=r"charged 51\.58 USD, and its quote was 25\.79"):
        command(max_money=100, billing="job").run(circuits, 10)
    with pytest.raises(LimitReached, match=r"Raise it to 773\.7"):
        command(max_money=100, billing="job").run(circuits, 10)
    assert server.shots == [10, 10]
    command(max_money=773.7, billing="job").run(circuits, 10)
    assert (len(server.jobs), server.charged) == (2, pytest.approx(773.7))


@only_ionq
def test_quotes_follow_a_bill_that_passed_its_estimate(server, command):
    server.billing, server.surcharge, circuits = "circuit", 1.5, [coin(angle) for angle in np.linspace(0.1, 3, 6)]
    with pytest.raises(LimitReached, match=r"charged 77\.37 USD, and its quote was 51\.58"):
        command(max_money=160).run(circuits, 10)
    with pytest.raises(LimitReached, match=r"Raise it to 232\.11"):
        command(max_money=160).run(circuits, 10)
    command(max_money=232.11).run(circuits, 10)
    assert server.charged == pytest.approx(232.11)


@only_ionq
def test_a_job_that_was_recorded_with_no_price_counts_at_its_bill(server, command, tmp_path):
    server.surcharge = 40 / MINIMUM
    command().run([coin()], 10)
    as_released(tmp_path)
    with pytest.raises(ValueError, match="40 USD already spent"):
        command(max_money=60).run([coin(1)], 10)


def test_a_command_asks_once_for_all_its_rounds(server, command):
    questions = []
    backend = command(max_cost=None, confirm=lambda question: not questions.append(question))
    decide(backend, [coin(np.pi / 2)] * 2, confidence=1 - 1e-9, batch=10, max_shots=30)
    assert (len(questions), server.shots) == (1, [10] * 6)
    assert "6 circuit(s) in 3 job(s)" in questions[0]


@only_ionq
def test_decisions_that_run_out_of_money_keep_their_shots_and_resume(server, command):
    def session(backend):
        return decide(backend, [coin(np.pi / 2)], confidence=1 - 1e-9, batch=10, max_shots=30)[0]

    server.surcharge, backend = 2, command(max_money=1000)
    stopped = session(backend)
    assert (stopped.label, stopped.counts.sum(), stopped.problem) == (-1, 10, "the money ran out")
    assert (session(backend).counts.sum(), server.shots) == (30, [10] * 3)


@only_ionq
@pytest.mark.parametrize(("estimates", "jobs"), [("refused", 1), (None, 3)])
def test_without_an_estimate_only_shots_can_be_limited(server, command, estimates, jobs):
    server.estimates = estimates
    with pytest.raises(ValueError, match="no estimate"):
        command(max_money=1000).run(CIRCUITS, 10)
    assert_each_ran_once(server, command().run(CIRCUITS, 10))
    assert len(server.jobs) == jobs


@only_ionq
def test_debiasing_is_off_unless_asked_for_and_is_recorded(server, command, tmp_path):
    command().run(CIRCUITS, 500)
    command(debias=True).run(CIRCUITS, 500)
    assert [job["debiasing"] for job in server.jobs.values()] == [False, True]
    assert server.charged == MINIMUM + DEBIASED_MINIMUM
    booked = {record["settings"]["debiasing"]: record["price"]["amount"] for record in records(tmp_path)}
    assert booked == {False: MINIMUM, True: DEBIASED_MINIMUM}
    assert "debiased" in command(debias=True).description
    with pytest.raises(ValueError, match="at least 500 shots"):
        command(debias=True).run(CIRCUITS, 499)


def test_jobs_hold_exactly_the_shots_asked_for_within_the_limits():
    from tndisc.hw_ionq import share_jobs

    random = np.random.default_rng(0)
    for size, most in [(1, 10_000), (5, 40), (64, 30), (64, 10_000), (3000, 3), (6000, 1)]:
        shots, gates = random.integers(1, most + 1, size), random.integers(1, 300, size)
        jobs, total = share_jobs(shots, gates), np.zeros(size, int)
        for each, circuits in jobs:
            assert len(circuits) <= 5000
            assert gates[circuits].sum() <= 150_000
            np.add.at(total, circuits, each)
        assert total.tolist() == shots.tolist()
        assert len(jobs) <= 8
