"""Circuits whose counts show where they came from, and marks that choose a stand-in server."""

import json
import shutil
from importlib.util import find_spec

import cirq
import pytest

from support.ionq_server import IonQServer
from support.nexus_server import NexusServer

needs_nexus = pytest.mark.skipif(find_spec("qnexus") is None, reason="needs the extra `nexus`")
only_nexus = pytest.mark.parametrize("server", [pytest.param(NexusServer, marks=needs_nexus)], indirect=True)
only_ionq = pytest.mark.parametrize("server", [IonQServer], indirect=True)
SERVERS = [IonQServer, pytest.param(NexusServer, marks=needs_nexus)]


def spelling(value):
    """A circuit whose label is always `value`, so that counts show which circuit they belong to."""
    qubits = cirq.LineQubit.range(2)
    flips = [cirq.X(qubit) for bit, qubit in enumerate(qubits) if value >> bit & 1]
    return cirq.Circuit(flips, [cirq.measure(qubit, key=f"label_{bit}") for bit, qubit in enumerate(qubits)])


def coin(angle=1.5):
    return cirq.Circuit(cirq.ry(angle)(cirq.LineQubit(0)), cirq.measure(cirq.LineQubit(0), key="label_0"))


CIRCUITS = [spelling(1), spelling(2), spelling(3)]
COUNTS = [[0, 10, 0, 0], [0, 0, 10, 0], [0, 0, 0, 10]]


def counts(outcomes):
    return [None if outcome.counts is None else outcome.counts.tolist() for outcome in outcomes]


def assert_each_ran_once(server, outcomes):
    assert counts(outcomes) == COUNTS
    assert [outcome.problem for outcome in outcomes] == [None] * 3
    assert server.shots == [10, 10, 10]


def as_released(folder):
    """Leave in a run folder only what release 40b8466 wrote."""
    for later in ("inputs", "receipts", "rounds"):
        shutil.rmtree(folder / later, ignore_errors=True)
    for path in folder.glob("jobs/*.json"):
        record = json.loads(path.read_text())
        fields = "version", "name", "backend", "unit", "cost", "sent", "items", "id", "finished"
        path.write_text(json.dumps({field: record[field] for field in fields}))
