import numpy as np
import pytest

from tndisc.lattice import Lattice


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
