import numpy as np
import pytest

from tndisc.lattice import Lattice, Patch


@pytest.mark.parametrize(("text", "shape"), [("16x8", (16, 8)), (" 2 × 5", (2, 5)), ("3X3", (3, 3)), ("7", (1, 7))])
def test_a_shape_is_read_and_written(text, shape):
    lattice = Lattice.parse(text)
    assert lattice.shape == shape
    assert Lattice.parse(str(lattice)) == lattice


@pytest.mark.parametrize("text", ["", "4x", "2x2x2", "0x4", "-3", "1.5"])
def test_a_bad_shape_is_refused(text):
    with pytest.raises(ValueError, match="row"):
        Lattice.parse(text)


def test_patches_are_the_slices_of_the_array():
    picture = np.random.default_rng(0).integers(100, size=(4, 5))
    slices = [picture[row : row + 2, column : column + 3].ravel() for row in range(3) for column in range(3)]
    np.testing.assert_array_equal(picture.ravel()[Lattice(4, 5).patches(Lattice(2, 3))], slices)


def test_a_patch_larger_than_the_lattice_is_refused():
    with pytest.raises(ValueError, match="3x3 sites does not fit in shots of 2x8 sites"):
        Lattice(2, 8).patches(Lattice(3, 3))


@pytest.mark.parametrize("shape", [(1, 6), (6, 1), (3, 3), (2, 5), (4, 2), (4, 5)])
def test_the_snake_steps_between_neighbours_and_keeps_the_others_close(shape):
    lattice = Lattice(*shape)
    assert sorted(lattice.snake) == list(range(lattice.sites))
    assert (np.abs(np.diff(Patch(lattice).places, axis=0)).sum(axis=1) == 1).all()
    step = np.argsort(lattice.snake).reshape(shape)
    assert max(np.abs(np.diff(step, axis=axis)).max(initial=0) for axis in (0, 1)) <= 2 * min(shape) - 1


@pytest.mark.parametrize(
    ("lattice", "order"),
    [(Lattice(5, 7), 8), (Lattice(5, 5, 1), 12), (Lattice(5, 5, -1), 12), (Lattice(2, 9), 4), (Lattice(9, 2, 1), 4)],
)
def test_the_point_group_keeps_distances(lattice, order):
    group, metric = lattice.point_group, np.eye(2) - lattice.diagonal / 2 * np.eye(2)[::-1]
    assert len(np.unique(group, axis=0)) == len(group) == order
    np.testing.assert_array_equal(group[0], np.eye(2))
    np.testing.assert_allclose(group @ metric @ group.mT, [metric] * order)


def test_placements_of_two_places_are_the_pairs():
    assert Lattice(2, 3).placements(np.array([[0, 0], [1, -1]])).tolist() == [[1, 3], [2, 4]]
    assert Lattice(2, 3).placements(np.array([[0, 0], [3, 0]])).shape == (0, 2)


def test_tiles_lie_side_by_side_in_the_middle():
    grid = Lattice(5, 8).grid
    np.testing.assert_array_equal(Lattice(5, 8).tiles(Lattice(3, 3)), [grid[1:4, 1:4].ravel(), grid[1:4, 4:7].ravel()])


def test_with_all_symmetries_a_small_lattice_gives_every_turn_of_every_slice():
    lattice, patch = Lattice(4, 4), Patch(Lattice(2, 3), symmetries="all")
    turned = [np.rot90(grid, turns) for grid in (lattice.grid, lattice.grid.T) for turns in range(4)]
    slices = [each[row : row + 2, column : column + 3] for each in turned for row in range(3) for column in range(2)]
    assert sorted(patch.index(lattice).tolist()) == sorted(each.ravel()[list(patch.path)].tolist() for each in slices)


def test_the_rungs_of_a_ladder_stay_rungs():
    first, second = Patch(Lattice(2, 2), symmetries="all").index(Lattice(2, 9)).T[:2]
    assert (np.abs(first - second) == 1).all()


@pytest.mark.parametrize("side", [5, 8, 13, 16, 20, 32, 100])
@pytest.mark.parametrize(("cell", "images"), [([[0, 0], [1, 1]], 4), ([[0, 1], [1, 0]], 2)])
def test_a_large_lattice_gives_a_bounded_sample_with_every_image_of_an_order(side, cell, images):
    lattice = Lattice(side, side)
    index = Patch(Lattice(3, 3), symmetries="all").index(lattice)
    counts = np.unique(np.tile(cell, (side, side))[:side, :side].ravel()[index], axis=0, return_counts=True)[1]
    assert len(counts) == images
    assert counts.min() >= counts.mean() / 2
    assert index.size <= max(64 * 9, 2.2 * lattice.sites)


def test_every_turn_of_a_triangular_patch_keeps_a_three_colouring_proper():
    lattice, (row, column) = Lattice(9, 9, 1), np.indices((9, 9))
    patch = Patch(Lattice(2, 2, 1), symmetries="all")
    colours = ((row + column) % 3).ravel()[patch.index(lattice)]
    assert len(np.unique(colours, axis=0)) == 6
    assert (colours[:, 1] == colours[:, 3]).all()  # the ends of the long diagonal


@pytest.mark.parametrize("path", [(0, 1, 2), (0, 1, 2, 2), (1, 2, 3, 4)])
def test_a_path_must_visit_each_site_once(path):
    with pytest.raises(ValueError, match="each of the 4 sites"):
        Patch(Lattice(2, 2), path)
