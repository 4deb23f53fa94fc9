"""The command line against the stand-in servers on the loopback."""

import subprocess
import sys

import equinox as eqx
import jax
import numpy as np
import pytest

from support.ionq_server import MINIMUM
from support.loopback import SECRET
from support.remote import SERVERS, only_ionq, only_nexus
from support.tasks import noisy_neel
from tndisc import shots
from tndisc.study._sources import states

SCAN = "scan model.npz --hamiltonian tfim --param h=0.4:1.6:3 --input-chi 2 --json"


@pytest.fixture(params=SERVERS)
def server(request, monkeypatch, files):
    with request.param() as server:
        server.connect(monkeypatch)
        server.line = f"{SCAN} --shots 400 --backend {server.backend} --poll-interval 0.01"
        yield server


def test_the_price_comes_first(tndisc, server):
    cost = tndisc(f"{server.line} --dry-run").json
    assert (cost["paid"], cost["shots"], len(cost["circuits"])) == (True, 1200, 3)
    assert cost["jobs"] == 1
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


def test_a_scan_whose_input_circuits_come_out_otherwise_submits_nothing_new(tndisc, server, monkeypatch):
    first, compile_inputs = tndisc(f"{server.line} --yes").json, states.compile_inputs

    def perturbed(*arguments):
        return jax.tree.map(lambda x: x + 0.01 if eqx.is_inexact_array(x) else x, compile_inputs(*arguments))

    monkeypatch.setattr(states, "compile_inputs", perturbed)
    paid = list(server.shots)
    assert tndisc(server.line).json == first
    assert server.shots == paid
    for other in ("--physical-qubits 2", "--param j=0.9"):
        assert "--max-cost" in tndisc(f"{server.line} {other}", status=2).err


@only_ionq
def test_a_scan_of_a_shot_file_is_one_job_at_the_minimum_charge(tndisc, server, files):
    shots.write_csv(noisy_neel(1, disorder=np.linspace(0.03, 0.5, 11), labels=None), files / "scan.csv")
    line = f"scan model.npz scan.csv --shots 40 --backend {server.backend} --poll-interval 0.01"
    assert f"in 1 job(s) on {server.backend}: IonQ estimates {MINIMUM} USD" in tndisc(f"{line} --dry-run").out
    assert "over the limit of 25 USD" in tndisc(f"{line} --max-money 25", status=2).err
    assert [point["shots"] for point in tndisc(f"{line} --max-money 26 --json").json["points"]] == [40] * 11
    assert (len(server.jobs), server.charged) == (1, MINIMUM)
    cost = tndisc(f"refine model.npz shots.csv --out new.npz --backend {server.backend} --dry-run --json").json
    assert (cost["jobs"], len(cost["circuits"])) == (7, 224)
    assert cost["price"] >= 7 * MINIMUM


@only_nexus
def test_a_rehearsal_gives_the_price_and_no_result(tndisc, server):
    found = tndisc(server.line.replace("H2-1", "H2-1SC"))
    assert found.json["hqc"] == pytest.approx(tndisc(f"{server.line} --dry-run").json["hqc"])
    assert "transition" not in found.json
    assert "accepted 3 of 3" in found.err
    assert server.charged == 0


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
