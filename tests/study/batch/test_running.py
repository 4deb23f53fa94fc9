import csv
import json
import multiprocessing
import shutil
import socket
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from support.studies import tiny
from tndisc import study, tn_core
from tndisc.runtime import run_task
from tndisc.study.batch import _work, dask_executor, run_study


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return run_study(tiny(), tmp_path_factory.mktemp("study"))


@pytest.fixture
def folder(reference, tmp_path):
    return shutil.copytree(reference.folder, tmp_path / "copy")


def fail_on_seed(monkeypatch, seed):
    def train(datasets, seeds, **options):
        if seed in seeds:
            raise MemoryError("out of\nmemory")
        return study.train_batch(datasets, seeds, **options)

    monkeypatch.setattr(_work, "train_batch", train)


def test_a_cell_is_what_sample_train_and_scan_give(reference):
    shots = study.sample("tfim", [{"h": 0.1}, {"h": 10}], labels=["AFM", "PM"], shots=200, sites=6, window=2, seed=1)
    model = study.train(shots, chi=2, seed=1, effort=0.01, max_gates=3)
    scan = study.scan_states(model, study.Sweep("tfim", "h", np.linspace(0.5, 1.5, 7), input_chi=2))
    row = reference.rows[1]
    kept = study.load_model(reference.folder / row["model"])
    assert kept.summary() == model.summary()
    np.testing.assert_array_equal(kept.gates.sites.blocks, model.gates.sites.blocks)
    assert (row["f1_vote"], row["two_qubit_gates"]) == (model.info["f1_vote"], model.gates.two_qubit_gates)
    assert row["transition"] == pytest.approx(scan.transition.value, abs=1e-4)
    assert row["transition_low"] < 1 < row["transition_high"]


def test_the_files_hold_the_rows(reference):
    assert json.loads((reference.folder / "results.json").read_text()) == reference.results
    with (reference.folder / "table.csv").open() as file:
        table = list(csv.DictReader(file))
    assert table == [{key: "" if x is None else str(x) for key, x in row.items()} for row in reference.rows]


def test_a_grown_study_makes_only_the_new_cells_and_equals_a_fresh_one(folder, tmp_path):
    grown, steps = tiny({"grid.seed": [0, 1, 2]}), []
    resumed = run_study(grown, folder, progress=lambda *step: steps.append(step))
    assert (resumed.reused, steps) == (2, [("cells", 0, 1), ("cells", 1, 1)])
    assert resumed.rows == run_study(grown, tmp_path / "fresh", workers=1).rows


def test_other_settings_make_other_cells_and_keep_the_old(reference, folder):
    changed = run_study(tiny({"hamiltonian.tfim.scan": None}), folder)
    assert changed.reused == 0
    assert [row["transition"] for row in changed.rows] == [None, None]
    again = run_study(tiny(), folder)
    assert (again.reused, again.rows) == (2, reference.rows)


@pytest.mark.parametrize("suffix", [".npz", ".json"])
def test_a_damaged_cell_is_made_again(reference, folder, suffix):
    path = (folder / reference.rows[0]["model"]).with_suffix(suffix)
    path.write_bytes(path.read_bytes()[:100])
    again = run_study(tiny(), folder)
    assert (again.reused, again.rows) == (1, reference.rows)


def test_a_cell_under_another_name_is_not_taken_for_it(reference, folder):
    for suffix in (".npz", ".json"):
        shutil.copy(*((folder / row["model"]).with_suffix(suffix) for row in reference.rows))
    again = run_study(tiny(), folder)
    assert (again.reused, again.rows) == (1, reference.rows)


