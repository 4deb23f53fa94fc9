"""The command line against the stand-in servers on the loopback."""

import shutil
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
from tndisc import shots, study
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
@pytest.mark.parametrize("rule", ["job", "circuit"])
def test_a_scan_of_a_shot_file_is_refused_or_stays_within_its_limit(tndisc, server, files, rule):
    shots.write_csv(noisy_neel(1, disorder=np.linspace(0.03, 0.5, 11), labels=None), files / "scan.csv")
    server.billing, line = rule, f"scan model.npz scan.csv --shots 40 --backend {server.backend} --poll-interval 0.01"
    quote = tndisc(f"{line} --dry-run --json").json
    assert quote["price"] == pytest.approx(16 * MINIMUM)
    assert "over the limit of 100 USD" in tndisc(f"{line} --max-money 100", status=2).err
    assert not server.jobs
    assert [point["shots"] for point in tndisc(f"{line} --max-money 413 --json").json["points"]] == [40] * 11
    assert len(server.shots) == 16
    assert len(server.jobs) <= quote["jobs"]
    assert server.charged <= quote["price"] + 1e-9


def test_the_ledger_is_found_whatever_the_files_are_called(tndisc, server, files, monkeypatch):
    first = tndisc(f"{server.line} --max-cost 1200")
    assert "Reused" not in first.err
    (files / "other").mkdir()
    (files / "model.npz").rename(files / "other/renamed.npz")
    shutil.rmtree(files / "model.npz.run")
    line = server.line.replace("model.npz", "other/renamed.npz")
    again = tndisc(f"{line} --out elsewhere")
    assert (again.json, server.shots) == (first.json, [400] * 3)
    assert "Reused 1,200 shots" in again.err
    assert "nothing to pay" in tndisc(line.replace("--json", "--dry-run")).out
    for afresh in ("--repeat 2", "--seed 1", "--run-dir apart"):
        assert tndisc(f"{line} {afresh} --dry-run").json["shots"] == 1200
    listed = tndisc("jobs --json").json
    assert [(job["state"], job["returned"]) for job in listed["jobs"]] == [("complete", 1200)]
    assert listed["totals"].get("USD", listed["totals"].get("HQC")) == pytest.approx(server.charged, abs=0.011)
    assert "1,200/1,200" in tndisc("jobs elsewhere").out


@only_ionq
def test_more_shots_or_one_more_point_of_a_file_buy_only_what_is_new(tndisc, server, files):
    def scan(disorder, runs):
        shots.write_csv(table.take(np.isin(table.params, disorder)), files / "scan.csv", overwrite=True)
        line = f"scan model.npz scan.csv --shots {runs} --backend {server.backend} --poll-interval 0.001 --yes --json"
        assert [point["shots"] for point in tndisc(line).json["points"]] == [runs] * len(disorder)
        return sum(server.shots)

    table = noisy_neel(1, disorder=(0.1, 0.2, 0.3, 0.4), labels=None)
    assert [scan((0.1, 0.3, 0.4), 50), scan((0.1, 0.3, 0.4), 60), scan((0.1, 0.2, 0.3, 0.4), 60)] == [150, 180, 240]
    assert scan((0.2, 0.3), 55) == 240


@only_ionq
def test_a_scan_of_several_sizes_has_one_quote_and_lists_each_circuit_once(tndisc, server, files):
    for sites in (8, 12):
        table = noisy_neel(sites, sites=sites, disorder=np.linspace(0.03, 0.5, 5), labels=None)
        shots.write_csv(table, files / f"{sites}.csv")
    line = f"scan model.npz 8.csv 12.csv --shots 200 --backend {server.backend} --poll-interval 0.001 --json"
    quote = tndisc(f"{line} --dry-run").json
    assert "Raise it to" in tndisc(f"{line} --max-cost 1999", status=2).err
    assert not server.jobs
    found, exact = tndisc(f"{line} --max-cost 2000").json, tndisc("scan model.npz 8.csv 12.csv --json").json
    assert (quote["shots"], len(quote["circuits"])) == (sum(server.shots), len(server.shots)) == (2000, 16)
    for ran, contracted in zip(found["sizes"], exact["sizes"], strict=True):
        for point, expected in zip(ran["points"], contracted["points"], strict=True):
            assert (point["shots"], point["p"]) == (200, pytest.approx(expected["p"], abs=0.14))


def test_the_quote_of_an_adaptive_scan_covers_all_its_rounds(tndisc, server):
    line = server.line.replace("--shots 400", "--budget 600").replace("1.6:3", "1.6:7")
    quote = tndisc(f"{line} --dry-run").json
    price = quote["hqc"] or quote["price"]
    limit = f"--max-{'cost' if quote['hqc'] else 'money'}"
    assert "Raise it to" in tndisc(f"{line} {limit} {price - 1}", status=2).err
    assert not server.jobs
    tndisc(f"{line} {limit} {price + 1e-6}")
    assert quote["shots"] == sum(server.shots) == 600
    assert 3 <= len(server.jobs) <= quote["jobs"]
    assert server.charged <= price


@only_ionq
def test_a_refinement_that_runs_out_of_money_writes_what_it_has_and_resumes(tndisc, server, files):
    line = f"refine model.npz shots.csv --out new.npz --budget 2240 --backend {server.backend} --poll-interval 0.001"
    quote = tndisc(f"{line} --billing job --dry-run --json").json
    assert (quote["jobs"], quote["shots"]) == (8 + len({each["shots"] for each in quote["circuits"]}) - 1, 2240)
    assert not list(files.glob("new.npz*"))
    server.inject("failed")
    original = server.accept

    def dearer_from_the_third_job(*arguments):
        server.surcharge = 1 if len(server.jobs) < 2 else 1.1
        return original(*arguments)

    server.accept = dearer_from_the_third_job
    stopped = tndisc(f"{line} --billing job --max-money 1000", status=1)
    assert "Stopped after 2 of 7 rounds" in stopped.err
    assert "no run has checked them" in stopped.out
    assert study.load_model(files / "new.npz").record.refined.error is None
    assert tndisc(f"{line} --billing job --max-money 1000 --retry-failed --json").json["shots"] == 2230
    assert sum(server.shots) == 2240
    assert [path.name for path in files.glob("new.npz*")] == ["new.npz"]
    for job in server.jobs.values():
        circuits = [str(each["circuit"]) for each in job["request"]["input"].get("circuits", ())]
        assert len(set(circuits)) == len(circuits)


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
