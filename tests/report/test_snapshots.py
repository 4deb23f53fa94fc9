import io

import matplotlib.image
import numpy as np
import pytest
from matplotlib.figure import Figure

from tndisc.report import shot_picture
from tndisc.report._shot_picture import draw_shots


def drawn(bits, **options):
    return draw_shots(Figure().add_subplot(), np.asarray(bits), **options)


def test_snapshots_are_drawn_as_they_lie_with_gaps_between():
    bits = np.random.default_rng(0).integers(2, size=(2, 3, 5))
    image = drawn(bits).get_array()[:, ::2]
    np.testing.assert_array_equal([image[:3, :5], image[:3, 6:11]], bits)
    assert image.count() == bits.size


@pytest.mark.parametrize("diagonal", [1, -1])
def test_the_diagonal_neighbour_of_a_triangular_lattice_is_as_near_as_the_one_below(diagonal):
    bits = np.zeros((1, 2, 3), int)
    bits[0, 0, 1] = bits[0, 1, 1] = bits[0, 1, 1 + diagonal] = 1
    y, x = np.nonzero(drawn(bits, diagonal=diagonal).get_array().filled(0))
    assert x[y == 0].mean() == x[y == 1].mean()


@pytest.mark.parametrize("levels", [2, 3, 5, 12])
def test_each_level_is_darker_than_the_last(levels):
    colours = drawn([range(levels)], levels=levels).to_rgba(np.arange(levels))
    assert (np.diff(colours[:, :3] @ [0.3, 0.59, 0.11]) < -0.02).all()


def test_the_picture_of_a_lattice_has_every_level():
    bits = np.random.default_rng(0).integers(3, size=(9, 8, 8))
    png = shot_picture(bits, np.ones(9, int), ["all"], np.zeros(9, int), levels=3)
    pixels = matplotlib.image.imread(io.BytesIO(png))
    for colour in drawn(bits, levels=3).to_rgba(np.arange(3)):
        assert np.isclose(pixels, colour, atol=0.01).all(axis=-1).mean() > 0.03
