"""Shapes, axes, masks, coordinates and the order of the sites."""

import itertools
import json

import numpy as np
import pytest

from support.shots import lines, rows_of, write
from tndisc import shots as sh
from tndisc.lattice import Lattice

SCAN = np.random.default_rng(0).integers(0, 2, (5, 20, 3, 4))  # param, shot, y, x
ROWS, PARAMS = SCAN.reshape(100, 12), np.array([0.5, 0.1, 2, 3, 4])
Z = {"basis": "z"}


def saved(folder, **arrays):
    np.savez(folder / "scan.npz", **arrays)
    return folder / "scan.npz"


@pytest.mark.parametrize("shape", ["3x4", "3 X 4", "3×4", "3,4", [3, 4], Lattice(3, 4)])
def test_a_shape_as_people_type_it(tmp_path, shape):
    table = sh.read(write(tmp_path, lines(ROWS)), shape=shape, **Z)
    assert (table.lattice, table.bits.tolist()) == (Lattice(3, 4), ROWS.tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": "4x4"}, "the shape 4x4 has 16 sites, but its shots have 12 sites, as 3x4 or 2x6 would$"),
        ({"shape": "square"}, "the shape is square, but its shots have 12 sites"),
        ({"shape": "2x2x3"}, "shape must be rows x columns"),
        ({"shape": "0x12"}, "shape must be rows x columns"),
        ({"diagonal": 1}, "a chain has no diagonal"),
        ({"site_order": "snake"}, "a snake runs along the rows of a lattice"),
        ({"site_order": "0,12"}, "names column 12, but its columns are 0 to 11"),
        ({"site_order": "0,1,1"}, "each once"),
        ({"axes": "shot,y,x"}, "axes applies to arrays.*--shape"),
    ],
)
def test_what_does_not_fit_the_rows_is_named(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        sh.read(write(tmp_path, lines(ROWS)), **options, **Z)


@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
def test_axes_in_any_order(tmp_path, order):
    axes = np.array(["param", "shot", "y", "x"])[list(order)]
    kept = SCAN[:, :, 0, 0] == 1
    mask = kept if order.index(0) < order.index(1) else kept.T
    path = saved(tmp_path, images=SCAN.transpose(order), params=PARAMS, loaded=mask)
    table = sh.read(path, axes=",".join(axes), mask="loaded", **Z)
    assert (table.lattice, table.dropped) == (Lattice(3, 4), (~kept).sum())
    np.testing.assert_array_equal(table.bits, ROWS[kept.ravel()])
    np.testing.assert_array_equal(table.params, np.repeat(PARAMS, 20)[kept.ravel()])


def test_a_scan_of_square_arrays_needs_no_axes_and_says_what_it_left_out(tmp_path):
    square = SCAN[..., :3]
    table = sh.read(saved(tmp_path, images=square.transpose(3, 2, 0, 1), params=PARAMS, good=SCAN[..., 0, 0]), **Z)
    np.testing.assert_array_equal(table.bits, square.reshape(100, 9))
    assert "--axes x,y,param,shot" in table.notes[0]
    assert "--mask good" in table.notes[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "say what each axis is"),
        ({"axes": "shot,y,x"}, "names 3 axes"),
        ({"axes": "param,shot,x,x"}, "either site or both x and y"),
        ({"axes": "param,shot,y,x", "shape": "4x3"}, "its sites form a 3x4 lattice"),
        ({"axes": "param,shot,y,x", "sites": (0, 6)}, "not whole rows"),
        ({"axes": "param,shot,y,x", "mask": "filled"}, "no array 'filled'"),
    ],
)
def test_axes_that_do_not_fit_are_named(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        sh.read(saved(tmp_path, images=SCAN, params=PARAMS), **options, **Z)


def test_a_mask_for_each_site_keeps_the_shots_that_are_whole(tmp_path):
    filled = np.ones_like(SCAN[0], bool)
    filled[[2, 7], 1, 3] = False
    table = sh.read(saved(tmp_path, images=SCAN[0], filled=filled), axes="shot,y,x", mask="filled", **Z)
    np.testing.assert_array_equal(table.bits, np.delete(ROWS[:20], [2, 7], axis=0))


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ({"site_order": "folded"}, [0, 2, 4, 6, 8, 10, 11, 9, 7, 5, 3, 1]),
        ({"site_order": "snake", "shape": "3x4"}, [0, 1, 2, 3, 7, 6, 5, 4, 8, 9, 10, 11]),
        ({"site_order": "[5, 0, 11]"}, [5, 0, 11]),
        ({"site_order": [5, 0, 11, 2], "sites": (1, 3)}, [0, 11]),
    ],
)
def test_the_order_of_the_sites_moves_their_bases_too(tmp_path, options, columns):
    written = sh.from_arrays(ROWS, np.random.default_rng(1).integers(0, 3, ROWS.shape))
    sh.write_csv(written, tmp_path / "shots.csv")
    table = sh.read(tmp_path / "shots.csv", **options)
    np.testing.assert_array_equal(table.symbols, written.symbols[:, columns])


