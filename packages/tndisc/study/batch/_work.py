"""What a worker does. It touches no file of the study: all comes as arguments, and goes back as results."""

from concurrent.futures import CancelledError
from typing import Any, NamedTuple

from tndisc._common.progress import Progress, silent
from tndisc.tn_core import Window

from .._model.file import model_bytes
from .._model.model import Model
from .._sample.sampling import measure_points
from .._scan.scanning import scan
from .._sources.hamiltonians import solve_windows
from .._sources.states import SweepSource
from .._sources.sweep import Sweep
from .._train.training import train_batch
from ._plan import Group
from ._system import System

_SCORES = ("f1_tensor", "f1_circuit", "f1_vote", "single_shot", "two_qubit_gates")
_TRANSITION = {
    "transition": "value",
    "transition_low": "low",
    "transition_high": "high",
    "transition_method": "method",
    "verdict": "verdict",
}
RESULT_COLUMNS = ("status", "error", *_SCORES, *_TRANSITION)


class States(NamedTuple):
    """A Hamiltonian's ground states: for each length, the windows at its training points; and those of its scan.

    `warnings` says where a solver fell short.
    """

    windows: dict[int, list[Window]]
    sweep: SweepSource | None
    warnings: list[str]


class CellResult(NamedTuple):
    """A cell's part of its row, its model file and its scan."""

    result: dict[str, Any]
    model: bytes | None = None
    scan: dict[str, Any] | None = None


def failure(error: BaseException) -> CellResult:
    message = " ".join(str(error).split())[:1000]
    if isinstance(error, CancelledError):
        message = "it was cancelled, as when the scheduler is lost: run the study again"
    elif not (message and isinstance(error, ValueError)):
        message = f"{type(error).__name__}: {message}".removesuffix(": ")
    return CellResult(dict.fromkeys(RESULT_COLUMNS) | {"status": "failed", "error": message})


def solve(system: System, sites: int | None, lengths: list[int], progress: Progress = silent) -> States:
    """The ground states that all cells of one Hamiltonian share. They are those that `sample` and `scan` find."""
    chains = [system.family(**point) for point in system.points]
    solved = {length: solve_windows(chains, length, sites, None, progress) for length in lengths}
    windows = {length: found for length, (found, _) in solved.items()}
    warnings = list(dict.fromkeys(sentence for _, sentences in solved.values() for sentence in sentences))
    if (asked := system.scan) is None:
        return States(windows, None, warnings)
    sweep = Sweep(
        system.family, asked.param, asked.values, fixed=asked.fixed, input_chi=asked.input_chi, progress=progress
    )
    # Every model is also run at its training points.
    source = SweepSource.of(sweep.solved(point[asked.param] for point in system.points if asked.param in point))
    return States(windows, source, [*warnings, *source.sweep.warnings])


def run_group(group: Group, system: System, states: States, progress: Progress = silent) -> list[CellResult]:
    """Sample, train and scan each cell. If the group fails, each cell gets a try alone."""
    try:
        datasets = [
            measure_points(
                states.windows[cell.window], system.points, system.labels, group.bases, cell.shots, cell.seed
            )
            for cell in group.cells
        ]
        models = train_batch(datasets, [cell.seed for cell in group.cells], progress=progress, **group.options)
    except Exception as error:
        if len(group.cells) == 1:
            return [failure(error)]
        return [run_group(group._replace(cells=[cell]), system, states, progress)[0] for cell in group.cells]
    return [_outcome(model, system, states) for model in models]


def _outcome(model: Model, system: System, states: States) -> CellResult:
    try:
        summary, scanned = model.summary(), None
        result = dict.fromkeys(RESULT_COLUMNS) | {"status": "ok"} | {name: summary[name] for name in _SCORES}
        if system.scan is not None and states.sweep is not None:
            scanned = scan(model, states.sweep, method=system.scan.method).to_dict()
            result |= {column: scanned["transition"][key] for column, key in _TRANSITION.items()}
        if states.warnings:
            result["warnings"] = " ".join(states.warnings)
        return CellResult(result, model_bytes(model), scanned)
    except Exception as error:
        return failure(error)
