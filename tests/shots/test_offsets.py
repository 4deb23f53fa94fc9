import numpy as np
import pytest

from tndisc import shots as sh


def pinned(pattern, sites, *, flips=0.1, count=300, seed=0, **columns):
    bits = np.resize([int(bit) for bit in pattern], sites)
    return sh.from_arrays(bits ^ (np.random.default_rng(seed).random((count, sites)) < flips), "z", **columns)


@pytest.mark.parametrize(("pattern", "period"), [("0", 1), ("01", 2), ("001", 3), ("0001", 4), ("0011", 4)])
@pytest.mark.parametrize("sites", [12, 17])
def test_the_period_is_that_of_the_pattern(pattern, period, sites):
    assert sh.order_period(sh.concatenate([pinned(pattern, sites, label="a"), pinned("0", sites, label="b")])) == period


def test_noise_an_edge_and_a_symmetric_order_have_no_period():
    assert all(sh.order_period(pinned("0", 8, flips=0.5, count=30, seed=seed)) == 1 for seed in range(100))
    assert sh.order_period(pinned("100000000000", 12)) == 1
    assert sh.order_period(sh.concatenate([pinned("01", 8), pinned("10", 8, seed=1)])) == 1


def test_classes_that_differ_only_in_their_sublattice_keep_it():
    a = pinned("01", 8, label="a")
    assert sh.order_period(sh.concatenate([a, pinned("10", 8, seed=1, label="b")])) == 1
    assert sh.order_period(sh.concatenate([a, pinned("10", 8, flips=0.35, label="b")])) == 2


@pytest.mark.parametrize(
    ("bits", "length", "expected"),
    [("01101", 2, ["01", "10", "11", "01"]), ("0011", 4, ["0011", "1001"]), ("010", 3, ["010"])],
    ids=["room to move", "a ring", "pinned by its ends"],
)
def test_windows_take_every_offset_and_stay_with_their_shot(bits, length, expected):
    table = sh.from_arrays([[int(bit) for bit in bits], [0] * len(bits)], "z", counts=[3, 5])
    cut = sh.offset_windows(table, length, 2)
    assert ["".join(map(str, row)) for row in cut.bits[: len(expected)]] == expected
    assert cut.counts.tolist() == [3] * len(expected) + [5] * len(expected)
