import csv
import os
import stat
from pathlib import Path

import numpy as np
import pytest

from support.shots import rows_of
from tndisc import shots as sh

FIXTURES = Path(__file__).parent / "fixtures"


def test_the_stored_form_reads_and_is_written_again_unchanged(tmp_path):
    table = sh.read(FIXTURES / "shots-v1.csv")
    assert rows_of(table) == [
        ("AFM", 0.25, "zzz", "011", 3),
        ("=PM", 1.5, "zxy", "100", 1),
        ("", None, "xxx", "001", 2),
    ]
    sh.write_csv(table, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (FIXTURES / "shots-v1.csv").read_text()


def test_any_table_reads_back_and_holds_no_formula(tmp_path):
    rng = np.random.default_rng(0)
    pieces = [*"=+-@'\"#%,;|\t 01z[](){}é", "e\u0301", "//", "1.0", "label", "s0", "nan", "相", "#N/A", "sep="]
    for _ in range(300):
        rows, sites = rng.integers(1, 4), rng.integers(1, 4)
        labels = ["".join(rng.choice(pieces, rng.integers(0, 4))).strip() for _ in range(rows)]
        table = sh.from_arrays(
            rng.integers(0, 2, (rows, sites)),
            rng.integers(0, 3, (rows, sites)),
            counts=rng.choice([1, 2, 10, 1000], rows),
            label=labels if rng.random() < 0.9 else None,
            param=rng.choice([0, 1, 1.234, np.nan, -1e-7, 0.1 + 0.2], rows) if rng.random() < 0.5 else None,
        )
        sh.write_csv(table, path := tmp_path / "shots.csv", overwrite=True)
        assert rows_of(back := sh.read(path)) == rows_of(table)
        assert back.notes == ()
        if table.labels is not None:
            first_cells = [row[0] for row in csv.reader(path.read_text("utf-8").splitlines())]
            assert not any(cell.startswith(tuple("=+-@")) for cell in first_cells)


@pytest.mark.parametrize("label", ["two\nlines", " padded", "x" * 300])
def test_a_label_that_would_change_is_refused(tmp_path, label):
    with pytest.raises(ValueError, match="would not read back"):
        sh.write_csv(sh.from_arrays([[0]], "z", label=label), tmp_path / "shots.csv")
    assert not list(tmp_path.iterdir())


def test_spreadsheet_text():
    assert list(map(sh.spreadsheet_text, ["PM", "=1+1", " @x", "-1", "a=b"])) == ["PM", "'=1+1", "' @x", "'-1", "a=b"]


def test_files_are_made_with_their_folders_and_never_replaced_unasked(tmp_path):
    path = tmp_path / "new" / "folder" / "file.txt"
    sh.write_atomically(path, "é\n")
    with pytest.raises(FileExistsError, match="--overwrite"):
        sh.write_atomically(path, b"second")
    assert path.read_bytes() == "é\n".encode()
    sh.write_atomically(path, b"third", overwrite=True)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (b"third", [path])
    (plain := tmp_path / "plain").write_text("")
    assert stat.S_IMODE(path.stat().st_mode) == stat.S_IMODE(plain.stat().st_mode)
    with pytest.raises(IsADirectoryError, match="is a folder"):
        sh.write_atomically(tmp_path, b"", overwrite=True)
    with pytest.raises(NotADirectoryError, match="is a file"):
        sh.write_atomically(plain / "below", b"")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    sh.write_atomically(path := tmp_path / "file", b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"cannot write .*No space"):
        sh.write_atomically(path, b"new", overwrite=True)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"old", [path])
