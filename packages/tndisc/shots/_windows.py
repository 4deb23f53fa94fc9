"""Shots cut into windows. The lattice says which sites each window has."""

import math

import numpy as np
from jaxtyping import Int

from tndisc.lattice import Lattice, Patch

from ._operations import take_sites
from ._table import Shots

_KINDS = {0: "square lattice", 1: "triangular lattice (--diagonal 1)", -1: "triangular lattice (--diagonal -1)"}


def _lattice_for(shots: Shots, window: Lattice) -> Lattice:
    """The shots' lattice; but a line that is longer than a row reads the rows end to end."""
    too_long = window.rows == 1 and window.columns > shots.lattice.columns
    return Lattice(1, shots.sites) if too_long else shots.lattice


def window_index(shots: Shots, patch: Patch) -> Int[np.ndarray, "windows sites"]:
    """The sites of each window that a circuit on this patch reads. Raises `ValueError` if it cannot read the shots."""
    require_qubits(shots)
    shape, lattice = patch.shape, _lattice_for(shots, patch.shape)
    if shape.rows > 1 == lattice.rows:
        side = math.isqrt(shots.sites)
        raise ValueError(
            f"a window of {shape} sites needs a lattice, but the shots are a chain of {shots.sites} sites: "
            f"give their rows and columns with --shape{f', such as {side}x{side}' * (side**2 == shots.sites)}"
        )
    if shape.rows > 1 and shape.diagonal != lattice.diagonal:
        raise ValueError(
            f"the model reads a {_KINDS[shape.diagonal]}, but the shots were read as a {_KINDS[lattice.diagonal]}"
        )
    if shape.rows == 1 and shape.sites > shots.sites:
        raise ValueError(
            f"the window does not fit: the model reads {shape.sites} sites, but the shots have only {shots.sites}"
        )
    return patch.index(lattice)


def require_qubits(shots: Shots) -> None:
    if shots.levels > 2:
        raise ValueError(
            f"a circuit reads qubits, but these sites have {shots.levels} levels: map them to two with --level-map, "
            f"such as --level-map 0{',1' * (shots.levels - 1)} or --level-map parity"
        )


def windows(shots: Shots, length: int, *, stride: int | None = None) -> Shots:
    """Cut each shot into n windows of `length` sites, `stride` apart (by default side by side).

    Left-over sites are trimmed evenly from both ends, the odd one on the right. Row r becomes rows r·n … r·n + n - 1.
    Split before cutting, so that no shot feeds both sides. On a lattice the windows lie along its rows, if they fit.
    """
    stride = length if stride is None else stride
    if length < 1 or stride < 1:
        raise ValueError(f"a window's length and stride must be at least 1, not {length} and {stride}")
    line = Lattice(1, length)
    return take_sites(shots, _lattice_for(shots, line).tiles(line, stride=stride))


def offset_windows(shots: Shots, length: int, period: int) -> Shots:
    """`windows` at each of `period` successive offsets, with the windows of each shot still together.

    Where the windows have no room to move, the chain is shifted around as a ring. That needs a whole number of
    periods: on any other length the ends pin the order to one sublattice, and the windows stay where they are.
    """
    line = Lattice(1, length)
    return take_sites(shots, _lattice_for(shots, line).tiles(line, offsets=period))
