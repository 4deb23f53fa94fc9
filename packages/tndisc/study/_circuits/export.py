"""A model or an isometry as a circuit file."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from tndisc import backends
from tndisc.compile import compile_isometry

from .._model.model import Model


def export(model: Model, format: str = "qasm", *, fresh_qubits: bool = False) -> str:
    """The classifier circuit as text, which names the classes and, on a lattice, the site of each data qubit.

    See `backends.export_circuit` for the formats.
    """
    lines = [f"label {number}: {name!r}" for number, name in enumerate(model.classes)]
    sites = []
    if model.patch is not None:
        sites = [f"row {row}, column {column}" for row, column in model.patch.places]
        lines.append(f"reads a {model.patch.shape} patch, whose rows and columns count from 0")
    return backends.export_circuit(
        model.gates, format, comment="\n".join(lines), sites=sites, fresh_qubits=fresh_qubits
    )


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
