from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

from support.shots import multiset, rows_of
from tndisc import shots as sh


def random_table(seed, rows=300, sites=3):
    rng = np.random.default_rng(seed)
    pool = rng.integers(0, 6, (12, sites))[rng.integers(0, 12, rows)]
    labels, params = rng.choice(["", "AFM", "PM"], rows), rng.choice([np.nan, -1.0, 0.5], rows)
    return sh.from_arrays(pool % 2, pool // 2, counts=rng.integers(0, 5, rows), label=labels, param=params)


def test_from_arrays_spreads_single_values():
    table = sh.from_arrays([[0, 1, 1], [1, 0, 0]], "ZXy", counts=[3, 2], label="PM", param=2)
    assert rows_of(table) == [("PM", 2.0, "zxy", "011", 3), ("PM", 2.0, "zxy", "100", 2)]
    assert (table.sites, table.total, table.classes) == (3, 5, ("PM",))
    assert rows_of(table.take([False, True])) == rows_of(table.take(1)) == rows_of(table)[1:]
    assert table.take([]).total == 0


@pytest.mark.parametrize(
    ("bits", "basis", "options", "message"),
    [
        ([[1, -1]], "z", {}, "for spins"),
        ([[0.5, 1]], "z", {}, "0 or 1"),
        ([[256, 1]], "z", {}, "0 or 1"),
        ([0, 1], "z", {}, r"shape \(rows, sites\)"),
        ([[0, 1]], "zzz", {}, "3 letters"),
        ([[0, 1]], "q", {}, "not x, y or z"),
        ([[0, 1]], 3, {}, "bases must be"),
        ([[0, 1]], "z", {"counts": [-1]}, "counts must be"),
        ([[0, 1]], "z", {"label": ["a", "b"]}, "label has shape"),
    ],
)
def test_from_arrays_refuses(bits, basis, options, message):
    with pytest.raises(ValueError, match=message):
        sh.from_arrays(bits, basis, **options)


@pytest.mark.parametrize("sites", [1, 6, 20, 21, 70])
def test_distinct_keeps_the_multiset_in_one_order(sites):
    table = random_table(sites, sites=sites)
    merged = sh.distinct(table)
    assert multiset(merged) == multiset(table)
    assert len(merged.bits) == len(multiset(table))
    assert rows_of(sh.distinct(table.take(np.random.default_rng(0).permutation(300)))) == rows_of(merged)


def test_concatenate_fills_what_a_table_lacks():
    first = replace(sh.from_arrays([[0, 1]], "z", label="long name"), dropped=2)
    joined = sh.concatenate([sh.from_arrays([[1, 1]], "x", param=0.5), first, first])
    assert rows_of(joined)[:2] == [("", 0.5, "xx", "11", 1), ("long name", None, "zz", "01", 1)]
    assert (joined.dropped, joined.classes) == (4, ("long name",))
    with pytest.raises(ValueError, match="2 and 3 sites"):
        sh.concatenate([first, sh.from_arrays([[0, 1, 1]], "z")])


@pytest.mark.parametrize("seed", range(4))
def test_split_partitions_each_label_whatever_the_form(seed):
    table = random_table(seed)
    rest, held = sh.split(table, 0.25, seed)
    assert multiset(rest) + multiset(held) == multiset(table)
    for label in ("", "AFM", "PM"):
        assert held.take(held.labels == label).total == round(0.25 * table.take(table.labels == label).total)
    singles = table.take(np.random.default_rng(1).permutation(np.repeat(np.arange(300), table.counts)))
    assert rows_of(sh.split(replace(singles, counts=None), 0.25, seed)[1]) == rows_of(held)
    assert rows_of(sh.split(table, 0.25, seed + 1)[1]) != rows_of(held)


def test_split_draws_single_shots_from_counts():
    table = sh.from_arrays([[0], [1]], "z", counts=[90_000, 10_000])
    assert sh.split(table, 0.2, 0)[1].counts == pytest.approx([18_000, 2_000], abs=200)
    assert [part.total for part in sh.split(table, 0, 0)] == [100_000, 0]
    assert [part.total for part in sh.split(sh.from_arrays([[0], [1]], "z"), 0.01, 0)] == [1, 1]
    with pytest.raises(ValueError, match="between 0 and 1"):
        sh.split(table, 20, 0)


@pytest.mark.parametrize(
    ("length", "stride", "starts"), [(4, None, [1, 5]), (3, 4, [0, 4, 8]), (11, None, [0]), (9, 1, [0, 1, 2])]
)
def test_windows(length, stride, starts):
    table = random_table(0, rows=5, sites=11)
    expected = [
        (label, param, bases[start : start + length], bits[start : start + length], count)
        for label, param, bases, bits, count in rows_of(table)
        for start in starts
    ]
    assert rows_of(sh.windows(table, length, stride=stride)) == expected


def test_window_must_fit():
    with pytest.raises(ValueError, match="4 sites does not fit"):
        sh.windows(random_table(0), 4)


@pytest.mark.parametrize("axis", "xyz")
def test_spin_flip_applies_the_pauli_to_the_measured_state(axis):
    paulis = {"z": np.diag([1, -1]), "x": np.array([[0, 1], [1, 0]]), "y": np.array([[0, -1j], [1j, 0]])}

    def state(row):
        vectors = [np.linalg.eigh(paulis[basis])[1][:, 1 - int(bit)] for basis, bit in zip(row[2], row[3], strict=True)]
        return reduce(np.kron, vectors)

    rows = rows_of(sh.spin_flip(random_table(0, rows=20), axis))
    flip = reduce(np.kron, [paulis[axis]] * 3)
    for original, image in zip(rows[:20], rows[20:], strict=True):
        assert abs(np.vdot(state(image), flip @ state(original))) == pytest.approx(1)


def test_label_by_param_leaves_the_rest_unlabelled():
    table = sh.from_arrays(np.zeros((5, 2)), "z", label="old", param=[0, 0.1 + 0.2, 0.5, 2, np.nan])
    labelled = sh.label_by_param(table, {"low": (0, 0.3), "high": (1, np.inf)})
    assert labelled.labels.tolist() == ["low", "low", "", "high", ""]
    assert labelled.classes == ("high", "low")
    with pytest.raises(ValueError, match="both 'a' and 'b'"):
        sh.label_by_param(table, {"a": (0, 0.5), "b": (0.5, 1)})
    with pytest.raises(ValueError, match="no param"):
        sh.label_by_param(replace(table, params=None), {"a": (0, 1)})
