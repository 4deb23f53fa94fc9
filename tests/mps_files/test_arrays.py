"""Plain arrays and quimb's objects, and the windows of any saved state."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from support.saved_states import EXPECTED, FIXTURES, contracted, density, from_expectations, random_tensors, reduced
from tndisc import tn_core
from tndisc.mps_files import from_arrays, from_quimb, read_mps

BONDS = [1, 2, 3, 4, 3, 2, 1]


def assert_close(window, expected):
    np.testing.assert_allclose(density(window), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("order", ["lpr", "lrp", "plr"])
@pytest.mark.parametrize("outer_bonds", [True, False])
def test_the_order_is_inferred_from_the_shapes(order, outer_bonds):
    tensors = random_tensors(BONDS)
    arrays = [np.einsum(f"lpr->{order}", tensor) for tensor in tensors]
    state = from_arrays(arrays if outer_bonds else [array.squeeze() for array in arrays])
    assert_close(state.window(3), reduced(tensors, 3, 1))


def test_an_order_that_the_shapes_leave_open_is_asked_for():
    tensors = random_tensors([1, 2, 2, 1])
    arrays = [tensor.T.squeeze() for tensor in tensors]
    with pytest.raises(ValueError, match="say which with order="):
        from_arrays(arrays)
    assert_close(from_arrays(arrays, order="rpl").window(3), reduced(tensors, 3, 0))


@pytest.mark.parametrize("length", [1, 2, 4, 9])
@pytest.mark.parametrize("cell", [1, 3])
def test_windows_mix_the_offsets_in_the_centre_with_no_larger_bonds_than_they_need(length, cell):
    tensors = random_tensors([1, 2, 4, 8, 16, 20, 20, 16, 8, 4, 2, 1])
    window = replace(from_arrays(tensors), cell=cell).window(length)
    first = (11 - length - cell + 1) // 2
    assert_close(window, np.mean([reduced(tensors, length, first + shift) for shift in range(cell)], axis=0))
    assert len(window.boundary) <= max(8, 2**length)


def test_a_window_is_what_our_own_states_give():
    tensors = random_tensors(BONDS, real=True)
    ours, saved = tn_core.window(tn_core.left_canonical(tensors), 3), from_arrays(tensors).window(3)
    assert (saved.tensors.shape, saved.tensors.dtype) == (ours.tensors.shape, float)
    np.testing.assert_allclose(tn_core.density_matrix(saved), tn_core.density_matrix(ours), atol=1e-12)


def test_a_long_chain_of_any_norm_neither_overflows_nor_vanishes():
    tensors = random_tensors([1, *[3] * 999, 1])
    assert_close(from_arrays([1e200 * tensor for tensor in tensors]).window(2), density(from_arrays(tensors).window(2)))


@pytest.mark.parametrize("bonds", [[1, 1], [2, 2], [5, 5], [3, 4, 5, 3]])
@pytest.mark.parametrize("real", [True, False])
def test_an_infinite_state_in_any_gauge_is_the_middle_of_a_long_chain(bonds, real):
    cell = random_tensors(bonds, seed=3, real=real)
    long = cell * 600
    long = from_arrays([long[0][:1], *long[1:-1], long[-1][..., :1]], order="lpr")
    offsets = [density(long.window(4, 300 * len(cell) + shift)) for shift in range(len(cell))]
    assert_close(from_arrays(cell, order="lpr", infinite=True).window(4), np.mean(offsets, axis=0))


@pytest.mark.parametrize(("flips", "outcomes"), [(0, [0b000, 0b111]), (1, [0b010, 0b101])])
def test_an_infinite_cat_state_is_an_equal_mixture(flips, outcomes):
    tensor = np.zeros((2, 2, 2))
    tensor[0, 0, flips] = tensor[1, 1, 1 - flips] = 3
    expected = np.diag(np.isin(range(8), outcomes) / 2)
    assert_close(from_arrays([tensor], order="lpr", infinite=True).window(3), expected)


@pytest.mark.parametrize(
    ("arrays", "options", "message"),
    [
        ([], {}, "1 to 10,000 tensors"),
        ([np.ones((1, 3, 4)), np.ones((4, 3, 1))], {}, "site 0 has 3 states"),
        ([np.ones((2, 3, 2))], {"infinite": True}, "site 0 has 3 states"),
        (random_tensors([3, 3, 3]), {}, "a unit cell needs infinite=True"),
        (random_tensors([3, 4]), {"infinite": True}, "form no unit cell"),
        (random_tensors(BONDS), {"order": "abc"}, "order must be the letters"),
        ([np.full((1, 2, 1), np.inf)] * 2, {}, "finite numbers"),
        ([np.full((1, 2, 1), "a")] * 2, {}, "finite numbers"),
        ([np.zeros((1, 2, 1))] * 2, {}, "site 0 is zero"),
        ([np.ones((1, 2, 3)) * [1, 0, 0], (np.ones((1, 2, 3)) * [0, 1, 0]).T], {}, "cannot be normalised"),
        ([np.eye(3, k=1)[:, None] * np.ones((2, 1))], {"infinite": True}, "no clear fixed point"),
    ],
)
def test_what_is_no_state_is_refused(arrays, options, message):
    with pytest.raises(ValueError, match=message):
        from_arrays(arrays, **options)


@pytest.mark.parametrize(("length", "start"), [(7, None), (3, 4), (0, None), (2, -1)])
def test_a_window_must_fit(length, start):
    with pytest.raises(ValueError, match=r"does not fit in a chain of 6|must be a whole number"):
        from_arrays(random_tensors(BONDS)).window(length, start)


def test_the_arrays_that_quimb_saved_give_its_own_expectation_values():
    state = read_mps(FIXTURES / "quimb.npz")
    for start, values in enumerate(EXPECTED["quimb"]):
        assert_close(state.window(3, start), from_expectations(values))


class StandIn(dict):
    """As much of quimb's MatrixProductState as is used."""

    L = property(dict.__len__)
    site_tag = "I{}".format


def test_a_stand_in_for_quimb_with_its_legs_in_any_order():
    tensors = random_tensors([1, 2, 2, 1])
    psi = StandIn(
        I0=SimpleNamespace(data=tensors[0][0].T, inds=("a", "k0")),
        I1=SimpleNamespace(data=tensors[1].transpose(1, 2, 0), inds=("k1", "b", "a")),
        I2=SimpleNamespace(data=tensors[2][..., 0], inds=("b", "k2")),
    )
    assert_close(from_quimb(psi).window(3), reduced(tensors, 3, 0))
    with pytest.raises(ValueError, match="expected a quimb MatrixProductState"):
        from_quimb(contracted(tensors))


def test_a_live_quimb_object():
    networks = pytest.importorskip("quimb.tensor")
    arrays = [tensor.squeeze() for tensor in random_tensors(BONDS)]
    psi = networks.MatrixProductState(arrays, shape="lpr")
    assert_close(from_quimb(psi).window(6), reduced([np.reshape(psi.to_dense(), (1, -1, 1))], 6, 0))
    with pytest.raises(ValueError, match="periodic MPS are not read"):
        from_quimb(networks.MatrixProductState(random_tensors([3] * 5), shape="lpr"))
