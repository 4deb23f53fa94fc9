import json
import re
from dataclasses import fields
from pathlib import Path

import cyclopts
import matplotlib.image
import numpy as np
import pytest

from support.shots import write
from tndisc import shots as sh
from tndisc.cli._inspect import inspect
from tndisc.cli._reading import Reading
from tndisc.report import shot_picture
from tndisc.shots._options import Options, ask

PAGE = Path(__file__).parents[2] / "docs" / "shot-files.md"


def run(*words):
    app = cyclopts.App()
    app.command(inspect)
    command, arguments, _ = app.parse_args(["inspect", *map(str, words)], exit_on_error=False)
    command(*arguments.args, **arguments.kwargs)


def test_flags_reach_the_reader(tmp_path, capsys):
    path = write(tmp_path, "h,s0,s1,s2\n-1,0,1,1\n2,1,0,1\n2,0,-1,0\n")
    flags = "--basis x --column h=param --label-range a=b=:0 --label-range c=1.5: --site-range 1: --missing -1 --invert"
    run(*flags.split(), path, "--json")
    assert json.loads(capsys.readouterr().out) == {
        "shots": 2,
        "sites": 2,
        "dropped": 1,
        "groups": [
            {"label": "a=b", "param": -1, "basis": "x", "shots": 1, "mean_bit": [0, 0]},
            {"label": "c", "param": 2, "basis": "x", "shots": 1, "mean_bit": [1, 0]},
        ],
        "warnings": [],
    }


@pytest.mark.parametrize(
    "flags", ["--site-range 3", "--label-range a=1", "--label-range 0:1", "--column h", "--picture a.svg"]
)
def test_malformed_flags_are_named(tmp_path, flags):
    with pytest.raises(ValueError, match=flags.split()[0]):
        run(write(tmp_path, "basis,s0\nz,0\n"), *flags.split())


def test_labels_stay_text_on_screen_and_in_the_picture(tmp_path, capsys):
    path = write(tmp_path, "label,count,s0,s1\n[/red]:zap:,9,0,1\n$\\frac{$相\x1b[2J,1,1,1\n", "[bold]a.csv")
    words = [path, "--basis", "z", "--at", "-0.5", "--picture", tmp_path / "shots.png"]
    run(*words)
    out, err = capsys.readouterr()
    assert re.search(r"\[/red\]:zap: +-0\.5 +z +9 +0\.00 1\.00", out)
    assert "\x1b[2J" not in out + err
    assert "Class imbalance: '[/red]:zap:'" in err
    assert (tmp_path / "shots.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(FileExistsError, match="--overwrite"):
        run(*words)


def test_the_picture_weighs_rows_by_their_counts(tmp_path):
    def dark_area(counts):
        png = shot_picture(np.array([[0, 0], [1, 1]]), np.array(counts), ["all"], np.zeros(2, int))
        return (matplotlib.image.imread(write(tmp_path, png, "a.png"))[..., 0] < 0.2).sum()

    assert dark_area([1000, 3000]) / dark_area([3000, 1000]) == pytest.approx(3, rel=0.1)


def test_every_option_has_the_flag_that_messages_name_and_is_documented():
    flags = {"--" + field.name.replace("_", "-") for field in fields(Reading)}
    named = {ask(field.name, "").split()[0] for field in fields(Options) if field.name not in ("merge", "keep_lost")}
    assert flags == named - {"--columns"} | {"--column"}
    page = PAGE.read_text("utf-8")
    assert [word for word in [*flags, *(field.name for field in fields(Options))] if f"`{word}" not in page] == []


def test_the_python_example_of_the_docs_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    exec(example, {})
    assert sh.read("shots.csv").classes == ("AFM", "PM")