def test_cells_of_version_1_are_resumed_and_newer_ones_refused(tmp_path):
    shutil.copytree(Path(__file__).with_name("fixtures") / "cells-v1", tmp_path / "cells")
    done = run_study(tiny({"grid.seed": 0}), tmp_path)
    assert done.reused == 1
    assert study.load_model(tmp_path / done.rows[0]["model"]).info["f1_vote"] == done.rows[0]["f1_vote"]

    (record,) = (tmp_path / "cells").glob("*.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"version": 2}))
    with pytest.raises(ValueError, match="upgrade tndisc"):
        run_study(tiny({"grid.seed": 0}), tmp_path)


def test_a_failed_cell_spares_its_group_and_is_tried_again(tmp_path, monkeypatch):
    batched = tiny({"settings.batch": 2, "hamiltonian.tfim.scan": None})
    with monkeypatch.context() as patch:
        fail_on_seed(patch, 0)
        first = run_study(batched, tmp_path)
    assert [(row["status"], row["error"]) for row in first.rows] == [
        ("failed", "MemoryError: out of memory"),
        ("ok", None),
    ]
    assert first.failed[0]["model"] is first.failed[0]["f1_vote"] is None
    second = run_study(batched, tmp_path)
    assert (second.reused, second.failed, second.rows[1]) == (1, [], first.rows[1])
    assert second.rows[0]["f1_vote"] > 0.7


def test_ground_states_are_solved_once_and_a_failure_stays_with_its_hamiltonian(tmp_path, monkeypatch):
    solved, solve = [], tn_core.ground_states

    def ground_states(chains, *arguments, **options):
        solved.append(coupling := chains[0].coefficients[0])
        if coupling < 0:
            raise ValueError("=no ground state")
        return solve(chains, *arguments, **options)

    monkeypatch.setattr(tn_core, "ground_states", ground_states)
    other = {"chain": "ferro-ising", "classes": {"FM": {"h": 0.1}, "PM": {"h": 10}}}
    done = run_study(tiny({"hamiltonian.=1+1/ferro": other, "grid.shots": [200, 400]}), tmp_path)
    assert sorted(solved) == [-1, 1]
    assert [row["status"] for row in done.rows] == ["ok"] * 4 + ["failed"] * 4
    assert done.results["axes"] == ["hamiltonian", "shots"]
    last = (tmp_path / "table.csv").read_text().splitlines()[-1]
    assert last.startswith("'=1+1/ferro,2,2,400,tuned,1,failed,'=no ground state,,")


def test_an_interrupted_study_keeps_what_it_finished(reference, tmp_path):
    def interrupt(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(tiny(), tmp_path, progress=interrupt)
    resumed = run_study(tiny(), tmp_path)
    assert (resumed.reused, resumed.rows) == (1, reference.rows)


def test_any_executor_will_do_and_one_that_is_gone_fails_the_cells(reference, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        assert run_study(tiny(), tmp_path / "open", executor=pool).rows == reference.rows
        assert pool.submit(abs, -1).result() == 1
    failed = run_study(tiny(), tmp_path / "closed", executor=pool).failed
    assert ["after shutdown" in row["error"] for row in failed] == [True, True]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_a_pool_that_would_hang_is_refused(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool, pytest.raises(ValueError, match="spawn"):
        run_study(tiny(), tmp_path, executor=pool)


def test_a_worker_of_another_release_refuses():
    with pytest.raises(ImportError, match=r"install 0\.0\.1 there"):
        run_task("0.0.1", b"")


def test_the_results_of_something_else_are_not_overwritten_unasked(reference, tmp_path):
    (tmp_path / "table.csv").write_text("mine")
    with pytest.raises(FileExistsError, match="--overwrite"):
        run_study(tiny(), tmp_path)
    assert (tmp_path / "table.csv").read_text() == "mine"
    assert run_study(tiny(), tmp_path, overwrite=True).rows == reference.rows


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r"tndisc\[cluster\]"), dask_executor("tcp://127.0.0.1:0"):
        pass


def test_a_silent_scheduler_is_reported():
    pytest.importorskip("distributed")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ConnectionError, match="no Dask scheduler answered"), dask_executor(address, timeout=0.2):
            pass
