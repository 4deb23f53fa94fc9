"""The order of the sites, from the names that a file gives its qubits, atoms or variables."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tndisc.lattice import Lattice

from .._options import Options, ask
from ._block import Block
from ._coordinates import from_positions
from ._metadata import natural

_NUMBER = re.compile(r"(?:(?<!\w)-)?\d+")


def in_named_order(block: Block, names: Sequence[str], options: Options) -> Block:
    """Put the columns in site order: names with one number by that, and those with two by row and column.

    Names with two numbers are a chain if they are listed along a path over the grid, or if they fill no rectangle.
    """
    if len(names) != block.outcomes.shape[1]:
        raise ValueError(f"it names {len(names)} sites, but its shots have {block.outcomes.shape[1]}")
    as_listed = (
        f"its sites were taken in the order listed ({', '.join(names[:4])}, …); to change it, pass --site-order."
    )
    if len({_NUMBER.sub("#", name) for name in names}) > 1 or len(set(names)) < len(names):
        return block if list(names) == sorted(names, key=natural) else block.noting([as_listed])
    places = np.array([_NUMBER.findall(name) for name in names], int)
    places = places[:, np.ptp(places, axis=0) > 0] if places.shape[1] != 2 else places
    order = np.lexsort(places.T[::-1]) if places.size else np.arange(len(names))
    if places.shape[1] < 2:
        gaps = places.size and np.ptp(places) >= len(places)
        notes = ["the site numbers have gaps; the sites were taken as neighbours, in numeric order."] if gaps else []
        return replace(block, outcomes=block.outcomes[:, order]).noting(notes)
    shape = [len(np.unique(axis)) for axis in places.T]
    is_path = (np.abs(np.diff(places, axis=0)).sum(axis=1) == 1).all()
    if len(shape) > 2 or np.prod(shape) != len(names) or getattr(options.shape, "rows", None) == 1:
        if is_path:
            return block
        if (found := from_positions(places.astype(float))) and found[0].rows == 1:
            note = "its sites were put in the order of the line or ring that they form on their grid."
            return replace(block, outcomes=block.outcomes[:, found[1]]).noting([note])
        return block.noting([as_listed])
    if min(shape) == 1:
        return replace(block, outcomes=block.outcomes[:, order])
    lattice = Lattice(*shape)
    if is_path and not options.shape:
        rows = f"for the {lattice} lattice that it fills, pass {ask('shape', str(lattice))}"
        return block.noting([f"its sites follow a path over a grid, and were read as that chain; {rows}."])
    return replace(block, outcomes=block.outcomes[:, order], lattice=lattice)
