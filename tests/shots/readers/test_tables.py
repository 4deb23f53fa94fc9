"""What text tables leave open is asked for, and the answer is obeyed."""

import numpy as np
import pytest

from support.shots import BITS, lines, multiset, rows_of, write
from tndisc import shots as sh

Z = {"basis": "z"}
ROWS = {"layout": "shots-in-rows"}
LEFT = {"bit_order": "site0-left"}


def bits_of(table):
    return [row[3] for row in rows_of(table) for _ in range(row[4])]


@pytest.mark.parametrize(
    ("text", "options", "question", "answer", "bits"),
    [
        ("s0,s1\n0,1\n", {}, r'--basis z .*basis = "z"', Z, ["01"]),
        ("0,1,1\n0,0,1\n", Z, "--layout", ROWS, ["011", "001"]),
        ("0,1,1\n0,0,1\n", Z, "layout = ", {"layout": "sites-in-rows"}, ["00", "10", "11"]),
        ("0,1,2\n0,1,1\n0,0,1\n", Z, "--layout", ROWS, ["011", "001"]),
        ("Measurement 1,Measurement 2\n0,1\n0,0\n1,1\n", Z, "--layout", {"layout": "sites-in-rows"}, ["001", "101"]),
        ("bitstring,count\n011,2\n", Z, "--bit-order", {"bit_order": "site0-right"}, ["110"] * 2),
        ("011 2\n001 3\n", Z, "bit_order = ", LEFT, ["011"] * 2 + ["001"] * 3),
        ("bits,count\n0 11,1\n", Z, "Qiskit", {"format": "qiskit"}, ["110"]),
        ("0,1\n0,0\n0,1\n", Z | {"format": "qiskit"}, "either order", LEFT, ["01", "00", "01"]),
        ("q0,q1\n1,1\n", Z, "--values", {"values": "spins"}, ["00"]),
        ("q0,q1\n1,1\n", Z, "values = ", {"values": "bits"}, ["11"]),
        ("1101\n11\n0\n", Z, "spreadsheet.*--width", {"width": 5}, ["01101", "00011", "00000"]),
        ("s0,s1\n1,-1\n0,1\n", Z, "mixes 0 and -1.*--missing", {"missing": 0}, ["01"]),
        ("s0,s1\n1,-1\n0,1\n", Z, "--missing", {"missing": -1}, ["01"]),
        ("s0,s1\n1,\n0,1\n", Z, "line 2, column 2: an empty cell", {"missing": ""}, ["01"]),
        ("s0,s1\nNaN,1\n0,1\n", Z, "--missing NaN", {"missing": "nan"}, ["01"]),
        ("bits\n0?1\n011\n", Z, "line 2", {"missing": "?"}, ["011"]),
        ("s0,s1,n\n0,1,2\n", Z, "--column n=ROLE", {"columns": {"n": "count"}}, ["01"] * 2),
        ("s0,s1,valid\n0,1,1\n", Z, "column 'valid'", {"columns": {"Valid": "ignore"}}, ["01"]),
        ("0,1,PM\n0,0,AFM\n", Z, "--column 3=ROLE", {"columns": {"3": "label"}}, ["01", "00"]),
        ("a,b,y\n0,1,1\n", Z, "column 'a'", {"columns": {"y": "label", "*": "site"}}, ["01"]),
        ("shot,site,value\n0,0,1\n0,1,0\n", Z, "column 'site'", {"columns": {"site": "ignore"}}, ["1", "0"]),
        ("0110 1\n0101 10\n", Z | LEFT, "--column 2=ROLE", {"columns": {"2": "count"}}, ["0110"] + ["0101"] * 10),
        ("0,,1\n0,,0\n1,,1\n", Z, "column 2", {"columns": {"2": "ignore"}}, ["01", "00", "11"]),
        ("pre0,pre1,post0,post1\n1,1,0,1\n", Z | ROWS, "'pre' and the 'post'", {"columns": {"pre": "ignore"}}, ["01"]),
        ("basis,s0,s1\n2,0,1\n", {}, "--basis-codes", {"basis_codes": "xyz"}, ["01"]),
        ("label,s0\nферро,0\n".encode("cp1251"), Z, "--encoding", {"encoding": "cp1251"}, ["0"]),
    ],
)
def test_an_open_question_is_asked_by_name(tmp_path, text, options, question, answer, bits):
    path = write(tmp_path, text)
    with pytest.raises(ValueError, match=question):
        sh.read(path, **options)
    assert bits_of(sh.read(path, **options | answer)) == bits


