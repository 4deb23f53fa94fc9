from pathlib import Path

import pytest

from support.shots import rows_of, write
from tndisc import shots as sh

FIXTURES = Path(__file__).parents[1] / "fixtures"
SOURCE = '[[source]]\npath = "a.csv"\nbasis = "z"\n'


def test_the_stored_form_labels_by_ranges_and_keeps_the_rest():
    expected = [("low", 0.25, "zz", "11", 3), ("high", 1.5, "xy", "00", 1), ("", None, "xx", "01", 2)]
    assert rows_of(sh.read(FIXTURES / "manifest-v1.toml")) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("slash", "/\\")
def test_names_give_label_param_and_basis(tmp_path, encoding, slash):
    folder = tmp_path / "run [1]"
    write(folder, "1,-1\n-1,-1\n1,1\n-1,1\n", "Néel/Z_g=10.5.csv")
    write(folder, "1,1\n1,1\n1,1\n1,1\n", "Néel/y_g=2.csv")
    text = (
        f"layout = 'sites-in-rows' # données\r\n[[source]]\r\npath = 'Néel{slash}*.csv'\r\nsites = [0, 3]\r\n"
        "name_pattern = '(?P<label>\\w+)/(?P<basis>\\w)_g=(?P<param>[\\d.]+)'"
    )
    table = sh.read(write(folder, text.encode(encoding), "all.TOML"))
    assert rows_of(table) == [
        ("Néel", 10.5, "zzz", "010", 1),
        ("Néel", 10.5, "zzz", "110", 1),
        *[("Néel", 2.0, "yyy", "000", 1)] * 2,
    ]
    assert table.notes == ("y_g=2.csv: every outcome is 1; read as spins, like the others.",)


def test_each_file_of_a_glob_has_its_own_bases_file(tmp_path):
    for name, bases in (("run10", "X Y"), ("run2", "Z X")):
        write(tmp_path, "s0 s1\n0 1\n", f"data/{name}.txt")
        write(tmp_path, bases, f"data/{name}_bases.txt")
    manifest = write(tmp_path, '[[source]]\npath = "**/*.txt"\nbases_path = "{stem}_bases.txt"', "m.toml")
    assert [row[2] for row in rows_of(sh.read(manifest))] == ["zx", "xy"]


def test_options_complete_a_manifest_but_do_not_overrule_it(tmp_path):
    data, manifest = write(tmp_path, "s0,s1\n0,1\n", "a.csv"), write(tmp_path, SOURCE, "m.toml")
    both = sh.read([manifest, data], basis="z", label="PM")
    assert rows_of(both) == [("PM", None, "zz", "01", 1)] * 2
    assert "more than once" in both.notes[0]
    with pytest.raises(ValueError, match="basis is set both"):
        sh.read(manifest, basis="x")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"\[\[source\]\]"),
        ('[source]\npath = "a.csv"', "double brackets"),
        ("[[source]]\nlabel = 1", "source 1: it needs path"),
        (SOURCE + "lable = 1", "did you mean 'label'"),
        (SOURCE + "sites = [3, 1]", "start < stop"),
        (SOURCE + "param = nan", "finite number"),
        (SOURCE + "layout = 'rows'", "shots-in-rows or sites-in-rows"),
        (SOURCE + "label_ranges = { a = 1 }", r"label = \[low, high\]"),
        (SOURCE + "label_ranges = { a = [0, 1] }", "no param"),
        (SOURCE + "name_pattern = '('", "regular expression"),
        (SOURCE + "name_pattern = '(?P<h>a)'", "named label, param or basis"),
        (SOURCE + "name_pattern = 'zzz(?P<label>b)'", r"a\.csv: its name does not match"),
        (SOURCE + "name_pattern = '(?P<label>a)'\nlabel = 'b'", "its name says 'a'"),
        (SOURCE + 'name_pattern = "\\d"', "single quotes"),
        (SOURCE + SOURCE + "sites = [0, 1]", "has 1 sites but .* has 2"),
        ("version = 2\n" + SOURCE, "version 2"),
        ("a = " + "[" * 100_000, "nested too deeply"),
        ((SOURCE + "label = 'ферро'").encode("cp1251"), "save it as UTF-8$"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_refuses(tmp_path, text, message):
    write(tmp_path, "s0,s1\n0,1\n", "a.csv")
    with pytest.raises(ValueError, match=message):
        sh.read(write(tmp_path, text, "m.toml"))


def test_missing_files(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"gone\.csv: no such file"):
        sh.read(tmp_path / "gone.csv")
    with pytest.raises(FileNotFoundError, match=r"m\.toml: source 1: no file matches 'a\.csv'"):
        sh.read(write(tmp_path, SOURCE, "m.toml"))
    with pytest.raises(FileNotFoundError, match=r"its bases file .*b\.txt: no such file"):
        sh.read(write(tmp_path, "s0\n0\n"), bases_path=tmp_path / "b.txt")
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        sh.read(tmp_path)
    with pytest.raises(ValueError, match="no data files"):
        sh.read([])
