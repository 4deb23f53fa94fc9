"""HDF5, MATLAB, Parquet, Excel and pandas, each written by its usual library."""

import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from support.shots import BITS, PATTERN, rows_of, write
from tndisc import shots as sh

h5py, openpyxl, pd, _, _ = map(pytest.importorskip, ("h5py", "openpyxl", "pandas", "pyarrow", "xlrd"))

SDK = Path(__file__).parent / "fixtures" / "sdk"
Z = {"basis": "z"}
LABELS, PARAMS, COUNTS = ["Néel", ""] * 7, [0.1, np.nan] * 7, list(range(1, 15))
PLAIN = rows_of(sh.from_arrays(BITS, "z"))
FULL = rows_of(sh.from_arrays(BITS, "x", label=LABELS, param=PARAMS, counts=COUNTS))
STRINGS = ["".join(map(str, row)) for row in BITS]
ABOUT = {"label": [label or None for label in LABELS], "param": PARAMS, "basis": "x", "count": COUNTS}
FRAMES = {
    "columns": pd.DataFrame(ABOUT | {f"q{site}": BITS[:, site] for site in reversed(range(11))}),
    "strings": pd.DataFrame(ABOUT | {"bits": STRINGS}),
    "lists": pd.DataFrame(ABOUT | {"spins": list(1 - 2 * BITS)}),
    "types": pd.DataFrame(ABOUT | {f"s{site}": BITS[:, site] == 1 for site in range(11)})
    .astype({"label": "category", "param": "float32", "basis": "string", "count": "Int64"})
    .set_index("label"),
}


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file[name] = array


SAVERS = {
    "h5": lambda path: save_hdf5(path, {"shots": BITS}),
    "mat": lambda path: scipy.io.savemat(path, {"shots": BITS}, do_compression=True),
    "parquet": lambda path: pd.DataFrame(BITS).add_prefix("s").to_parquet(path),
    "xlsx": lambda path: pd.DataFrame(BITS).to_excel(path),
}


def saved(tmp_path, kind):
    SAVERS[kind](path := tmp_path / f"shots.{kind}")
    return path


@pytest.mark.parametrize("kind", SAVERS)
def test_a_whole_file_is_read_and_one_cut_short_is_refused(tmp_path, kind):
    content = saved(tmp_path, kind).read_bytes()
    assert rows_of(sh.read(write(tmp_path, content, "shots.dat"), **Z)) == PLAIN
    with pytest.raises(ValueError, match="damaged or cut short"):
        sh.read(write(tmp_path, content[:-40], "short.dat"), **Z)


@pytest.mark.parametrize("kind", SAVERS)
def test_the_unpacked_size_is_limited(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("tndisc.shots._limits.MAX_LOADED_BYTES", 500)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        sh.read(saved(tmp_path, kind), **Z)


@pytest.mark.parametrize(("kind", "module"), [("h5", "h5py"), ("parquet", "pyarrow.parquet"), ("xlsx", "openpyxl")])
def test_a_missing_library_names_the_extra(tmp_path, monkeypatch, kind, module):
    path = saved(tmp_path, kind)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=r"\[formats\]"):
        sh.read(path, **Z)


@pytest.mark.parametrize("name", FRAMES)
def test_frames_in_memory_and_in_parquet(tmp_path, monkeypatch, name):
    monkeypatch.setattr("tndisc.shots.readers._frames._CHUNK_ROWS", 5)
    FRAMES[name].to_parquet(tmp_path / "shots.parquet")
    assert rows_of(sh.from_result(FRAMES[name])) == rows_of(sh.read(tmp_path / "shots.parquet")) == FULL


def test_a_frame_without_telling_names_is_a_matrix_and_a_gap_is_located():
    assert rows_of(sh.from_result(pd.DataFrame(BITS), **Z)) == PLAIN
    frame = pd.DataFrame({"s0": [0, 1, 1], "s1": [1, None, 0]})
    with pytest.raises(ValueError, match="row 1, column 's1'"):
        sh.from_result(frame, **Z)
    assert sh.from_result(frame, missing="nan", **Z).bits.tolist() == [[0, 1], [1, 0]]


def test_hdf5_arrays_beside_the_shots_and_attributes_above_them(tmp_path):
    path = tmp_path / "shots.h5"
    save_hdf5(path, {"run/bits": STRINGS, "run/label": LABELS, "run/param": PARAMS, "run/counts": COUNTS, "log": [1.5]})
    with h5py.File(path, "a") as file:
        file.attrs["basis"], file["run"].attrs["basis"] = "y", "x"
    assert rows_of(sh.read(path)) == FULL