@pytest.mark.parametrize("name", ["s{}_{}", '"q({}, {})"', "site[{}][{}]"])
def test_columns_named_by_row_and_column(tmp_path, name):
    order = np.random.default_rng(2).permutation(12)
    header = [name.format(*divmod(site, 4)) for site in order]
    table = sh.read(write(tmp_path, lines([header, *ROWS[:, order]])), **Z)
    assert (table.lattice, table.bits.tolist()) == (Lattice(3, 4), ROWS.tolist())


def aquila(positions, bits):
    shots = [
        {"shotMetadata": {"shotStatus": "Success"}, "shotResult": {"preSequence": [1] * len(row), "postSequence": row}}
        for row in (1 - bits).tolist()
    ]
    register = {"sites": (6e-6 * positions).tolist(), "filling": [1] * len(positions)}
    return {
        "taskMetadata": {},
        "measurements": shots,
        "additionalMetadata": {"action": {"setup": {"ahs_register": register}}},
    }


@pytest.mark.parametrize(
    ("lattice", "shear"), [(Lattice(3, 4), 0), (Lattice(2, 6), 0), (Lattice(3, 4, -1), 0.5), (Lattice(3, 4, 1), -0.5)]
)
def test_coordinates_place_atoms_that_are_listed_in_any_order(lattice, shear):
    y, x = np.divmod(np.arange(12), lattice.columns)
    order = np.random.default_rng(3).permutation(12)
    positions = np.column_stack([x + shear * y, y * np.sqrt(1 - shear**2)])
    table = sh.from_result(aquila(positions[order], ROWS[:, order]))
    assert (table.lattice, table.bits.tolist()) == (lattice, ROWS.tolist())


def test_a_ring_of_atoms_is_followed_round():
    order = np.array([0, 1, *np.random.default_rng(4).permutation(np.arange(2, 12))])
    angles = 2 * np.pi * order / 12
    table = sh.from_result(aquila(2 * np.column_stack([np.cos(angles), np.sin(angles)]), ROWS[:, order]))
    assert (table.lattice, table.bits.tolist()) == (Lattice(1, 12), ROWS.tolist())


@pytest.mark.parametrize("diagonal", [0, -1])
@pytest.mark.parametrize("retype", [str, lambda text: text.replace("levels", "LEVELS").replace("diag", "Diag")])
def test_the_shot_csv_keeps_the_lattice_the_levels_and_the_names(tmp_path, diagonal, retype):
    points = np.column_stack([np.repeat(PARAMS, 20), np.arange(100) % 2])
    table = sh.Shots(
        ROWS * 2, 0 * ROWS, params=points, lattice=Lattice(3, 4, diagonal), levels=4, param_names=("h", "J 2")
    )
    back = sh.read(write(tmp_path, retype(sh.csv_bytes(table).decode())))
    assert (back.lattice, back.levels, back.param_names) == (table.lattice, 4, ("h", "J 2"))
    assert (back.bits.tolist(), back.params.tolist()) == (table.bits.tolist(), points.tolist())


def test_a_manifest_gives_each_size_its_shape(tmp_path):
    write(tmp_path, lines(ROWS), "large.txt")
    write(tmp_path, lines(ROWS[:, :4]), "small.txt")
    sources = [
        f'[[source]]\npath = "{name}.txt"\nshape = {json.dumps(shape)}\n'
        for name, shape in (("large", [3, 4]), ("small", [2, 2]))
    ]
    manifest = write(tmp_path, 'basis = "z"\n' + "".join(sources), "sizes.toml")
    small, large = sh.read_sizes(manifest)
    assert (small.lattice, large.lattice) == (Lattice(2, 2), Lattice(3, 4))
    assert rows_of(large) == rows_of(sh.from_arrays(ROWS, "z"))
    with pytest.raises(ValueError, match=r"2x2 sites but .* 3x4 sites"):
        sh.read(manifest)
