"""Params from a second file or a file's name, and several of them."""

import numpy as np
import pytest

from support.shots import BITS, lines, write
from tndisc import shots as sh

H, J = 0.25 * np.arange(14), -1.5 + np.arange(14) % 3
HEADER = [f"s{site}" for site in range(11)]
Z = {"basis": "z"}


@pytest.fixture
def data(tmp_path):
    return write(tmp_path, lines([HEADER, *BITS]))


@pytest.mark.parametrize(
    "text",
    [
        lines(H[:, None]),
        lines([H], " "),
        lines([H]),
        "Run of Monday,\n\nT\n" + lines(H[:, None]),
        "# T\n" + lines(H[:, None]),
        "T\r\n" + lines(H[:, None]).replace(".", ","),
        lines([("", "T"), *enumerate(H)]),
    ],
)
def test_a_second_file_with_a_param_for_each_row(tmp_path, data, text):
    assert sh.read(data, params_path=write(tmp_path, text, "T.txt"), **Z).params.tolist() == H.tolist()


def test_a_second_file_must_match_row_for_row(tmp_path, data):
    with pytest.raises(ValueError, match="it has 14 rows, but the params file has 13"):
        sh.read(data, params_path=write(tmp_path, lines(H[1:, None]), "T.txt"), **Z)


def test_a_second_file_gives_the_values_along_an_axis(tmp_path):
    np.save(tmp_path / "scan.npy", BITS.reshape(7, 2, 11))
    table = sh.read(tmp_path / "scan.npy", axes="shot,param,site", params_path=write(tmp_path, "3\n1.5\n", "T"), **Z)
    assert (table.params.tolist(), table.bits.tolist()) == (
        [3] * 7 + [1.5] * 7,
        [*BITS[::2].tolist(), *BITS[1::2].tolist()],
    )


def test_two_parameters_keep_their_names(tmp_path, data):
    columns = write(tmp_path, lines([["h", "j", *HEADER], *np.column_stack([H, J, BITS])]), "columns.csv")
    np.savez(tmp_path / "arrays.npz", bits=BITS, h=H, j=J)
    roles = {"h": "param", "j": "param"}
    for table in (
        sh.read(columns, columns=roles, **Z),
        sh.read(tmp_path / "arrays.npz", columns=roles, **Z),
        sh.read(data, params_path=write(tmp_path, lines([("h", "j"), *zip(H, J, strict=True)]), "hj.csv"), **Z),
    ):
        assert (table.param_names, table.params.T.tolist()) == (("h", "j"), [H.tolist(), J.tolist()])


def test_two_parameters_in_a_name(tmp_path, data):
    path = data.rename(tmp_path / "h=0.5_j=-2.csv")
    table = sh.read(path, name_pattern=r"h=(?P<param_h>[\d.]+)_j=(?P<param_j>-?[\d.]+)", **Z)
    assert (table.param_names, table.params[0].tolist()) == (("h", "j"), [0.5, -2])


@pytest.mark.parametrize(
    ("name", "value"), [("h=5e-05", 5e-5), ("h=1.5E+2_z", 150), ("h=0.5", 0.5), ("h=2_run3", 2), ("h=1.5exact", 1.5)]
)
def test_a_pattern_takes_the_whole_number(tmp_path, data, name, value):
    path = data.rename(tmp_path / f"{name}.csv")
    assert sh.read(path, name_pattern=r"h=(?P<param>[\d.]+)", **Z).params[0] == value


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("h=0.5", r"h=(?P<param>\d+)"),
        ("h=0,5", r"h=(?P<param>[\d.]+)"),
        ("h=0p5", r"h=(?P<param>[\d.]+)"),
        ("h=0.25", r"h=(?P<param>\d\.\d)"),
        ("h=-0.5", r"(?P<param>[\d.]+)\.csv"),
        ("h=5e-05", r"(?P<param>[\d.]+)\.csv"),
    ],
)
def test_a_pattern_does_not_stop_inside_a_number(tmp_path, data, name, pattern):
    with pytest.raises(ValueError, match="only part of a number"):
        sh.read(data.rename(tmp_path / f"{name}.csv"), name_pattern=pattern, **Z)
