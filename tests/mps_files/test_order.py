"""States whose tensors are not in the order of their sites, against transposed state vectors."""

import h5py
import numpy as np
import pytest

from support.oracles import reduced_state
from support.saved_states import (
    EXPECTED,
    contracted,
    density,
    from_expectations,
    random_tensors,
    unpacked,
    write_itensor_mps,
)
from tndisc import study
from tndisc.mps_files import from_tenpy, read_mps

TENSORS = random_tensors([1, 2, 4, 5, 3, 2, 1])


def assert_in_order(state, order, tensors=TENSORS):
    vector = contracted(tensors).reshape([2] * len(tensors)).transpose(order).ravel()
    expected = reduced_state(vector / np.linalg.norm(vector), 0, len(tensors))
    np.testing.assert_allclose(density(state.window(len(tensors), 0)), expected, atol=1e-9)


@pytest.fixture
def arrays(tmp_path):
    np.savez(path := tmp_path / "psi.npz", *TENSORS, order="lpr")
    return path


@pytest.mark.parametrize("seed", range(4))
def test_any_order_can_be_given(arrays, seed):
    order = np.random.default_rng(seed).permutation(6).tolist()
    assert_in_order(read_mps(arrays, site_order=order), order)


def test_a_manifest_unfolds_a_ring(arrays):
    (manifest := arrays.with_name("states.toml")).write_text('[[source]]\npath = "psi.npz"\nsite_order = "folded"\n')
    assert_in_order(study.read_states(manifest).states[0], [0, 2, 4, 5, 3, 1])


@pytest.mark.parametrize("order", [[0, 1, 2], [0, 0, 1, 2, 3, 4], "snake"])
def test_an_order_names_each_tensor_once(arrays, order):
    with pytest.raises(ValueError, match="name each of the tensors 0 to 5 once"):
        read_mps(arrays, site_order=order)


def test_an_infinite_state_is_not_reordered(tmp_path):
    with pytest.raises(ValueError, match=r"cannot be reordered.* --site-order 0,1"):
        read_mps(unpacked("tenpy-infinite-sz", tmp_path), site_order=[1, 0])


@pytest.mark.parametrize("name", ["tenpy-folded", "tenpy-legs"])
def test_the_order_that_is_given_overrules_the_files(tmp_path, name):
    as_stored = read_mps(unpacked(name, tmp_path), site_order=range(4)).window(3, 0)
    assert np.abs(density(as_stored) - from_expectations(EXPECTED[name][0])).max() > 0.01


def test_itensors_tags_tell_where_a_swapped_site_belongs(tmp_path):
    numbers = [3, 1, 2, 6, 4, 5]
    with h5py.File(path := write_itensor_mps(tmp_path / "psi.h5", TENSORS), "a") as file:
        for place, number in enumerate(numbers, start=1):
            for index in file[f"psi/MPS[{place}]/inds"].values():
                if isinstance(index, h5py.Group) and b"Site" in index["tags/tags"][()]:
                    del index["tags/tags"]
                    index["tags/tags"] = np.bytes_(f"S=1/2,Site,n={number}")
    assert_in_order(read_mps(path), np.argsort(numbers))


def test_an_unknown_order_is_asked_about(tmp_path):
    with h5py.File(path := unpacked("tenpy-folded", tmp_path), "a") as file:
        del file["simulation_parameters/model_params/order"]
        file["simulation_parameters/model_params/order"] = "spiral"
    with pytest.raises(ValueError, match=r"the order 'spiral'.* --site-order"):
        read_mps(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("order", ["default", "folded", "Cstyle", "Fstyle", "snake", "snakeFstyle"])
@pytest.mark.parametrize("legs", [1, 2, 3])
def test_tenpys_named_orders(tmp_path, legs, order):
    tenpy = pytest.importorskip("tenpy")
    site, rungs = tenpy.SpinHalfSite("None"), 5
    lattice = tenpy.NLegLadder(rungs, legs, site, order=order) if legs > 1 else tenpy.Chain(rungs, site, order=order)
    angles = np.random.default_rng(0).uniform(0, 3, (rungs, legs))
    spins = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    psi = tenpy.MPS.from_lat_product_state(lattice, spins)
    parameters = {"model_params": {"L": rungs, "order": order}}
    tenpy.tools.hdf5_io.save({"psi": psi, "simulation_parameters": parameters}, str(tmp_path / "named.h5"))
    tenpy.tools.hdf5_io.save({"psi": psi, "lat": lattice}, str(tmp_path / "beside.h5"))
    for state in (read_mps(tmp_path / "named.h5"), read_mps(tmp_path / "beside.h5"), from_tenpy(psi, lattice)):
        ups = [density(state.window(1, start))[0, 0] for start in range(rungs * legs)]
        np.testing.assert_allclose(ups, np.cos(angles).ravel() ** 2, atol=1e-12)


@pytest.mark.parametrize("folded", [False, True])
def test_discover_notices_a_folded_state_whose_file_tells_no_order(tmp_path, folded):
    values = np.linspace(0.05, 0.4, 8).tolist()
    for walls in values:  # the chance of a domain wall on each bond
        bulk = np.einsum("ls,sr->lsr", np.sqrt([[1 - walls, walls], [walls, 1 - walls]]), np.eye(2))
        np.savez(tmp_path / f"{walls}.npz", np.eye(2), *[bulk] * 8, bulk.sum(axis=2), order="lpr")
    order = [0, 9, 1, 8, 2, 7, 3, 6, 4, 5] if folded else None
    saved = study.read_states(tmp_path.glob("*.npz"), name_pattern=r"^(?P<param>[\d.]+)", site_order=order)
    assert any("--site-order folded" in text for text in study.discover(saved).warnings) == folded
