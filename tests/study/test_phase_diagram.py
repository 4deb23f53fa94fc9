import json

import numpy as np
import pytest

from tndisc import report, stats, study
from tndisc.cli import main

RANGES = {"j": [1.0, 4.0], "h": [0.2, 2.0, 12.0]}


@pytest.fixture(scope="module")
def grid():
    return study.Grid("tfim", RANGES, input_chi=2).solved()


def test_each_column_is_the_scan_along_it_and_the_ordered_phase_ends_where_h_outgrows_j(neel_model, grid):
    diagram = study.phase_diagram(neel_model, grid)
    for column, j in enumerate(RANGES["j"]):
        scan = study.scan_states(neel_model, study.Sweep("tfim", "h", RANGES["h"], fixed={"j": j}, input_chi=2))
        np.testing.assert_allclose(diagram.probabilities[column], [point.probabilities for point in scan.points])
    ordered = np.array(RANGES["h"]) < np.array(RANGES["j"])[:, None]
    np.testing.assert_array_equal(diagram.answers == diagram.answers[0, 0], ordered)
    assert (diagram.warnings, diagram.complete) == ((), True)


def test_a_backend_agrees_with_contraction(neel_model, grid):
    ran = study.phase_diagram(neel_model, grid, backend=study.open_backend("exact"), runs=4000)
    assert (ran.shots == 4000).all()
    np.testing.assert_allclose(ran.probabilities, study.phase_diagram(neel_model, grid).probabilities, atol=0.05)


def test_a_lost_circuit_leaves_a_gap(neel_model, grid, monkeypatch):
    backend = study.open_backend("exact")
    run = backend.run

    def lose_the_first(*args, **options):
        first, *others = run(*args, **options)
        return [first._replace(counts=None, problem="an ion was lost"), *others]

    monkeypatch.setattr(backend, "run", lose_the_first)
    diagram = study.phase_diagram(neel_model, grid, backend=backend)
    assert (diagram.complete, diagram.warnings) == (False, ("j = 1, h = 0.2: an ion was lost",))
    assert diagram.to_dict()["points"][0] == {
        "params": {"j": 1, "h": 0.2},
        "probabilities": None,
        "class": None,
        "shots": 0,
    }
    assert "Incomplete" in report.render(study.phase_diagram_results(neel_model, diagram))["report.html"]


def test_boundaries_lie_where_two_classes_tie_and_skip_missing_points():
    x, y = [0.0, 1.0, 3.0], [0.0, 1.0]
    second = 0.2 * np.array(x)[:, None] + 0.4 * np.array(y)
    table = np.stack([1 - second, second], axis=-1)
    assert stats.class_boundaries(x, y, table) == [
        (pytest.approx(at), (0, 1)) for at in [(0.5, 1.0), (2.5, 0.0), (1.0, 0.75)]
    ]
    table[1, 1] = np.nan
    assert [boundary.at for boundary in stats.class_boundaries(x, y, table)] == [pytest.approx((2.5, 0.0))]


@pytest.mark.parametrize(
    ("ranges", "fixed", "message"),
    [
        ({"h": [0, 1]}, None, "two parameters"),
        ({"h": [0, 1], "j": [1, 1]}, None, "different, finite values of j"),
        ({"h": [0, np.nan], "j": [1, 2]}, None, "finite values of h"),
        (RANGES, {"h": 1}, "cannot also be fixed"),
        ({"h": range(200), "j": range(200)}, None, "at most 10,000"),
        ({"h": [0, 1], "g": [1, 2]}, None, "no parameter 'g'"),
    ],
)
def test_bad_grids(ranges, fixed, message):
    with pytest.raises(ValueError, match=message):
        study.Grid("tfim", ranges, fixed=fixed)


@pytest.fixture
def scan(neel_model, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study.save_model(neel_model, "model.npz")

    def run(flags, status=0):
        assert main(f"scan model.npz --hamiltonian tfim --input-chi 2 --param j=1:4:2 {flags}".split()) == status
        return capsys.readouterr()

    return run


def test_the_command_prints_json_and_writes_a_page(scan, tmp_path):
    printed = json.loads(scan("--param h=0.2,2,12 --json --out run").out)
    assert [point["params"] for point in printed["points"][2:4]] == [{"j": 1, "h": 12}, {"j": 4, "h": 0.2}]
    assert len(printed["boundaries"]) == 3
    results = json.loads((tmp_path / "run/results.json").read_text())
    assert results["points"] == printed["points"]
    page = (tmp_path / "run/report.html").read_text()
    assert "no proof of a transition" in page
    assert report.render(results)["report.html"] == page
    assert "exists already" in scan("--param h=0.2,2,12 --out run", 2).err


def test_an_offline_diagram_finishes_once_the_counts_are_there(scan, tmp_path):
    flags = "--param h=0.2,12 --backend offline --shots 10 --out run"
    assert "4 circuits and 40 shots" in scan(f"{flags} --dry-run").out
    assert "missing for 4 of 4" in scan(flags, 1).err
    (tmp_path / "run/counts").mkdir(exist_ok=True)
    for circuit in tmp_path.glob("run/circuits/*.qasm"):
        path = tmp_path / "run/counts" / f"{circuit.stem}.json"
        path.write_text('{"0": 7, "1": 3}')
    assert [point["probabilities"] for point in json.loads(scan(f"{flags} --json").out)["points"]] == [[0.7, 0.3]] * 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--param h=0,1 --budget 100", "takes no --budget"), ("--param h=0,1 --param g=0,1", "two for a phase diagram")],
)
def test_the_command_refuses_what_suits_only_one_range(scan, flags, message):
    assert message in scan(flags, 2).err
