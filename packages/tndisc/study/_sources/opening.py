"""The source for whatever a user gives."""

from collections.abc import Sequence

from tndisc._common.progress import Progress, silent
from tndisc.shots import Shots
from tndisc.tomography import ReadoutError

from .grid import Grid
from .saved import SavedStates
from .shots import ShotSource
from .source import Source
from .states import GridSource, SavedSource, SweepSource
from .sweep import Sweep

Data = Shots | Sweep | Grid | SavedStates | SweepSource


def as_source(
    data: Data,
    *,
    readout_error: ReadoutError | None = None,
    values: Sequence[float] | None = None,
    physical_qubits: int = 1,
    seed: int = 0,
    progress: Progress = silent,
) -> Source:
    """The options are those of `scan`. One that does not suit the data is refused."""
    if not isinstance(data, Data):
        raise TypeError(
            f"expected shots, a Sweep, a Grid or SavedStates, not {type(data).__name__}: read files with shots.read"
        )
    if readout_error is not None and not isinstance(data, Shots):
        raise ValueError("a readout error applies to shots, not to states")
    if isinstance(data, Sweep):
        return SweepSource.of(data, values, physical_qubits)
    if isinstance(data, Grid):
        if values is not None:
            raise ValueError("a phase diagram takes no values: give them to its Grid")
        return GridSource(data.solved(), physical_qubits, progress)
    if values is not None or physical_qubits != 1:
        raise ValueError("values and physical qubits apply to the ground states of a Sweep")
    if isinstance(data, Shots):
        return ShotSource.of(data, readout_error, seed, progress)
    return SavedSource.of(data) if isinstance(data, SavedStates) else data
