"""The lattice that the coordinates of atoms form."""

import numpy as np
from jaxtyping import Float, Int

from tndisc.lattice import Lattice

_TOLERANCE = 0.1  # of the shortest distance: machines round the coordinates to their own grid
_MAX_ATOMS = 2000

Positions = Float[np.ndarray, "atoms axes"]
Placed = tuple[Lattice, Int[np.ndarray, " sites"]]


def from_positions(positions: Positions) -> Placed | None:
    """The lattice and the atom at each of its sites; None unless the atoms fill a parallelogram, a line or a ring."""
    if not 2 < len(positions) <= _MAX_ATOMS or positions.shape[1] != 2:
        return None
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    np.fill_diagonal(distances, np.inf)
    if not (spacing := distances.min()) > 0:
        return None
    # A row runs along x if it can, and else from the first atom to one of those nearest to it.
    steps = [np.array([1.0, 0.0]), *(positions[np.argsort(distances[0])[:4]] - positions[0])]
    for step in steps:
        along = step / np.linalg.norm(step) * (-1 if tuple(step) < (0, 0) else 1)
        if found := _rows(positions @ along, positions @ [-along[1], along[0]], _TOLERANCE * spacing):
            return found
    return _path(distances)


def _rows(x: Float[np.ndarray, " atoms"], y: Float[np.ndarray, " atoms"], tolerance: float) -> Placed | None:
    """Rows of equal length at equal y, each the first one shifted. A ladder's legs are its rows."""
    by_height = np.argsort(y, kind="stable")
    rows = np.split(by_height, np.flatnonzero(np.diff(y[by_height]) > tolerance) + 1)
    if len(set(map(len, rows))) > 1 or len(rows[0]) == 1:
        return None
    grid = np.array([row[np.argsort(x[row])] for row in rows])
    across, down = np.diff(x[grid], axis=1), np.diff(x[grid[:, 0]])
    if len(grid) == 1:
        return Lattice(*grid.shape), grid.ravel()
    if np.ptp(across, axis=0).max() > tolerance or np.ptp(down) > tolerance:
        return None
    shift = down.mean() / across.mean()  # of each row against the one before, in spacings
    if abs(shift) > 0.5 + _TOLERANCE:
        return None
    diagonal = -int(np.sign(shift)) if abs(shift) > 0.25 else 0
    grid = grid.T if grid.shape[1] == 2 < len(grid) else grid
    return Lattice(len(grid), grid.shape[1], diagonal), grid.ravel()


def _path(distances: Float[np.ndarray, "atoms atoms"]) -> Placed | None:
    """A ring or a bent chain, in which no atom has a third neighbour nearly as close as its first."""
    near = distances < (1 + 2 * _TOLERANCE) * distances.min(axis=1).max()
    if (degrees := near.sum(axis=1)).max() > 2:
        return None
    path = [int(degrees.argmin())]
    while onward := [atom for atom in np.flatnonzero(near[path[-1]]).tolist() if atom not in (*path[-2:], path[0])]:
        path.append(onward[0])
    return (Lattice(1, len(path)), np.array(path)) if len(path) == len(distances) else None