def test_hdf5_with_a_group_for_each_param(tmp_path):
    path = tmp_path / "scan.h5"
    save_hdf5(path, {"h=0.5/snapshots": BITS, "h=10/snapshots": 1 - BITS, "h=2/snapshots": BITS})
    with h5py.File(path, "a") as file:
        for name in file:
            file[name].attrs["field"] = float(name[2:])
    with pytest.raises(ValueError, match=r"--key NAME.*'\*/snapshots'"):
        sh.read(path, **Z)
    assert "--param-key field" in sh.read(path, key="h=2", **Z).notes[0]
    expected = sh.from_arrays([*BITS, *BITS, *(1 - BITS)], "z", param=np.repeat([0.5, 2, 10], 14))
    for options in ({"param_key": "field"}, {"name_pattern": r"h=(?P<param>[\d.]+)"}):
        table = sh.read(path, key="*/snapshots", layout="shots-in-rows", **Z, **options)
        assert (rows_of(table), table.notes) == (rows_of(expected), ())


@pytest.mark.parametrize("mark", [{"type": np.bytes_("MPS")}, {"type": "instance", "class": "MPS"}])
def test_a_saved_state_is_not_shots(tmp_path, mark):
    save_hdf5(path := tmp_path / "state.h5", {"psi/tensors/0": np.eye(2), "shots": BITS})
    with h5py.File(path, "a") as file:
        file["psi"].attrs.update(mark)
    with pytest.raises(ValueError, match=r"state \(MPS\), not shots.*tndisc sample --from"):
        sh.read(path, **Z)
    assert rows_of(sh.read(path, key="shots", **Z)) == PLAIN


def test_matlab_structs_cells_and_sparse_matrices(tmp_path):
    path = tmp_path / "shots.mat"
    run = {"spins": 1.0 - 2 * BITS, "basis": "x", "label": np.array(LABELS, object), "param": PARAMS, "count": COUNTS}
    scipy.io.savemat(path, {"run": run, "L": 11})
    assert rows_of(sh.read(path)) == FULL
    cells = np.empty(2, object)
    cells[:] = [BITS, scipy.sparse.csc_matrix(BITS * 1.0)]
    scipy.io.savemat(path, {"runs": cells})
    assert rows_of(sh.read(path, key="runs/*", **Z)) == 2 * PLAIN


def test_matlab_7_3_keeps_matlabs_own_rows():
    expected = sh.from_arrays([PATTERN] * 14, "x", label=["AFM", "PM"] * 7, param=0.5)
    assert rows_of(sh.read(SDK / "matlab-7.3.mat")) == rows_of(expected)


@pytest.mark.parametrize("name", ["columns", "strings"])
def test_a_sheet_may_start_anywhere_and_have_notes_beside_it(tmp_path, name):
    with pd.ExcelWriter(path := tmp_path / "shots.xlsx") as book:
        pd.DataFrame({"about": ["taken on Monday"]}).to_excel(book, sheet_name="notes", index=False)
        FRAMES[name].to_excel(book, sheet_name="data", index=False, startrow=3, startcol=2)
        book.sheets["data"]["C1"] = "Run 1; counts, as measured"
    assert rows_of(sh.read(path)) == FULL


def test_a_sheet_for_each_class(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "shots.xlsx") as book:
        for name in ("AFM", "PM"):
            pd.DataFrame(BITS).add_prefix("s").to_excel(book, sheet_name=name)
    with pytest.raises(ValueError, match="--key AFM or PM"):
        sh.read(path, **Z)
    assert rows_of(sh.read(path, key="PM", **Z)) == PLAIN
    assert sh.read(path, key="*", name_pattern="^(?P<label>AFM|PM)$", **Z).classes == ("AFM", "PM")


def test_cells_read_as_excel_shows_them(tmp_path):
    expected = rows_of(sh.from_arrays([PATTERN] * 4, "z", label="AFM"))
    assert rows_of(sh.read(SDK / "excel-97.xls")) == expected
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append(["label", "bits"])
    for row in range(2, 6):
        sheet.cell(row, 2, int(STRINGS[0])).number_format = "0" * 11
    sheet["A2"] = "AFM"
    sheet.merge_cells("A2:A5")
    book.save(path := tmp_path / "shots.xlsx")
    assert rows_of(sh.read(path, **Z)) == expected
    for value, message in (
        (1.0110100011e19, "spreadsheet turned"),
        ("=B2", "cell B5 has no value"),
        ("#REF!", "line 5"),
    ):
        sheet["B5"] = value
        book.save(path)
        with pytest.raises(ValueError, match=message):
            sh.read(path, **Z)
