"""Run folders that the real code of each release wrote; see tools/make_run_fixtures.py."""

import contextlib
import json
import zipfile
from pathlib import Path

import pytest

from tndisc import shots, study
from tndisc.cli import main


@pytest.fixture(params=["40b8466", "7ef82c3"])
def printed(request, server, tmp_path):
    """What each command printed then. The working folder is as the release left it."""
    zipfile.ZipFile(Path(__file__).with_name("fixtures") / "released.zip").extractall(tmp_path)
    folder = tmp_path / request.param / server.backend.partition(":")[0]
    (folder / "model.npz.run").rename(tmp_path / "model.npz.run")
    with contextlib.chdir(tmp_path):
        yield json.loads((folder / "printed.json").read_text())


def measured(result):
    if "points" in result:
        return [(point["param"], point["shots"], round(point["p"], 9)) for point in result["points"]]
    return result["runs"], [group["answers"] for group in result["groups"]]


@pytest.mark.slow
def test_every_command_resumes_without_paying(server, printed, capsys, tmp_path):
    released = {path: path.read_bytes() for path in tmp_path.glob("model.npz.run/*/*")}
    refined = printed.pop("refine")
    for line, then in printed.items():
        assert main([*line.split(), "--backend", server.backend, "--json"]) == 0
        out, err = capsys.readouterr()
        assert measured(json.loads(out)) == measured(then)
        assert "was lost" not in err
    device = study.open_backend(server.backend, seed=4, run_dir="model.npz.run", retry_failed=True)
    model, table = study.load_model("model.npz"), shots.read("shots.csv")
    now = study.refine(model, table, device, shot_budget=1200, rounds=2, probes=4).info["refined"]
    # The accuracies themselves differ from those of 40b8466, which had no control variate.
    assert now["after"] - now["before"] == pytest.approx(refined["after"] - refined["before"], abs=0.02)
    assert now["shots"] == refined["shots"]
    assert server.submissions == 0
    assert released == {path: path.read_bytes() for path in released}

    # They are in the ledger now, and another output finds them.
    line, then = next(iter(printed.items()))
    Path("model.npz.run").rename("moved")
    assert main([*line.split(), "--backend", server.backend, "--json", "--out", "new"]) == 0
    assert measured(json.loads(capsys.readouterr().out)) == measured(then)
