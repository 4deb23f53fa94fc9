"""Files in ITensor's layout, against state vectors. The writer is ours: see docs/validation.md."""

import h5py
import numpy as np
import pytest

from support.saved_states import (
    density,
    random_tensors,
    reduced,
    with_parity,
    write_itensor_infinite,
    write_itensor_mps,
)
from tndisc.mps_files import read_mps

BONDS = [1, 2, 3, 5, 2, 1]


def assert_holds(path, tensors):
    np.testing.assert_allclose(density(read_mps(path).window(3, 1)), reduced(tensors, 3, 1), atol=1e-12)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("sparse", [True, False])
def test_a_finite_state(tmp_path, real, sparse):
    tensors = random_tensors(BONDS, real=real)
    tensors = with_parity(tensors) if sparse else tensors
    assert_holds(write_itensor_mps(tmp_path / "psi.h5", tensors, sparse=sparse), tensors)


def test_bonds_may_be_absent(tmp_path):
    tensors = random_tensors([1, 1, 2, 1, 1])
    assert_holds(write_itensor_mps(tmp_path / "psi.h5", tensors), tensors)


def test_the_old_name_of_the_storage_and_the_complex_numbers_of_the_cpp_library(tmp_path):
    tensors = random_tensors(BONDS)
    with h5py.File(path := write_itensor_mps(tmp_path / "psi.h5", tensors), "a") as file:
        tensor = file["psi/MPS[2]"]
        data = tensor["storage/data"][()]
        del tensor["storage/data"]
        tensor.create_dataset("storage/data", data=np.stack([data.real, data.imag], 1)).attrs["__complex__"] = "1"
        tensor.move("storage", "store")
    assert_holds(path, tensors)


@pytest.mark.parametrize(("cell", "sparse"), [(1, False), (2, False), (2, True)])
def test_an_infinite_state(tmp_path, cell, sparse):
    """The centre matrices come from iterating the transfer map, and the answer from a long burn-in."""
    tensors = [np.linalg.qr(tensor.reshape(6, 3))[0].reshape(3, 2, 3) for tensor in random_tensors([3] * (cell + 1))]
    densities = [np.eye(3) / 3]
    for tensor in reversed(tensors * 200):
        densities.append(np.einsum("aib,bc,dic->ad", tensor, densities[-1], tensor.conj()))
    centres = [np.linalg.cholesky(each) for each in densities[::-1][1 : cell + 1]]
    state = read_mps(write_itensor_infinite(tmp_path / "psi.h5", tensors, centres, sparse))
    block = np.einsum("aib,bjc->aijc", *(tensors * 2)[:2]).reshape(3, 4, 3)
    expected = np.einsum("aib,bc,ajc->ij", block, densities[-1], block.conj())
    assert (state.infinite, state.cell) == (True, cell)
    np.testing.assert_allclose(density(state.window(2, 0)), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("MPS[2]/storage/data", np.ones(3), r"the 3 entries of /psi/MPS\[2\] do not fit"),
        ("MPS[2]/storage/offsets", [1, 1, 1, 0], "do not fit its indices"),
        ("MPS[2]/storage/offsets", [9, 1, 1, 0], "damaged or incomplete"),
        ("MPS[2]/storage/offsets", [1, 1], "damaged or incomplete"),
        ("MPS[2]/inds/index_1/space/dims", [10**9, 1], "the limit is"),
        ("length", 6, r"/psi/MPS\[6\] is missing"),
        ("length", 4, "site 3 has 2 legs that join no neighbour"),
        ("length", 10**12, "1 to 10,000 tensors"),
    ],
)
def test_damage_is_named(tmp_path, name, value, message):
    path = write_itensor_mps(tmp_path / "psi.h5", with_parity(random_tensors(BONDS)), sparse=True)
    with h5py.File(path, "a") as file:
        del file["psi"][name]
        file["psi"][name] = value
    with pytest.raises(ValueError, match=message):
        read_mps(path)