@pytest.mark.parametrize(
    ("text", "options", "bits"),
    [
        ("s0,s1,count\n0,1,2\n1,0,1\n", Z, ["01", "01", "10"]),
        ("label,s0,s1\n,0,1\nPM,1,1\n", Z, ["01", "11"]),
        ("s0,s1,label\n0,1,\n1,1,\n1,0,run #2\n", Z, ["01", "11", "10"]),
        ("id,a,b\n0,0,1\n1,1,0\n", Z, ["01", "10"]),
        ("2025\nseed,1,0\ns0,s1\n0,1\n1,1\n1,0\n", Z, ["01", "11", "10"]),
        ("L = 3\n0 1 1\n1 0 0\n", Z | ROWS, ["011", "100"]),
        ("zxx 011 1\nzzz 011 2\nzzz 001 1\n", {}, ["011"] * 3 + ["001"]),
        ("s0,s1\n0,1\ns0,s1\n1,1\n", Z, ["01", "11"]),
        ("s0,s1\n0,1 # first\n1,1\n", Z, ["01", "11"]),
        ("# s1 s0 label\n0 1 1\n0 0 0\n", Z, ["10", "00"]),
        ('"V1" "V2"\n"1" 0 1\n"2" 1 1\n"3" 0 0\n', Z, ["01", "11", "00"]),
        ("Site 2,Site 1\nTRUE,FALSE\n", Z, ["01"]),
        ("q[0],q[1]\n+1,+1\n", Z, ["00"]),
        ("site,a,b\n0,0,1\n1,1,1\n2,0,0\n", Z, ["010", "110"]),
        ("[[0 1]\n [1 1]\n [0 0]]\n", Z, ["01", "11", "00"]),
        ("[0, 1]\n[1, 1]\n[0, 0]\n", Z, ["01", "11", "00"]),
        ('shot,state\n7,"[0, 1, 1]"\n8,"[1, 0, 0]"\n', Z, ["011", "100"]),
        ('bits\n="011"\n\'001\n0b010\n', Z, ["011", "001", "010"]),
        ("bits\n11.0\n101.0\n", Z | {"width": 3}, ["011", "101"]),
        ("basis,bits\nzxz,11\nzzx,0\n", {}, ["011", "000"]),
        ("11\n1\n", {"basis": "zxz"}, ["011", "001"]),
        ("3\n011\n100\n", Z, ["011", "100"]),
        ("10\n" + "Z 1 X -1 " * 5, {}, ["01" * 5]),
        ("s0,s1,s2\n1,0,0\n", Z | {"invert": True, "sites": (1, None)}, ["11"]),
        ("bits,count\n010,1\n111,0\n", Z, ["010"]),
    ],
)
def test_reads(tmp_path, text, options, bits):
    assert bits_of(sh.read(write(tmp_path, text), **options)) == bits


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", Z, "no shots"),
        ("label,basis,s0,s1\n", {}, "no shots"),
        ("Dear all,\nsee the data below\n", Z, "found no shots"),
        ("s0,s1,s2\n0,1,1\n\n0,1\n", Z, "line 4 has 2 cells where the header has 3.*ragged"),
        ("0 1\n0 1 1\n1 1 0\n1 0 0\n", Z, "line 1 has 2 cells where the other rows have 3"),
        ("s0,s1\n0,1,1\n0,1,5\n", Z, "line 2 has 3 cells"),
        ("0110\n011\n0101\n", Z | {"width": 4}, "line 2: .*3 bits where 4"),
        ("0110\n", Z | {"width": 3}, "4 bits where 3"),
        ("1.01101E+11\n1.1E+11\n", Z | {"width": 12}, "spreadsheet turned into a number"),
        (lines([f"1{n:014b}00000"] for n in range(9)), Z, "spreadsheet probably rounded"),
        ("3\nZ 1 X -1\n", {}, "says 3 sites"),
        ("s0,s0\n0,1\n", Z, "same number"),
        ("count,counts,s0\n1,2,0\n", Z, "same thing"),
        ("count,s0\n0.25,0\n", Z, "line 2, column 1: '0.25' is not a count"),
        ("count,s0\n-3,0\n", Z, "not a count"),
        ("count;s0\n1.000;0\n", Z, "thousands separator"),
        ('param,s0\n"1,234",0\n', Z, "decimal comma or a thousands"),
        ("param,s0\ninf,0\n", Z, "not a plain finite number"),
        ("label,s0,s1\nPM,0,1\nTotal,5,7\n", Z, "row of totals"),
        ('label,s0,s1\n"P\nM",0,1\n', Z, "line break"),
        ("basis,s0,s1,s2\nzx,0,1,1\n", {}, "2 letters for 3 sites"),
        ("basis,s0\nw,0\n", {}, "not a basis"),
        ("basis,s0\nx,0\n", Z, "state another"),
        ("label,s0\nPM,0\n", Z | {"label": "AFM"}, "state 'PM'"),
        ("s0,s1\n0,1\n", Z | {"values": "spins"}, "holds 0"),
        ("s0,s1\n0,1\n", Z | {"sites": (1, 3)}, "does not fit in its 2 sites"),
        ("s0,s1\n0,1\n", Z | {"layout": "sites-in-rows"}, "names the sites as columns"),
        ("s0,s1\n0,1\n", Z | {"columns": {"h": "param"}}, "no column 'h'"),
        ("s0,s1\n0,1\n", Z | {"format": "braket"}, "--invert"),
        ("s0,s1\n0,1\n", Z | {"missing": 1}, "all 1 of its shots were dropped"),
        ("01" * 5001, Z, "limit is 10,000"),
        ("0," * 30_000, Z, "limit is 10,000"),
        (b"s0,s1\n0,1\n\0\0\0", Z, "NUL"),
        ("s0,s1\n0,1\n".encode("utf-16")[:-1], Z, "not valid utf-16"),
        (b"\x1f\x8b\x08", Z, "compressed"),
        (b"\x80\x04\x95", Z, "pickle"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refuses_naming_the_file_and_the_cause(tmp_path, text, options, message):
    with pytest.raises(ValueError, match=rf"shots\.csv: .*{message}"):
        sh.read(write(tmp_path, text), **options)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("011\n001\n", "site 0 on the left"),
        ("101\n111\n", "no bit string starts with 0"),
        ("0,1\n0,0\n1,1\n", "3 shots of 2 sites"),
        ("s0,s1,who\n0,1,Ann\n", "column 'who' was ignored"),
        ("s0,s2\n0,1\n", "gaps"),
        ("label,s0\n#1,0\nPM,1\nPM,0\n", "line 2 looks like a shot"),
        ("label,s0\nNéel,0\n".encode("cp1252"), "Windows-1252"),
    ],
)
def test_what_was_assumed_is_reported(tmp_path, text, note):
    (warning,) = sh.data_warnings(sh.read(write(tmp_path, text), basis="z"))
    assert warning.startswith("shots.csv: ")
    assert note in warning


