"""The list of jobs, and the ledger's stored form."""

import shutil
from pathlib import Path

import pytest

from support.remote import CIRCUITS, COUNTS, counts, only_ionq
from tndisc.backends import Plan, list_jobs


def leave_waiting(server, backend):
    def interrupt(*_):
        raise KeyboardInterrupt

    server.paused = True
    with pytest.raises(KeyboardInterrupt):
        backend.run(CIRCUITS, 10, progress=interrupt)
    server.paused = False


def test_a_refresh_saves_the_results_and_the_bill(server, command):
    leave_waiting(server, command(ledger=True))
    assert [(job.state, job.shots, job.returned) for job in list_jobs()] == [("open", 30, 0)]
    list_jobs(refresh=True)  # A stand-in's job ends at its second poll.
    (job,) = list_jobs(refresh=True)
    assert (job.state, job.price or job.cost) == ("complete", pytest.approx(server.charged, abs=0.011))
    server.authorised = False
    assert counts(command(ledger=True).run(CIRCUITS, 10)) == COUNTS


@only_ionq
def test_a_job_in_two_ledgers_is_listed_once(server, command):
    command(ledger=True).run(CIRCUITS, 10)
    (job,) = list_jobs()
    shutil.copytree(job.ledger, f"{job.ledger}-copy")
    assert [each.name for each in list_jobs()] == [job.name]


def test_a_job_that_the_service_lost_stays_open_until_it_is_given_up(server, command, tmp_path):
    leave_waiting(server, command())
    server.jobs.clear()
    with pytest.raises(TimeoutError, match=r"HTTP 404.*--give-up"):
        command(timeout=1, retry_failed=True).run(CIRCUITS, 10)
    with pytest.raises(ValueError, match="No recorded job"):
        list_jobs(tmp_path, give_up="another")
    (job,) = list_jobs(tmp_path, give_up=list_jobs(tmp_path)[0].id)
    assert (job.state, server.submissions) == ("short", 1)
    assert "given up" in command().run(CIRCUITS, 10)[0].problem
    assert counts(command(retry_failed=True).run(CIRCUITS, 10)) == COUNTS


@only_ionq
def test_a_ledger_of_version_1_replays_its_frozen_round_and_its_retry(server, command, tmp_path):
    shutil.copytree(Path(__file__).with_name("fixtures") / "ledger_v1", tmp_path, dirs_exist_ok=True)
    with Plan(command()) as plan:
        assert counts(plan.run(CIRCUITS[:2], [10, 10], freeze=True)) == [None, COUNTS[1]]
        assert counts(plan.mended()) == COUNTS[:2]
    assert server.submissions == 0
