import io
import json
import pickle
import zipfile

import numpy as np
import pytest

from support.shots import BITS, multiset, rows_of, write
from tndisc import shots as sh

STRINGS = np.array(["".join(map(str, row)) for row in BITS])
CODES = np.random.default_rng(0).integers(0, 3, BITS.shape)
LETTERS = np.array(list("ZXY"))[CODES]
Z = {"basis": "z"}


def saved(content):
    buffer = io.BytesIO()
    if isinstance(content, dict):
        np.savez(buffer, **content)
    else:
        np.save(buffer, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (BITS, {}),
        (BITS.astype(bool), {}),
        (BITS.astype(">f4"), {}),
        (BITS.astype(str), {}),
        (np.asfortranarray(1 - 2 * BITS).astype(np.int8), {}),
        (1.0 - 2 * BITS.T, {"layout": "sites-in-rows"}),
        (BITS[:, ::-1], {"bit_order": "site0-right"}),
        (STRINGS, {}),
        (STRINGS.astype("S"), {}),
        (np.array([text[::-1] for text in STRINGS]), {"format": "qiskit"}),
        (np.vstack([BITS, np.full(11, np.nan)]), {"missing": "nan"}),
        ({"arr_0": BITS}, {}),
        ({"before": np.ones_like(BITS), "after": BITS}, {"key": "after"}),
    ],
)
def test_arrays_of_outcomes_whatever_the_extension(tmp_path, array, options):
    expected = rows_of(sh.from_arrays(BITS, "z"))
    assert rows_of(sh.read(write(tmp_path, saved(array), "shots.dat"), **Z, **options)) == expected
    assert rows_of(sh.from_result(array, **Z, **options)) == expected


@pytest.mark.parametrize(
    ("bases", "options"),
    [(LETTERS, {}), (np.array(["".join(row) for row in LETTERS]), {}), (CODES, {"basis_codes": "zxy"})],
)
def test_named_arrays(tmp_path, bases, options):
    arrays = {
        "shots": BITS,
        "bases": bases,
        "counts": np.arange(1, 15),
        "labels": np.arange(14.0) % 2,
        "h": np.float32(0.1),
    }
    expected = sh.from_arrays(BITS, CODES, counts=np.arange(1, 15), label=["0", "1"] * 7, param=0.1)
    options = options | {"columns": {"h": "param"}}
    assert rows_of(sh.read(write(tmp_path, saved(arrays), "shots.npz"), **options)) == rows_of(expected)
    as_json = json.dumps({name: array.tolist() for name, array in arrays.items()} | {"h": 0.1})
    assert rows_of(sh.read(write(tmp_path, as_json, "shots.json"), **options)) == rows_of(expected)
    del options["columns"]
    apart = sh.read(write(tmp_path, saved(BITS)), bases_path=write(tmp_path, saved(bases), "bases.npy"), **options)
    assert rows_of(apart) == rows_of(sh.from_arrays(BITS, CODES))


def workbook():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(BITS.T), "--layout"),
        (saved(BITS[0]), r"shape \(11,\)"),
        (saved(np.stack([BITS, CODES])), "--format pennylane"),
        (saved(BITS * 0.5), "'0.5' is not an outcome"),
        (saved(BITS * 257), "'257' is not an outcome"),
        (saved(BITS * 1j), "complex"),
        (saved(np.ones((9, 2))), "--values"),
        (saved(np.zeros((0, 2))), "no shots"),
        (saved({"a": BITS, "b": BITS}), "--key"),
        (saved({"bits": BITS, "weight": np.ones(14)}), "--column weight=ROLE"),
        (saved({"bits": BITS, "bases": CODES}), "--basis-codes"),
        (saved({"bits": BITS, "counts": np.ones(3)}), r"shape \(3,\)"),
        (saved(BITS)[:-5], "not a complete"),
        (saved(BITS).replace(b"(14, 11), } " + b" " * 12, b"(14000000000000, 11), } "), "not a complete"),
        (saved({"bits": BITS})[:-30], "not a complete"),
        (workbook(), "save the sheet as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refuses(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        sh.read(write(tmp_path, content, "shots.npy"), **Z)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    objects = np.array([Trap()])
    for content in (saved(objects), saved({"bits": objects}), pickle.dumps(Trap())):
        with pytest.raises(ValueError, match="never loaded"):
            sh.read(write(tmp_path, content, "shots.npy"), **Z)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("readers.formats._numpy.MAX_LOADED_BYTES", saved({"bits": BITS})),
        ("readers._files.MAX_TABLE_BYTES", saved(BITS)),
        ("readers._documents.MAX_LOADED_BYTES", json.dumps(BITS.tolist())),
        ("readers._rows.MAX_CELLS", saved(BITS)),
    ],
    ids=range(4),
)
def test_size_limits(tmp_path, monkeypatch, limit, content):
    monkeypatch.setattr(f"tndisc.shots.{limit}", 100)
    with pytest.raises(ValueError, match="limit"):
        sh.read(write(tmp_path, content), **Z)


def test_a_long_array_is_merged_unless_told_otherwise(tmp_path, monkeypatch):
    monkeypatch.setattr("tndisc.shots.readers._arrays._CHUNK_CELLS", 400_000)
    spins = np.vstack([np.ones((40_000, 11), np.int8), np.tile(1 - 2 * BITS.astype(np.int8), (5000, 1))])
    path = write(tmp_path, saved(spins))
    expected = sh.from_arrays([[0] * 11, *BITS], "z", counts=[40_000] + [5000] * 14)
    assert (len((table := sh.read(path, **Z)).bits), multiset(table)) == (15, multiset(expected))
    assert np.array_equal(sh.read(path, merge=False, **Z).bits, spins < 0)
