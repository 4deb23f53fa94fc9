"""The command line against the stand-in servers on the loopback."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from support.ionq_server import IonQServer
from support.loopback import SECRET
from support.nexus_server import NexusServer

needs_nexus = pytest.mark.skipif(find_spec("qnexus") is None, reason="needs the extra `nexus`")
SCAN = "scan model.npz --hamiltonian tfim --param h=0.4:1.6:3 --input-chi 2 --json"


@pytest.fixture(params=[IonQServer, pytest.param(NexusServer, marks=needs_nexus)])
def server(request, monkeypatch, files):
    with request.param() as server:
        server.connect(monkeypatch)
        server.line = f"{SCAN} --shots 400 --backend {server.backend} --poll-interval 0.01"
        yield server


def test_the_price_comes_first(tndisc, server):
    cost = tndisc(f"{server.line} --dry-run").json
    assert (cost["paid"], cost["shots"], len(cost["circuits"])) == (True, 1200, 3)
    assert "--max-cost" in tndisc(server.line, status=2).err
    assert "limit" in tndisc(f"{server.line} --max-cost 10", status=2).err
    assert server.submissions == 0


def test_a_killed_command_resumes_and_pays_once(tndisc, server, files):
    line = f"{server.line} --max-cost 5000"
    server.inject("stalled_answer")
    with subprocess.Popen(
        [sys.executable, "-m", "tndisc", *line.split()], env=server.environment(), cwd=files
    ) as process:
        while not server.accepted.wait(0.1):
            assert process.poll() is None
        process.kill()
    finished = tndisc(line)
    assert tndisc(line).json == finished.json
    assert server.shots == [400] * 3
    measured, exact = (
        [point["p"] for point in scan.json["points"]] for scan in (finished, tndisc(f"{SCAN} --backend exact"))
    )
    np.testing.assert_allclose(measured, exact, atol=0.1)
    assert SECRET not in finished.err + "".join(path.read_text() for path in files.rglob("*.json"))


def test_a_failed_circuit_keeps_the_rest_and_can_be_retried(tndisc, server):
    server.inject("failed")
    partial = tndisc(f"{server.line} --yes", status=1)
    assert len(partial.json["points"]) == 2
    assert "h = 0.4" in partial.err
    whole = tndisc(f"{server.line} --yes --retry-failed").json
    assert whole["points"][1:] == partial.json["points"]
    assert server.shots == [400] * 4


def test_a_refused_login_is_one_message(tndisc, server):
    server.authorised = False
    assert tndisc(f"{server.line} --yes", status=2).err.count("Error: ") == 1
    assert not server.jobs
