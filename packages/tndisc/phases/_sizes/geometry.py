"""Which lattices are sizes of one system, and how large each is."""

from collections.abc import Sequence

import numpy as np

from tndisc.lattice import Lattice


def linear_sizes(lattices: Sequence[Lattice]) -> list[float]:
    """The L of each: the side that grows, as in chains and ladders, or the geometric mean if both do."""
    names = ", ".join(map(str, lattices))
    shapes = np.array([each.shape for each in lattices], float)
    if len({each.sites for each in lattices}) < len(lattices):
        raise ValueError(f"each table must have another number of sites, and these have {names}: join those of a size")
    if len({each.diagonal for each in lattices}) > 1:
        raise ValueError("some of these lattices are triangular and others not, so they are no sizes of one system")
    growing = shapes[:, np.ptp(shapes, axis=0) > 0]
    # A side may be a site off the common shape: that is a correction of order 1/L, which the fit allows for.
    if growing.shape[1] == 2:
        rows, columns = growing.T
        if rows.min() == 1 or ((rows - 1) / columns).max() > ((rows + 1) / columns).min():
            raise ValueError(
                f"sizes can only be compared at one shape, or at one width, and these are {names}: leave some out"
            )
    return (growing.prod(axis=1) ** (1 / growing.shape[1])).tolist()
