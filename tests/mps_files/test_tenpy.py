"""Files that TeNPy wrote, against the expectation values that TeNPy computed (tools/make_mps_fixtures.py)."""

import sys
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from support.saved_states import EXPECTED, contracted, density, from_expectations, random_tensors, reduced, unpacked
from tndisc.mps_files import find_groups, from_tenpy, read_mps

NAMES = [name for name in EXPECTED if name.startswith("tenpy")]


@pytest.mark.parametrize("name", NAMES)
def test_every_pauli_string_of_three_sites_is_tenpys_own(name, tmp_path):
    state = read_mps(unpacked(name, tmp_path))
    expected = [from_expectations(values) for values in EXPECTED[name]]
    for start, matrix in enumerate(expected):
        np.testing.assert_allclose(density(state.window(3, start)), matrix, rtol=0, atol=1e-11)
    assert state.infinite == ("infinite" in name or "cat" in name)
    central = np.mean(expected, axis=0) if state.infinite else expected[0]
    np.testing.assert_allclose(density(state.window(3)), central, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", [name for name in NAMES if "cat" not in name])
def test_the_fixtures_would_expose_a_mirrored_conjugated_or_flipped_reading(name):
    matrix = from_expectations(EXPECTED[name][0])
    mirrored = matrix.reshape([2] * 6).transpose(2, 1, 0, 5, 4, 3).reshape(8, 8)
    for wrong in (mirrored, matrix.conj(), matrix[::-1, ::-1]):
        assert np.abs(wrong - matrix).max() > 0.01


def test_a_simulations_ground_state_is_found_once_and_stays_real(tmp_path):
    path = unpacked("tenpy-cat", tmp_path)
    assert find_groups(path) == ["psi"]
    assert read_mps(path, "resume_data/psi").window(4).tensors.dtype == float


def test_a_ladder_has_a_cell_of_one_rung(tmp_path):
    with h5py.File(path := unpacked("tenpy-finite-sz", tmp_path), "a") as file:
        del file["unit_cell_width"]
        file["unit_cell_width"] = 2
    both = np.mean([from_expectations(values) for values in EXPECTED["tenpy-finite-sz"]], axis=0)
    np.testing.assert_allclose(density(read_mps(path).window(3)), both, atol=1e-11)


def test_the_forms_may_be_one_array(tmp_path):
    with h5py.File(path := unpacked("tenpy-infinite-none", tmp_path), "a") as file:
        del file["canonical_form"]
        file.create_dataset("canonical_form", data=np.full((2, 2), 0.5)).attrs["type"] = "array"
    expected = from_expectations(EXPECTED["tenpy-infinite-none"][0])
    np.testing.assert_allclose(density(read_mps(path).window(3, 0)), expected, atol=1e-11)


def test_no_module_that_a_file_names_is_imported(tmp_path, monkeypatch):
    (tmp_path / "named_by_file.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    with h5py.File(path := unpacked("tenpy-finite-sz", tmp_path), "a") as file:
        for name in ("/", "sites/0", "tensors/0"):
            file[name].attrs["module"] = "named_by_file"
    assert read_mps(path).sites == 4
    assert "named_by_file" not in sys.modules


def test_spin_1_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"spin-1\.h5: site 0 has 3 states, and tndisc takes only sites of two"):
        read_mps(unpacked("tenpy-spin-1", tmp_path))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("tensors/1/blocks/0", np.ones((1, 1, 7)), "damaged or incomplete: a block of /tensors/1 does not fit"),
        ("tensors/1/block_inds", np.zeros((0, 3), int), "damaged or incomplete"),
        ("tensors/1/legs/0/slices", [0, 10**9], "the limit is"),
        ("tensors/2", None, "damaged or incomplete: /tensors/2 is missing"),
        ("tensors/1/labels/1", "q", "site 1 has the legs vL, q, vR"),
        ("singular_values/2", [1.0], "Schmidt values beside site 1 do not fit"),
        ("singular_values/4", [np.nan], "finite numbers"),
        ("boundary_condition", "twisted", "'twisted', not finite"),
        ("sites/0", h5py.ExternalLink("other.h5", "/"), "/sites/0 is missing"),
    ],
)
def test_damage_is_named(tmp_path, name, value, message):
    with h5py.File(path := unpacked("tenpy-finite-parity", tmp_path), "a") as file:
        del file[name]
        if value is not None:
            file[name] = value
    with pytest.raises(ValueError, match=message):
        read_mps(path)


def test_a_stand_in_for_a_live_object():
    """In the form G, with down first, and with the legs in another order."""
    gammas, values = random_tensors([1, 2, 3, 1]), [np.ones(1), np.array([2, 0.5]), np.array([1, 3, 0]), np.ones(1)]

    def get_B(index, form):
        stored = gammas[index][:, ::-1].transpose(1, 2, 0)
        return SimpleNamespace(to_ndarray=lambda: stored, get_leg_labels=lambda: ["p", "vR", "vL"])

    site = SimpleNamespace(state_labels={"up": 1}, perm=[0, 1])
    psi = SimpleNamespace(L=3, bc="finite", sites=[site] * 3, form=[(0, 0)] * 3, get_B=get_B)
    psi.get_SL, psi.get_SR = values.__getitem__, lambda index: values[index + 1]
    tensors = [gamma * right for gamma, right in zip(gammas, values[1:], strict=True)]
    np.testing.assert_allclose(density(from_tenpy(psi).window(3)), reduced(tensors, 3, 0), atol=1e-12)
    with pytest.raises(ValueError, match="expected a TeNPy MPS, not this ndarray"):
        from_tenpy(contracted(tensors))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("boundary", ["finite", "infinite"])
@pytest.mark.parametrize("charge", ["None", "parity", "Sz"])
def test_a_live_object(boundary, charge):
    tenpy = pytest.importorskip("tenpy")
    np.random.seed(0)
    site = tenpy.SpinHalfSite(charge)
    psi = tenpy.MPS.from_product_state([site] * 4, ["up", "down"] * 2, boundary)
    tenpy.RandomUnitaryEvolution(psi, {"N_steps": 1, "trunc_params": {"chi_max": 16}}).run()
    found = density(from_tenpy(psi).window(3, 1))
    operator = np.kron(np.kron([[0, 1], [0, 0]], [[0, 0], [1, 0]]), np.diag([0.5, -0.5]))
    assert np.trace(found @ operator) == pytest.approx(psi.expectation_value_multi_sites(["Sp", "Sm", "Sz"], 1))
    if boundary == "infinite":
        np.testing.assert_allclose(density(from_tenpy(tenpy.UniformMPS.from_MPS(psi)).window(3, 1)), found, atol=1e-9)
