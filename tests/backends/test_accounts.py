"""Which device runs a job, and who pays."""

import json

import pytest

from support.circuit_cases import random_classifier
from support.remote import CIRCUITS, assert_each_ran_once, needs_nexus, only_nexus
from tndisc.backends import Rehearsal, open_backend
from tndisc.circuits import register_circuit


@only_nexus
@pytest.mark.parametrize("device", ["H2-Emulator", "H1-Emulator", "H2-1LE"])
def test_an_emulator_that_nexus_hosts_needs_no_limit_and_uses_none(server, command, device):
    backend = command(f"nexus:{device}", max_cost=None)
    assert not backend.paid
    assert_each_ran_once(server, backend.run(CIRCUITS, 10))
    assert command(max_cost=15.2).run(CIRCUITS, 10)[0].problem is None


@only_nexus
def test_the_syntax_checker_is_free_and_its_zeros_are_never_counts(server, command):
    server.inject("failed")
    with pytest.raises(Rehearsal, match=r"accepted 2 of 3.*Circuit 0.*An ion was lost") as stop:
        command("nexus:H2-1SC", max_cost=None).run(CIRCUITS, 10)
    assert stop.value.status == 1
    assert stop.value.hqc == pytest.approx(sum(cost.hqc for cost in command().cost(CIRCUITS[1:], 10)), abs=0.011)
    assert command(max_cost=15.2).run(CIRCUITS, 10)[0].problem is None


@only_nexus
def test_the_group_and_the_credential_are_sent_and_recorded(server, command, tmp_path):
    command(group="ions", credential="lab").run(CIRCUITS, 10)
    (job,), (record,) = server.jobs.values(), tmp_path.glob("jobs/*.json")
    payer = {"user_group": "ions", "credential_name": "lab"}
    assert payer.items() <= job["definition"].items()
    assert json.loads(record.read_text())["settings"] == payer
    assert_each_ran_once(server, command(group="others").run(CIRCUITS, 10))


def test_a_new_device_is_used_if_the_service_lists_it(server, command):
    listed, unlisted, size = {
        "nexus:H2-1": ("nexus:H2-9", "nexus:H2-8", 8),
        "ionq:qpu.forte-1": ("ionq:qpu.tempo-1", "ionq:qpu.lento-1", 40),
    }[server.backend]
    with pytest.raises(ValueError, match=rf"has no device.*It lists: .*{listed.partition(':')[2]}"):
        command(unlisted).run(CIRCUITS, 10)
    with pytest.raises(ValueError, match=f"has {size}"):
        command(listed).run([register_circuit(random_classifier(0, window=size, blocks=1))], 10)
    assert_each_ran_once(server, command(listed).run(CIRCUITS, 10))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nexus:Sol-1", {}, "no H-series"),
        ("nexus:H1-1SC", {}, "retired"),
        ("ionq:simulator", {"group": "ions"}, "--group.*option of nexus"),
        ("ionq:simulator", {"max_money": -1}, "max_money"),
        ("offline", {"circuit_format": "quil"}, "qasm or qasm3"),
        pytest.param("nexus:H2-1", {"max_money": 5}, "--max-money.*option of ionq", marks=needs_nexus),
    ],
)
def test_what_does_not_suit_a_service_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        open_backend(name, **options)
