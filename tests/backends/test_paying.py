"""What the services charge, by the stand-ins' own books."""

import json

import numpy as np
import pytest

from support.circuit_cases import assert_within_shot_noise, oracle
from support.ionq_server import DEBIASED_MINIMUM, MINIMUM
from support.remote import CIRCUITS, COUNTS, assert_each_ran_once, coin, counts, only_ionq, only_nexus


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
@pytest.mark.parametrize(("shots", "jobs"), [([400, 400, 400], 1), ([401, 150, 1], 1), ([9001, 3002, 6000], 2)])
def test_unequal_shots_share_a_job_and_none_is_wasted(server, command, name, shots, jobs):
    circuits = [coin(0.7), coin(1.6), coin(2.4)]
    for outcome, circuit, asked in zip(command(name).run(circuits, shots), circuits, shots, strict=True):
        assert outcome.counts.sum() == asked
        assert_within_shot_noise(outcome.counts, oracle(circuit))
    assert (len(server.jobs), sum(server.shots)) == (jobs, sum(shots))
    assert command(name).quote(circuits, shots)[:2] == pytest.approx((jobs, server.charged))


@only_ionq
def test_a_command_stopped_between_two_jobs_sends_only_the_second(server, command):
    def interrupt(message):
        if message.startswith("Submitted"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        command(notify=interrupt).run(CIRCUITS, [9001, 3002, 6000])
    assert [outcome.counts.sum() for outcome in command().run(CIRCUITS, [9001, 3002, 6000])] == [9001, 3002, 6000]
    assert (len(server.jobs), sum(server.shots)) == (2, 18_003)


@only_ionq
@pytest.mark.parametrize("form", ["rate_card", "rate_information"])
def test_the_limit_in_money_counts_the_minimum_of_each_job(server, command, form):
    server.estimates, questions = form, []
    with pytest.raises(ValueError, match=r"25\.79 USD.*over the limit of 20 USD"):
        command(max_cost=None, max_money=20).run(CIRCUITS, 10)
    for _ in range(2):
        backend = command(max_cost=None, max_money=60, confirm=lambda question: not questions.append(question))
        assert [counts(backend.run(CIRCUITS, 10)) for _ in range(2)] == [COUNTS] * 2
        with pytest.raises(ValueError, match=r"51\.58 USD already spent.*Raise it to 77\.37"):
            backend.run(CIRCUITS, 10)
    assert server.charged == 2 * MINIMUM
    assert "1 job(s)" in questions[0]
    assert "25.79 USD" in questions[0]


@only_ionq
def test_the_limit_in_money_follows_the_final_charge_and_jobs_that_were_not_priced(server, command, tmp_path):
    def surcharge(*_):
        next(iter(server.jobs.values()))["price"] = 40.0

    command(max_money=60).run(CIRCUITS, 10, progress=surcharge)
    (path,) = tmp_path.glob("jobs/*.json")
    for drop in ((), ("price",)):
        path.write_text(json.dumps({key: value for key, value in records(tmp_path)[0].items() if key not in drop}))
        with pytest.raises(ValueError, match="40 USD already spent"):
            command(max_money=60).run([coin()], 10)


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
