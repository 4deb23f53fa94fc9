"""`discover`, `scan` and `sample` over two parameters."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from support.planes import cluster_ising, cluster_ising_phase, coins
from tndisc import report, shots, study
from tndisc.cli import main

GRID = list(product(np.linspace(0.2, 1, 5).round(6).tolist(), np.linspace(-0.8, 2.8, 19).round(6).tolist()))
POINTS = [point for number, point in enumerate(GRID) if number % 17 != 3]


def assert_three_phases(labels):
    """Of the points more than a step from a boundary, those of each true phase have one label of their own."""
    away = [(j, g) for j, g in labels if cluster_ising_phase(j, g - 0.3) == cluster_ising_phase(j, g + 0.3)]
    pairs = [(cluster_ising_phase(*point), labels[point]) for point in away if labels[point]]
    assert len(set(pairs)) == len({label for _, label in pairs}) == 3
    assert len(pairs) >= 0.9 * len(away)


@pytest.fixture(scope="module")
def found():
    return study.discover(cluster_ising(POINTS))


def test_a_grid_with_holes_has_its_three_phases_and_two_transitions(found):
    assert list(found.points) == POINTS
    assert_three_phases(found.points)
    assert found.points[1.0, 1.0].endswith("-ferro-z")
    assert [border.verdict for border in found.boundaries] == ["transition"] * 2
    for crossing in (crossing for border in found.boundaries for crossing in border.crossings):
        assert abs(abs(crossing.params["g"] - 1) - crossing.params["j"]) < 0.3


def test_the_manifest_labels_the_points(found, tmp_path):
    results = study.discovery_results(found)
    study.write_folder(tmp_path, results, report.render(results) | study.labelled_files(found))
    table = shots.read(tmp_path / "labelled.toml")
    read = set(zip(map(tuple, table.points.tolist()), table.labels.tolist(), strict=True))
    assert {pair for pair in read if pair[1]} == {pair for pair in found.points.items() if pair[1]}
    assert "Transition between" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_a_model_trained_on_the_labels_draws_the_same_diagram(found):
    diagram = study.scan(study.train(found.shots, window=4, effort=0.2), found.shots)
    result = diagram.to_dict()
    assert_three_phases({tuple(point["params"].values()): point["class"] for point in result["points"]})
    assert len(result["points"]) == len(POINTS)
    assert np.mean(np.array(diagram.verdicts) == "transition") > 0.8
    assert "trained the model" in diagram.warnings[0]


def test_sweeps_with_values_of_their_own():
    points = [(j, g + j / 7) for j in (0.5, 0.6, 0.7) for g in np.linspace(-0.6, 2.6, 17)]
    found = study.discover(cluster_ising(points))
    assert_three_phases(found.points)
    assert "figures/phase-diagram.svg" in report.render(study.discovery_results(found))


def test_a_plane_of_coin_flips_has_one_phase():
    found = study.discover(coins(product(range(8), range(8))))
    assert (len(found.phases), found.boundaries, len(found.shots.classes)) == (1, (), 1)


def test_a_crossover_is_a_change():
    found = study.discover(coins(product(range(5), range(-7, 8)), lambda a, b: 0.5 + 0.45 * np.tanh(b / 2), count=500))
    assert [border.verdict for border in found.boundaries] == ["change"]
    assert "may be a crossover" in found.warnings[-1]


def test_parameters_that_do_not_vary_are_left_out():
    assert isinstance(study.discover(coins(product([1], range(5)))), study.Discovery)
    found = study.discover(coins(product(range(4), [7], range(4)), names="abc")).to_dict()
    assert (found["param_names"], found["fixed"]) == (["a", "c"], {"b": 7})


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (np.random.default_rng(0).random((30, 2)), "30 points are not on a grid"),
        ([(x, 2 * x) for x in range(9)], "follow a path"),
        (list(product(range(3), range(3))), "at least 4 values of a or of b"),
        (list(product(range(4), repeat=3)), "a, b and c all vary"),
        ([(1, np.nan), (np.nan, 1)], "no shot has a value of each"),
    ],
)
def test_points_that_make_no_diagram(points, message):
    with pytest.raises(ValueError, match=message):
        study.discover(coins(points, names="abc"[: len(points[0])], count=20))


def test_a_backend_draws_the_diagram_that_contraction_does(neel_model):
    points = list(product([0.0, 1.0], [0.1, 0.5, 0.9]))[1:]
    table = coins(points, lambda a, b: 0.5 + a * (b - 0.5) * (-1) ** np.arange(8), count=300)
    exact, ran = (study.scan(neel_model, table, backend=b, runs=3000) for b in (None, study.open_backend("exact")))
    np.testing.assert_allclose(ran.probabilities, exact.probabilities, atol=0.05)
    assert ran.shots.tolist() == [[0, 3000, 3000], [3000] * 3]
    assert [tuple(point["params"].values()) for point in ran.to_dict()["points"]] == points


def test_a_point_takes_the_class_whose_own_response_it_has(neel_model):
    diagram = study.scan(neel_model, coins(product([0, 1], [0, 1])))
    own = np.array([[0.9, 0.1], [0.6, 0.4]])  # the first answer is the commoner on both classes
    diagram = replace(diagram, probabilities=np.stack([own, own]), _class_responses=own)
    assert diagram.answers.tolist() == [[0, 1]] * 2
    assert [at[1] for at, _ in diagram.boundaries] == pytest.approx([0.5, 0.5])
    assert diagram.to_dict()["points"][1]["shares"] == pytest.approx([0, 1])


def test_a_hamiltonians_diagram_has_verdicts(neel_model):
    grid = study.Grid("tfim", {"j": [0.9, 1.1], "h": np.linspace(0.3, 1.7, 11)}).solved()
    (border,) = study.discover(grid).boundaries
    assert [crossing.params["h"] for crossing in border.crossings] == pytest.approx([0.9, 1.1], abs=0.1)
    assert border.verdict == "transition"
    assert study.scan(neel_model, grid).to_dict()["phase_boundaries"] == [border.to_dict()]


def test_the_commands(neel_model, tmp_path, monkeypatch, capsys):
    def run(command):
        assert main(command.split()) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    study.save_model(neel_model, "model.npz")
    run("sample --param j=1,2 --param h=3:6:4 --sites 8 --shots 50 --out plane.csv")
    expected = [{"j": j, "h": h} for j in (1, 2) for h in (3, 4, 5, 6)]
    assert [point["params"] for point in json.loads(run("discover plane.csv --json"))["points"]] == expected
    assert "j from 1 to 2" in run("discover plane.csv --out found")
    assert "j from 1 to 2" in run("scan model.npz plane.csv --out scanned")
    assert "class of the shots over j and h" in (tmp_path / "scanned/report.html").read_text()
