"""Outcomes that are not plain bits: levels, halves, and bits packed in bytes or numbers."""

import numpy as np
import pytest

from support.shots import BITS, lines, write
from tndisc import shots as sh

LEVELS = np.random.default_rng(0).integers(0, 3, (60, 7))
TALL = np.tile(BITS, (3, 1))
Z = {"basis": "z"}


def saved(folder, array):
    np.save(folder / "shots.npy", array)
    return folder / "shots.npy"


@pytest.mark.parametrize(
    ("written", "options"),
    [
        (LEVELS, {"levels": 3}),
        (LEVELS.astype(float), {"levels": 3}),
        (LEVELS + 1, {"level_map": "1=0,2=1,3=2"}),
        (1 - LEVELS, {"levels": 3, "values": "spins"}),
    ],
)
def test_three_levels_in_a_table_and_in_an_array(tmp_path, written, options):
    for path in (write(tmp_path, lines(written)), saved(tmp_path, written)):
        table = sh.read(path, **options, **Z)
        assert (table.levels, table.dropped, table.bits.tolist()) == (3, 0, LEVELS.tolist())


def test_levels_in_strings(tmp_path):
    table = sh.read(write(tmp_path, lines(LEVELS, "")), levels=3, bit_order="site0-left", **Z)
    assert table.bits.tolist() == LEVELS.tolist()


@pytest.mark.parametrize(("level_map", "expected"), [("0,1,1", LEVELS > 0), ("parity", LEVELS % 2)])
def test_levels_are_mapped_to_two(tmp_path, level_map, expected):
    table = sh.read(saved(tmp_path, LEVELS), level_map=level_map, **Z)
    assert (table.levels, table.bits.tolist()) == (2, expected.tolist())


def test_occupations_are_read_whole_with_a_note(tmp_path):
    occupations = np.random.default_rng(1).poisson(1, (500, 8))
    table = sh.read(saved(tmp_path, occupations), **Z)
    assert (table.levels, table.bits.tolist()) == (occupations.max() + 1, occupations.tolist())
    assert f"--levels {table.levels}" in table.notes[0]


def test_a_rare_two_may_be_a_lost_site(tmp_path):
    marked = TALL.copy()
    marked[3, 4] = 2
    with pytest.raises(ValueError, match=r"--levels.*--missing 2"):
        sh.read(saved(tmp_path, marked), **Z)
    assert sh.read(tmp_path / "shots.npy", missing=2, **Z).dropped == 1


@pytest.mark.parametrize("delimiter", [",", "", None])
def test_an_outcome_beyond_the_levels_is_named(tmp_path, delimiter):
    beyond = LEVELS.copy()
    beyond[9, 2] = 4
    path = saved(tmp_path, beyond) if delimiter is None else write(tmp_path, lines(beyond, delimiter))
    with pytest.raises(ValueError, match=r"the outcome 4 is beyond the 3 levels, 0 to 2; raise --levels$"):
        sh.read(path, levels=3, **Z)


@pytest.mark.parametrize("spell", ["{}", "{:+.1f}", "{:.18e}", "{:.2f}"])
def test_spins_of_a_half(tmp_path, spell):
    text = lines([map(spell.format, row) for row in 0.5 - TALL], " ")
    for path in (
        write(tmp_path, text),
        write(tmp_path, text.replace(".", ","), "comma.txt"),
        saved(tmp_path, 0.5 - TALL),
    ):
        assert sh.read(path, **Z).bits.tolist() == TALL.tolist()


@pytest.mark.parametrize(
    ("array", "advice"),
    [(LEVELS + 1, "--level-map 1=0,2=1,3=2"), (np.packbits(TALL, axis=1), "--width N"), (LEVELS, "--levels 3")],
)
def test_advice_never_drops_good_shots(tmp_path, array, advice):
    paths = [write(tmp_path, lines(array))] + [saved(tmp_path, array)] * (array is not LEVELS)
    for path in paths:
        with pytest.raises(ValueError, match=advice) as error:
            sh.read(path, **Z)
        assert "--missing" not in str(error.value)


@pytest.mark.parametrize("negative", ["(1)", "1-"])
def test_a_spreadsheets_negative_spins_are_not_taken_for_lost_sites(tmp_path, negative):
    text = lines([[f"s{site}" for site in range(11)], *np.where(TALL, negative, "1")])
    with pytest.raises(ValueError, match=r"with its minus in front$"):
        sh.read(write(tmp_path, text), **Z)


def test_bytes_of_all_the_shots_end_to_end_are_refused(tmp_path):
    with pytest.raises(ValueError, match="axis=1"):
        sh.read(saved(tmp_path, np.packbits(TALL)), width=11, bit_order="site0-left", **Z)


def test_the_padding_of_bytes_exposes_a_wrong_order(tmp_path):
    path = saved(tmp_path, np.packbits(TALL, axis=1))
    assert sh.read(path, width=11, bit_order="site0-left", **Z).bits.tolist() == TALL.tolist()
    for order in ("site0-right", "little"):
        with pytest.raises(ValueError, match="bits beyond the 11 sites"):
            sh.read(path, width=11, bit_order=order, **Z)


@pytest.mark.parametrize(("order", "step"), [("site0-left", 1), ("site0-right", -1)])
@pytest.mark.parametrize("kind", [int, float])
def test_one_number_a_shot(tmp_path, order, step, kind):
    numbers = BITS[:, ::step] @ 2 ** np.arange(11)[::-1]
    text = lines([("h", "sample"), *((0.25 * row, kind(number)) for row, number in enumerate(numbers))])
    for path, options in ((write(tmp_path, text), {"columns": {"h": "param"}}), (saved(tmp_path, numbers), {})):
        assert sh.read(path, width=11, bit_order=order, **options, **Z).bits.tolist() == BITS.tolist()
        with pytest.raises(ValueError, match="has 11 bits where 10 are expected"):
            sh.read(path, width=10, bit_order=order, **options, **Z)
