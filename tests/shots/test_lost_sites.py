from collections import Counter

import numpy as np
import pytest

from support.shots import rows_of
from tndisc import shots as sh


def lossy(rows=200, sites=4):
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (rows, sites))
    return sh.Shots(bits, np.zeros_like(bits), lost=rng.random(bits.shape) < 0.15)


def words(table):
    found = Counter()
    for row, count in zip(np.where(table.lost, "?", table.bits.astype(str)), table.counts, strict=True):
        found["".join(row)] += count
    return found


def test_operations_carry_lost_sites():
    table = lossy()
    assert words(sh.distinct(table)) == words(table)
    assert len(sh.distinct(table).bits) == len(words(table))
    rest, held = sh.split(table, 0.3, 0)
    assert words(rest) + words(held) == words(table)
    assert words(sh.concatenate([sh.from_arrays([[1] * 4], "z"), table])) == words(table) + Counter(["1111"])
    assert (sh.windows(table, 2).lost == table.lost.reshape(-1, 2)).all()
    flipped = sh.spin_flip(table).take(slice(200, None))
    assert (flipped.lost == table.lost).all()
    assert (flipped.bits == (1 - table.bits) * ~table.lost).all()
    assert sh.summarize(table)["groups"][0]["mean_bit"] == pytest.approx(table.bits.sum(0) / (~table.lost).sum(0))


@pytest.mark.parametrize("options", [{}, {"invert": True}, {"sites": (1, 3)}, {"merge": True}])
def test_without_lost_gives_the_default_read(tmp_path, options):
    table, path = lossy(), tmp_path / "shots.csv"
    sh.write_csv(table, path)
    with pytest.raises(ValueError, match="--missing"):
        sh.read(path)
    assert words(sh.read(path, missing="?", keep_lost=True)) == words(table)
    default, kept = (sh.read(path, missing="?", keep_lost=keep, **options) for keep in (False, True))
    assert default.lost is None
    assert kept.lost.any()
    assert not kept.bits[kept.lost].any()
    cleaned = sh.without_lost(kept)
    assert (rows_of(cleaned), cleaned.dropped, cleaned.lost) == (rows_of(default), default.dropped, None)


def test_a_trap_that_was_empty_before_the_evolution_still_drops_its_shot():
    table = sh.from_result({"grg": 5, "ger": 2}, keep_lost=True)
    assert (table.total, table.dropped, table.lost) == (5, 2, None)
