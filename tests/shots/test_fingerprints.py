from dataclasses import replace

import numpy as np
import pytest

from tndisc import shots as sh


def flips(seed, sites, count=200, params=(0.0, 1.0, 2.0), bases="zx"):
    rng = np.random.default_rng(seed)
    tables = (sh.from_arrays(rng.integers(2, size=(count, sites)), b, param=p) for p in params for b in bases)
    return sh.concatenate(tables)


def multiset(table):
    table = sh.distinct(replace(table, labels=None))
    return table.bits.tolist(), table.bases.tolist(), table.counts.tolist(), table.params.tolist()


@pytest.fixture(params=[3, 20], ids=["few outcomes", "all distinct"])
def case(request):
    table = flips(0, request.param)
    train, test = sh.split(sh.label_by_param(table.take(table.params != 1), {"a": (0, 0), "b": (2, 2)}), 0.2, 0)
    return table, sh.fingerprints(train, test), sh.concatenate([test, table.take(table.params == 1)])


def test_exactly_the_used_shots_go_however_the_table_is_written(case):
    table, known, rest = case
    assert multiset(sh.without_used(table, known)) == multiset(rest)
    assert multiset(sh.without_used(sh.distinct(table), known)) == multiset(rest)
    assert sh.without_used(replace(table, params=2 * table.params + 7), known).total == rest.total
    only_x = sh.without_used(table.take(table.bases[:, 0] == 1), known)
    assert multiset(only_x) == multiset(rest.take(rest.bases[:, 0] == 1))


def test_shots_added_later_stay(case):
    table, known, rest = case
    more = flips(1, table.sites, count=50)
    assert multiset(sh.without_used(sh.concatenate([table, more]), known)) == multiset(sh.concatenate([rest, more]))


@pytest.mark.parametrize("count", [20, 200])
def test_fresh_shots_with_the_same_outcomes_stay(case, count):
    table, known, _ = case
    fresh = flips(2, table.sites, count)
    assert sh.without_used(fresh, known).total == fresh.total


def test_a_part_of_the_used_table_is_recognised_by_its_distinct_rows():
    table = flips(0, 40)
    train, test = sh.split(table, 0.2, 0)
    left = sh.without_used(table.take(slice(0, None, 2)), sh.fingerprints(train, test))
    assert 0 < left.total == len({row.tobytes() for row in test.bits} & {row.tobytes() for row in table.bits[::2]})


def test_settings_are_named_and_random_ones_pooled():
    fixed = flips(0, 4, bases=["z", "zxzx"])
    assert sh.settings(fixed)[0] == ("z", "zxzx")
    drawn = replace(fixed, bases=np.random.default_rng(0).integers(3, size=fixed.bits.shape))
    assert sh.settings(drawn)[0] == ("random",)
    assert sh.settings(flips(0, 4, count=3))[0] == ("z", "x")
