import re
from pathlib import Path

import numpy as np
import pytest

from support.oracles import born_probabilities
from support.saved_states import EXPECTED, from_expectations, unpacked
from tndisc import shots

PAGE = (Path(__file__).parents[2] / "docs/mps-files.md").read_text()


def test_shots_of_a_tenpy_file_follow_its_own_expectation_values(tndisc, tmp_path):
    unpacked("tenpy-infinite-sz", tmp_path)
    line = "sample --from tenpy-infinite-sz.h5 --window 3 --bases xyz --shots 20000 --offsets 1 --out shots.csv"
    assert tndisc(f"{line} --label a --param h=0.5 --json").json["shots"] == 20000
    table = shots.read(tmp_path / "shots.csv")
    assert (table.classes, set(table.params)) == (("a",), {0.5})
    found = np.bincount(table.bits @ [4, 2, 1], table.counts, 8) / table.total
    expected = born_probabilities(from_expectations(EXPECTED["tenpy-infinite-sz"][0]), "xyz")
    np.testing.assert_allclose(found, expected, atol=0.015)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--from tenpy-spin-1.h5", "site 0 has 3 states"),
        ("--from absent.h5", "absent.h5: No such file"),
        ("--from tenpy-spin-1.h5 --sites 8", "--from takes the place of"),
        ("--key psi", "apply to the files of --from"),
    ],
)
def test_sample_refuses_in_one_message(tndisc, tmp_path, flags, message):
    unpacked("tenpy-spin-1", tmp_path)
    assert message in tndisc(f"sample {flags} --out shots.csv", status=2).err
    assert not (tmp_path / "shots.csv").exists()


def test_the_pages_manifest_trains_a_model(tndisc, tmp_path):
    """Product states that turn from z to x as h goes from 0 to 2."""
    (tmp_path / "states").mkdir()
    for h in np.linspace(0, 2, 9):
        spin = np.reshape([np.cos(h * np.pi / 8), np.sin(h * np.pi / 8)], (1, 2, 1))
        np.savez(tmp_path / f"states/h={h}.npz", *[spin] * 5)
    (tmp_path / "states.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    summary = tndisc("train states.toml --window 2 --chi 2 --effort 0.05 --no-report --out model.npz --json").json
    assert (summary["classes"], summary["data"]["params"]) == (["disordered", "ordered"], [2, 0])
    assert summary["single_shot"] > 0.85
    scan = tndisc("scan model.npz states.toml --json").json
    assert (len(scan["points"]), scan["transition"]["verdict"]) == (9, "change")
    assert tndisc("discover states.toml --json").json["transitions"] == []
    assert "contracted exactly" in tndisc("scan model.npz states.toml --backend h1-2", status=2).err


def test_the_python_example(capsys):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "[[0, 0, 0, 0], [1, 1, 1, 1]]\n"
