"""One study gives one table: here, on a loopback cluster, on two devices, and whatever is killed on the way."""

import json
import os
import subprocess
import sys
import time
from unittest import mock

import pytest

from support.studies import TINY, tiny
from tndisc.study.batch import dask_executor, run_study

HOST = "127.0.0.1"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "tiny.toml"
    path.write_text(TINY)
    return path


@pytest.fixture(scope="module")
def local(file):
    done = run_study(file, file.with_name("local"))
    assert len({row["f1_vote"] for row in done.rows}) == 12
    return done.rows


@pytest.fixture(scope="module")
def fresh_processes(file):
    """New processes inherit no setting of JAX, and share one compilation cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("XLA_FLAGS", raising=False)
        patch.delenv("JAX_ENABLE_X64", raising=False)
        patch.setenv("TNDISC_CACHE", str(file.with_name("cache")))
        yield


@pytest.fixture(scope="module")
def alone(fresh_processes, file):
    """The rows of one new process. Like a worker it has the command line's XLA flags, which change the rounding."""
    command = [sys.executable, "-m", "tndisc", "study", file, "--out", file.with_name("alone"), "--json"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=600).stdout)["rows"]


@pytest.fixture(scope="module")
def cluster(fresh_processes, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with (
        mock.patch.dict(os.environ),
        distributed.LocalCluster(  # Dask sets its workers' variables in this process
            n_workers=2,
            threads_per_worker=1,
            host=HOST,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{HOST}:0"},  # where its plain status routes listen
            local_directory=tmp_path_factory.mktemp("dask"),
            memory_limit=0,
        ) as running,
    ):
        yield running


def to_rounding(rows):
    return [{key: pytest.approx(x, rel=1e-9) if isinstance(x, float) else x for key, x in row.items()} for row in rows]


def test_the_command_writes_a_table_and_plots_and_resumes(tndisc, file, local, tmp_path):
    first = tndisc(f"study {file}")
    folder = tmp_path / "runs" / "tiny"
    assert [line.split()[:2] for line in first.out.splitlines()[:3]] == [["shots", "seeds"], ["200", "6"], ["400", "6"]]
    assert len((folder / "table.csv").read_text().splitlines()) == 13
    assert "12 of 12" in (folder / "report.html").read_text()

    (folder / "figures" / "study-2.svg").write_text("of an earlier, larger grid")
    second = tndisc(f"study {file} --json")
    assert "0 made, 12 kept" in second.err
    assert (second.json["kind"], second.json["axes"], second.json["rows"]) == ("study", ["shots"], local)
    assert [path.name for path in (folder / "figures").iterdir()] == ["study-1.svg"]


def test_failed_cells_give_status_1_and_bad_input_2(tndisc, tmp_path):
    five = ", ".join(f"c{h} = {{ h = {h} }}" for h in range(1, 5))
    crowded = TINY.replace("PM = { h = 10 }", five).replace("count = 6", "count = 1")
    (tmp_path / "crowded.toml").write_text(crowded)
    assert "5 classes need" in tndisc("study crowded.toml", status=1).err
    assert (tmp_path / "runs/crowded/report.html").is_file()

    (tmp_path / "typo.toml").write_text(TINY.replace("effort", "efort"))
    assert "settings has no key 'efort'" in tndisc("study typo.toml", status=2).err
    assert "there is no file" in tndisc("study absent.toml", status=2).err


def test_a_killed_command_resumes(fresh_processes, file, alone, tmp_path):
    command = [sys.executable, "-m", "tndisc", "study", file, "--out", tmp_path, "--json"]
    with subprocess.Popen([*command, "--workers", "1"]) as victim:
        while victim.poll() is None and not any(tmp_path.glob("cells/*.json")):
            time.sleep(0.005)
        victim.kill()
    finished = len(list(tmp_path.glob("cells/*.json")))
    assert 0 < finished < 12

    again = subprocess.run(command, capture_output=True, text=True, check=True, timeout=600)
    assert f"{12 - finished} made, {finished} kept" in again.stderr
    assert json.loads(again.stdout)["rows"] == to_rounding(alone)


def test_a_cluster_gives_the_same_table(cluster, tndisc, file, alone):
    assert tndisc(f"study {file} --scheduler {cluster.scheduler_address} --json").json["rows"] == to_rounding(alone)
    with cluster.get_client() as client:
        flags = client.run(os.getenv, "XLA_FLAGS").values()
    assert ["xla_backend_optimization_level" in (each or "") for each in flags] == [True, True]


def test_a_killed_worker_changes_nothing(cluster, file, alone, tmp_path):
    killed = []

    def kill_a_busy_worker(stage, done, total):
        busy = [worker.name for worker in list(cluster.scheduler.workers.values()) if worker.processing]
        if done and busy and not killed:
            killed.append(cluster.workers[busy[0]].pid)
            os.kill(killed[0], 9)

    with dask_executor(cluster.scheduler_address) as executor:
        done = run_study(file, tmp_path, executor=executor, progress=kill_a_busy_worker)
    assert killed
    assert done.rows == to_rounding(alone)


SHARDED = """
import json, sys
from tndisc.runtime import start_jax
start_jax()
import jax
import numpy as np
from tndisc.discriminator import batch_map
from tndisc.study.batch import run_study

meshes, shard_map = [], jax.shard_map
jax.shard_map = lambda function, **options: meshes.append(options["mesh"].size) or shard_map(function, **options)
assert batch_map(jax.numpy.square, [(np.float64(x),) for x in (1, 2, 3)]) == [1, 4, 9]
print(json.dumps([run_study(json.loads(sys.argv[1]), sys.argv[2]).rows, meshes]))
"""


def test_cells_are_sharded_across_two_devices(fresh_processes, alone, tmp_path):
    command = [sys.executable, "-c", SHARDED, json.dumps(tiny({"grid.seed": [0, 1, 2, 3]})), tmp_path]
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True, timeout=600)
    rows, meshes = json.loads(done.stdout)
    assert meshes == [2, 2, 2]  # the squares, Algorithm 1 and the search
    # Sharded, Algorithm 1 rounds differently and may stop at another minimum. Each search has a device to itself.
    assert [row["f1_tensor"] for row in rows] == pytest.approx([row["f1_tensor"] for row in alone[:4]], abs=0.1)
    blank = {"f1_tensor": None, "model": None}
    assert [row | blank for row in rows] == to_rounding(row | blank for row in alone[:4])
