import json
from pathlib import Path

import numpy as np
import pytest

from support.exact_shots import independent, ring_shots
from support.reports import Page
from tndisc import shots


def test_three_commands_lead_from_unlabelled_shots_to_a_circuit(tndisc, tmp_path):
    shots.write_csv(ring_shots(np.linspace(0.25, 1.75, 11)), tmp_path / "sweep.csv")
    found = tndisc("discover sweep.csv --out phases --json").json
    assert [(each["verdict"], each["low"] < 1 < each["high"]) for each in found["transitions"]] == [
        ("transition", True)
    ]
    labels = [phase["label"] for phase in found["phases"]]
    assert tndisc("train phases/labelled.toml --window 4 --chi 2 --effort 0.3 --out m --json").json["classes"] == labels
    tndisc("export m --out m.qasm")
    assert labels[0] in (tmp_path / "m.qasm").read_text()

    page = Page(json.loads((tmp_path / "phases/results.json").read_text()))
    assert {"figures/information.svg", "figures/typical-shots.svg"} <= page.files.keys()
    assert page.has_row(labels[0], "0.25")
    assert "--overwrite" in tndisc("discover sweep.csv --out phases", status=2).err
    assert "over the input" in tndisc("discover phases/shots.csv --out phases --overwrite", status=2).err

    scan = tndisc("scan m sweep.csv --out scan")
    assert "Verdict: transition." in scan.out and "trained the model" in scan.err
    assert (tmp_path / "scan/figures/information.svg").exists()


def test_the_page_draws_the_growth_that_shows_a_crossover(tndisc, tmp_path):
    shots.write_csv(ring_shots(np.linspace(0.25, 2.25, 9), tilt=0.1), tmp_path / "tilted.csv")
    tndisc("discover tilted.csv --out phases")
    assert "growth with the window" in (tmp_path / "phases/report.html").read_text()


def test_noise_gets_a_page_with_no_boundary(tndisc, tmp_path):
    shots.write_csv(independent(range(8), lambda x: 0.5, count=3), tmp_path / "coins.csv")
    assert "Transition: none found" in tndisc("discover coins.csv --out phases").out
    assert "No boundary was found" in (tmp_path / "phases/report.html").read_text()


def test_a_stored_discovery_is_drawn_again():
    stored = json.loads((Path(__file__).parents[1] / "report/fixtures/discover_v1.json").read_text())
    assert stored["transitions"][0]["evidence"] in Page(stored).text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("discover shots.csv --out x", "at least 4 values"),
        ("discover --out x", "either data files"),
        ("discover shots.csv --readout-error 0.1 --out x", "0.01,0.08"),
        ("discover shots.csv --readout-error 0.7,0.7 --out x", "readout"),
        ("scan model.npz --hamiltonian tfim --param h=0:2:5 --for states", "shot files"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(tndisc, files, line, message):
    assert message in tndisc(line, status=2).err
    assert not (files / "x").exists()