def test_options_fill_blanks_and_lost_shots_are_counted(tmp_path):
    path = write(tmp_path, "label,param,count,s0,s1,s2\n1.0,,2,0,1,1\n,3,1,1,0,0\n1,3,7,2,0,0\n")
    table = sh.read(path, basis="zxy", label=1, param=3, missing=2, sites=(1, 3))
    assert (rows_of(table), table.dropped) == ([("1", 3.0, "xy", "11", 2), ("1", 3.0, "xy", "00", 1)], 7)


@pytest.mark.parametrize("delimiter", [" ", ",", ""])
@pytest.mark.parametrize("transposed", [False, True])
def test_bases_in_a_second_file(tmp_path, delimiter, transposed):
    codes = np.random.default_rng(0).integers(0, 3, BITS.shape)
    turn = np.transpose if transposed else np.asarray
    data = write(tmp_path, lines(turn(BITS), " "))
    bases = write(tmp_path, "Bases of run 1\n" + lines(turn(np.array(list("ZXY"))[codes]), delimiter), "bases.txt")
    options = {"bases_path": bases, "layout": "sites-in-rows" if transposed else None}
    assert rows_of(sh.read(data, **options)) == rows_of(sh.from_arrays(BITS, codes))
    bases.write_text("".join(bases.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(ValueError, match="row for row"):
        sh.read(data, **options)


def test_bases_stay_with_their_bits_when_site_0_is_on_the_right(tmp_path):
    expected = [("", None, "yxz", "110", 1)]
    inline, apart = write(tmp_path, "basis,bits\nzxy,011\n"), write(tmp_path, "011\n", "bits.txt")
    assert rows_of(sh.read(inline, format="qiskit")) == expected
    assert rows_of(sh.read(apart, format="qiskit", bases_path=write(tmp_path, "ZXY\n", "bases.txt"))) == expected
    assert rows_of(sh.read(apart, format="qiskit", basis="yxz")) == expected


def test_a_long_file_is_merged_and_its_last_line_still_checked(tmp_path, monkeypatch):
    monkeypatch.setattr("tndisc.shots.readers._text._CHUNK_CHARACTERS", 120_000 - 1)
    text = lines(BITS, "") * 10_000
    table = sh.read(write(tmp_path, text), basis="z")
    assert len(table.bits) == len(BITS)
    assert multiset(table) == multiset(sh.from_arrays(BITS, "z", counts=10_000))
    with pytest.raises(ValueError, match="line 140001"):
        sh.read(write(tmp_path, text + "101"), basis="z")


def test_random_edits_never_crash(tmp_path):
    rng = np.random.default_rng(0)
    seeds = [
        "label,param,basis,count,s0,s1\nPM,0.5,zx,2,0,1\nA,1,z,1,1,1\n",
        "2\nZ 1 X -1\n",
        "011 2\n101 5\n",
        ",0,1\ns0,1,0\ns1,0,0\n",
    ]
    pieces = [*',;\t \n"#[](){}-.01z|', "", "", "", "s1", "count", "bits", "site", "²", "1e999"]
    layouts = [{}, Z, Z | ROWS, Z | {"layout": "sites-in-rows"}, Z | {"missing": ""}]
    refused = 0
    for _ in range(1500):
        text = seeds[rng.integers(len(seeds))]
        for start in rng.integers(0, len(text), rng.integers(1, 4)):
            text = text[:start] + pieces[rng.integers(len(pieces))] + text[start + rng.integers(0, 9) :]
        try:
            assert sh.read(write(tmp_path, text), **layouts[rng.integers(len(layouts))]).total > 0
        except ValueError:
            refused += 1
    assert 0 < refused < 1500
