"""Recognising files, choosing among their states, and refusing what cannot be read."""

import gzip
import pickle
import sys
import zipfile

import h5py
import numpy as np
import pytest

from support.saved_states import density, random_tensors, reduced, unpacked, write_itensor_mps
from tndisc.mps_files import find_groups, from_arrays, holds_mps, read_mps, read_number

TENSORS = random_tensors([1, 2, *[3] * 8, 2, 1])


@pytest.mark.parametrize("names", ["arr_{}", "A{}", "{}"])
@pytest.mark.parametrize("first", [0, 1])
def test_numbered_arrays_are_read_in_the_order_of_their_numbers(tmp_path, names, first):
    arrays = {names.format(number): tensor for number, tensor in enumerate(TENSORS, start=first)}
    np.savez_compressed(path := tmp_path / "psi.npz", **dict(sorted(arrays.items())), energy=-1.0)
    assert holds_mps(path)
    np.testing.assert_allclose(density(read_mps(path).window(4, 7)), reduced(TENSORS, 4, 7), atol=1e-12)


def test_a_stacked_unit_cell(tmp_path):
    cell = np.stack(random_tensors([2, 2, 2]))
    np.savez(path := tmp_path / "psi.npz", tensors=cell.transpose(0, 2, 1, 3), order="plr", infinite=True)
    assert holds_mps(path)
    expected = density(from_arrays(cell, order="lpr", infinite=True).window(3))
    np.testing.assert_allclose(density(read_mps(path).window(3)), expected, atol=1e-12)


@pytest.mark.parametrize(
    "arrays",
    [
        {"arr_0": np.ones((9, 2)), "arr_1": np.ones((9, 2))},
        {"arr_0": np.ones((1, 2, 6))},
        {"run1": np.ones((2, 9, 2)), "run2": np.ones((2, 9, 2))},
        {"run1": np.ones((1, 9, 2), int), "run2": np.ones((1, 9, 2), int)},
        {"bits": np.ones((9, 4)), "order": np.arange(4)},
    ],
)
def test_shots_are_not_taken_for_a_state(tmp_path, arrays):
    np.savez(tmp_path / "shots.npz", **arrays)
    with h5py.File(tmp_path / "shots.h5", "w") as file:
        file.create_group("data").update(arrays)
    assert not holds_mps(tmp_path / "shots.npz")
    assert not holds_mps(tmp_path / "shots.h5")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A4": None}, "some tensors are missing"),
        ({"S0": np.ones(2)}, "S0 may hold Schmidt values"),
        ({"B0": TENSORS[0]}, "no single series"),
        ({"A2": np.array([{}])}, "pickled objects, which are never loaded"),
        ({"infinite": "yes"}, "infinite must be True or False"),
    ],
)
def test_an_unclear_npz_file_is_refused(tmp_path, change, message):
    arrays = {f"A{number}": tensor for number, tensor in enumerate(TENSORS)} | change
    np.savez(tmp_path / "psi.npz", **{name: array for name, array in arrays.items() if array is not None})
    with pytest.raises(ValueError, match=message):
        read_mps(tmp_path / "psi.npz")


def test_an_archive_past_the_limit_is_refused_by_its_headers(tmp_path):
    with zipfile.ZipFile(tmp_path / "psi.npz", "w") as archive, archive.open("tensors.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (100, 4096, 2, 4096)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="hold 3,355,443,200 numbers and the limit is 134,217,728"):
        read_mps(tmp_path / "psi.npz")


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (pickle.dumps([1]), "a pickle, which is never loaded"),
        (gzip.compress(b"x"), "compressed"),
        (b"0,1\n", "neither an HDF5 file"),
        (b"", "neither an HDF5 file"),
    ],
    ids=["pickle", "gzip", "text", "empty"],
)
def test_other_files_are_refused(tmp_path, contents, message):
    (path := tmp_path / "psi.h5").write_bytes(contents)
    assert not holds_mps(path)
    with pytest.raises(ValueError, match=message):
        read_mps(path)


def test_a_file_cut_short_is_damaged(tmp_path):
    np.savez(tmp_path / "psi.npz", *TENSORS)
    for path in (tmp_path / "psi.npz", unpacked("tenpy-finite-sz", tmp_path)):
        path.write_bytes(path.read_bytes()[:-300])
        with pytest.raises(ValueError, match=f"{path.name}: it is damaged or incomplete"):
            read_mps(path)


def test_one_of_several_states_is_chosen_by_its_group(tmp_path):
    path, tensors = tmp_path / "run.h5", [random_tensors([1, 2, 1], seed) for seed in range(2)]
    for name, each in zip(("first", "later/psi"), tensors, strict=True):
        write_itensor_mps(path, each, name)
    with h5py.File(path, "a") as file:
        file["later"].update(h=0.5, loop=file["/"])
    assert find_groups(path) == ["first", "later/psi"]
    assert read_number(path, "later/h") == 0.5
    np.testing.assert_allclose(density(read_mps(path, "/later/psi").window(2)), reduced(tensors[1], 2, 0), atol=1e-12)
    for group in (None, "later", "later/h", "later/h/x", "last"):
        with pytest.raises(ValueError, match="choose among first, later/psi with --key"):
            read_mps(path, group)
    for name in ("h", "later"):
        with pytest.raises(ValueError, match=f"no HDF5 dataset '{name}'"):
            read_number(path, name)


def test_without_h5py_the_extra_is_named(tmp_path, monkeypatch):
    path = unpacked("tenpy-cat", tmp_path)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"tndisc\[mps\]"):
        read_mps(path)
