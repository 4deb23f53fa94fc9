"""The names under which earlier releases scanned each kind of source."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tndisc._common.options import takes
from tndisc._common.progress import Progress, silent
from tndisc.shots import Shots

from .._model.model import Model
from .._sources.grid import Grid
from .._sources.saved import SavedStates
from .._sources.sweep import Sweep
from .diagram import PhaseDiagram
from .results import Scan
from .scanning import scan, scan_circuits


@takes(scan)
def scan_shots(model: Model, shots: Shots, **options: Any) -> Scan:
    """`scan` of shots."""
    return scan(model, shots, **options)


@takes(scan)
def scan_states(model: Model, sweep: Sweep, **options: Any) -> Scan:
    """`scan` of a sweep."""
    return scan(model, sweep, **options)


@takes(scan)
def scan_saved(model: Model, saved: SavedStates, **options: Any) -> Scan:
    """`scan` of saved states."""
    return scan(model, saved, **options)


@takes(scan)
def phase_diagram(model: Model, grid: Grid, **options: Any) -> PhaseDiagram:
    """`scan` of a grid."""
    return scan(model, grid, **options)


def shot_scan_circuits(model: Model, shots: Shots, *, runs: int = 100, seed: int = 0) -> tuple[list[Any], list[int]]:
    """`scan_circuits` of shots."""
    return scan_circuits(model, shots, runs=runs, seed=seed)


def state_scan_circuits(
    model: Model, sweep: Sweep, *, values: Sequence[float] | None = None, physical_qubits: int = 1
) -> list[Any]:
    """The circuits of `scan_circuits` for a sweep, one for each value in the order given."""
    circuits = scan_circuits(model, sweep, values=values, physical_qubits=physical_qubits)[0]
    return (
        circuits if values is None else [circuits[place].copy() for place in np.unique(values, return_inverse=True)[1]]
    )


def phase_diagram_circuits(
    model: Model, grid: Grid, *, physical_qubits: int = 1, progress: Progress = silent
) -> list[Any]:
    """The circuits of `scan_circuits` for a grid, one for each of its `points`."""
    return scan_circuits(model, grid, physical_qubits=physical_qubits, progress=progress)[0]
