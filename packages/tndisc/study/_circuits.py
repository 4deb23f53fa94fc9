"""A model or an isometry as a circuit file, and a model refined on a device."""

import dataclasses
import os
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from tndisc import backends, calibrate
from tndisc._common.progress import Progress, in_stage, silent
from tndisc.backends import Backend
from tndisc.compile import compile_isometry
from tndisc.shots import Shots

from ._model import Model
from ._record import Refined
from ._scores import Benchmark
from ._windows import Windows


def export(model: Model, format: str = "qasm", *, fresh_qubits: bool = False) -> str:
    """The classifier circuit as text; see `backends.export_circuit` for the formats."""
    labels = (f"label {number}: {name!r}" for number, name in enumerate(model.classes))
    return backends.export_circuit(model.gates, format, comment="\n".join(labels), fresh_qubits=fresh_qubits)


class CompiledFile(NamedTuple):
    """An isometry's circuit. `residual` is its squared distance from the target."""

    qasm: str
    qubits: int
    two_qubit_gates: int
    residual: float
    converged: bool


def compile_file(path: str | os.PathLike[str], *, seed: int = 0, **options: Any) -> CompiledFile:
    """Compile the isometry in a .npy file to OpenQASM. The options are those of `compile.compile_isometry`."""
    if not Path(path).is_file():
        raise FileNotFoundError(f"there is no file {path}")
    try:
        matrix = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError, OverflowError):
        raise ValueError(f"{path} is not a whole .npy file of numbers: save the matrix with numpy.save") from None
    found = compile_isometry(matrix, jax.random.key(seed), **options)
    from tndisc.circuits import sequence_qasm

    gates = found.sequence
    return CompiledFile(sequence_qasm(gates), gates.n_qubits, gates.two_qubit_gates, found.residual, found.converged)


def refinement_rounds(model: Model, shots: Shots) -> list[list[Any]]:
    """`refinement_circuits`, by the call of the backend that runs them, for `Backend.quote`."""
    return calibrate.example_rounds(model.gates, Windows(shots, model.window).states[0])


def refinement_circuits(model: Model, shots: Shots) -> list[Any]:
    """As many circuits as `refine` runs, and of their size, for `Backend.cost`. They share its budget equally."""
    return [circuit for circuits in refinement_rounds(model, shots) for circuit in circuits]


def refine(
    model: Model, shots: Shots, backend: Backend, *, seed: int = 0, progress: Progress = silent, **options: Any
) -> Model:
    """The model with its angles refined from a device's counts on labelled shots; `info["refined"]` tells how.

    The options, among them the required `shot_budget`, are those of `calibrate.refine`. The scores in `info` stay
    those of the model as trained, which is what the refined angles make the device do.
    """
    data = Benchmark.of_shots(shots, model.window, model.classes)
    states = np.asarray(data.states)
    examples = [(states[row], int(label), float(data.weights[row, label])) for row, label in np.argwhere(data.weights)]
    found = calibrate.refine(
        model.gates,
        examples,
        backend,
        jax.random.key(seed),
        progress=in_stage(progress, "refining"),
        **options,
    )
    refined = Refined(backend.name, found.before, found.after, found.shots, found.improved, found.error)
    return dataclasses.replace(model, gates=found.gates).with_record(refined=refined)
