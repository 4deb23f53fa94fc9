import bz2
import gzip
import io
import json
import lzma
import pickle
import tarfile
import tempfile
import zipfile

import numpy as np
import pytest

from support.shots import BITS, lines, rows_of, write
from tndisc import shots as sh

Z = {"basis": "z"}
CSV = lines([[f"s{site}" for site in range(11)], *BITS]).encode()
PLAIN = rows_of(sh.from_arrays(BITS, "z"))


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("./run/shots")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def npz():
    np.savez(buffer := io.BytesIO(), bits=BITS)
    return buffer.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "zip": lambda content: zipped({"run/shots": content, "__MACOSX/run/._shots": b"\0", ".DS_Store": b"\0"}),
    "tgz": tarred,
    "zip of gz": lambda content: zipped({"shots.gz": gzip.compress(content)}),
}


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("packer", PACKERS)
def test_anything_may_be_packed(tmp_path, monkeypatch, packer):
    pack = PACKERS[packer]
    for content in (CSV, json.dumps({"bits": BITS.tolist()}).encode(), npz()):
        assert rows_of(sh.read(write(tmp_path, pack(content)), **Z)) == PLAIN
    with pytest.raises(ValueError, match="never loaded"):
        sh.read(write(tmp_path, pack(pickle.dumps(BITS))), **Z)
    with pytest.raises(ValueError, match=r"shots\.csv: .*damaged or cut short"):
        sh.read(write(tmp_path, pack(CSV)[:-9]), **Z)
    monkeypatch.setattr("tndisc.shots._limits.MAX_LOADED_BYTES", 300)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        sh.read(write(tmp_path, pack(CSV)), **Z)


def test_the_files_of_an_archive_are_read_by_their_names(tmp_path):
    path = write(tmp_path, zipped({"h=10.csv": CSV, "../h=2.csv": CSV, "README": "Shots of a chain"}), "runs.zip")
    with pytest.raises(ValueError, match=r"runs\.zip.README: .*--member"):
        sh.read(path, **Z)
    table = sh.read(path, member="*.csv", name_pattern=r"h=(?P<param>\d+)", **Z)
    assert table.params.tolist() == [2] * 14 + [10] * 14
    with pytest.raises(ValueError, match="no file in it matches"):
        sh.read(path, member="*.txt")


def test_an_archive_may_bring_its_manifest_or_its_bases(tmp_path):
    manifest = '[[source]]\npath = "data/*.gz"\nbasis = "z"'
    assert rows_of(sh.read(write(tmp_path, zipped({"all.toml": manifest, "data/a.gz": gzip.compress(CSV)})))) == PLAIN
    path = write(tmp_path, zipped({"run.csv": CSV, "run_bases.txt": "z\n" * 14}), "run.zip")
    for bases in ("run_bases.txt", "{stem}_bases.txt"):
        assert rows_of(sh.read(path, bases_path=bases)) == PLAIN
    write(tmp_path, gzip.compress(b"z\n" * 14), "run_bases.gz")
    assert rows_of(sh.read(write(tmp_path, gzip.compress(CSV), "run.csv.gz"), bases_path="{stem}_bases.gz")) == PLAIN


@pytest.mark.parametrize("packer", ["gz", "zip"])
def test_nesting_is_limited(tmp_path, packer):
    content = CSV
    for _ in range(5):
        content = PACKERS[packer](content)
    with pytest.raises(ValueError, match="times over"):
        sh.read(write(tmp_path, content), **Z)
