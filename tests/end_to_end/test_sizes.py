import json

import numpy as np
import pytest

from support.reports import Page
from support.sizes import chains
from tndisc import shots


def test_files_of_several_sizes_give_the_infinite_chain(tndisc, tmp_path):
    for table in chains((8, 16, 32)):
        shots.write_csv(table, tmp_path / f"{table.sites}.csv")
    (found,) = tndisc("discover 32.csv 8.csv 16.csv --out phases --json").json["transitions"]
    assert found["verdict"] == "transition" and found["value"] == pytest.approx(1, abs=0.02)
    assert found["nu_low"] < found["nu"] < found["nu_high"] and found["nu"] == pytest.approx(1, abs=0.2)
    assert [each["size"] for each in found["by_size"]] == ["8", "16", "32"]
    page = Page(json.loads((tmp_path / "phases/results.json").read_text()))
    assert "figures/sizes-1.svg" in page.files and page.has_row("Infinite")

    tndisc("train phases/labelled.toml --window 4 --chi 2 --effort 0.3 --out m")
    scan = tndisc("scan m 8.csv 16.csv 32.csv --out scan --json").json
    assert [scan["transition"][key] for key in ("value", "nu")] == [found["value"], found["nu"]]
    assert [each["size"] for each in scan["sizes"]] == ["8", "16", "32"]
    assert scan["points"] == scan["sizes"][-1]["points"] != scan["sizes"][0]["points"]
    assert (tmp_path / "scan/figures/sizes-1.svg").exists()

    text = tndisc("scan m 16.csv 32.csv").out
    assert "Two sizes are too few" in text and "by the scaling method" in text


def test_sample_writes_a_file_for_each_length(tndisc, tmp_path):
    written = tndisc("sample --param h=0.5,2 --sites 6,4 --bases z --shots 50 --out a.csv --json").json["sizes"]
    assert [(each["out"], each["sites"]) for each in written] == [("a_4.csv", 4), ("a_6.csv", 6)]
    assert np.unique(shots.read(tmp_path / "a_6.csv").params).tolist() == [0.5, 2]
    assert "--overwrite" in tndisc("sample --sites 6,8 --out a.csv", status=2).err
    assert not (tmp_path / "a_8.csv").exists()
    assert "measured whole" in tndisc("sample --sites 6,8 --window 4 --out b.csv", status=2).err
    assert "12,16,24" in tndisc("sample --sites 6,x --out b.csv", status=2).err
