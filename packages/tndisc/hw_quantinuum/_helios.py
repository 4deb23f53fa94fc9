"""Programs for Helios, which has the gates of the H-series but takes them as a HUGR, and its local emulator Selene."""

import importlib.util
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Int
from pytket.circuit import Circuit, OpType

_SELENE_QUBITS = 26  # Its state vector then takes 1 GB.


def require_guppy() -> None:
    """Raise ImportError, saying what to install, unless Guppy and Selene are there."""
    if not all(map(importlib.util.find_spec, ("guppylang", "selene_sim"))):
        raise ImportError("Helios and Selene need Quantinuum's Guppy: run `pip install 'tndisc[emulator]'`.")


def to_hugr(compiled: Circuit) -> Any:
    """A circuit from `compile_native` as a HUGR package, gate for gate, so that `hqc` is its price too.

    Each shot reports the tags `label_0`, `label_1`, ... Guppy's own `load_pytket` would need a rebase to CNOTs.
    """
    from guppylang import guppy
    from guppylang.std import qsystem
    from guppylang.std.angles import angle
    from guppylang.std.builtins import result
    from guppylang.std.quantum import qubit

    gates: dict[OpType, Any] = {
        OpType.PhasedX: qsystem.phased_x,
        OpType.Rz: qsystem.rz,
        OpType.ZZPhase: qsystem.zz_phase,
        OpType.Reset: qsystem.reset,
    }

    @guppy.comptime
    def main() -> None:
        wires: dict[Any, Any] = {name: qubit() for name in compiled.qubits}
        for command in compiled.get_commands():
            if command.op.type == OpType.Measure:  # This gives the qubit up.
                result(f"label_{command.bits[0].index[0]}", qsystem.measure(wires.pop(command.qubits[0])))
                continue
            if not wires.keys() >= set(command.qubits):
                raise ValueError("A circuit for Helios must not use a qubit again after measuring it.")
            # Both count in half-turns, but TKET from 0 to 4, and a machine takes the short way round.
            turns = [angle((float(each) + 1) % 2 - 1) for each in command.op.params]  # type: ignore[call-arg]
            gates[command.op.type](*(wires[name] for name in command.qubits), *turns)
        for wire in wires.values():
            qsystem.qfree(wire)

    return main.compile()


def emulate_helios(
    compiled: Circuit, shots: int, *, seed: int, one_qubit: float = 0.0, two_qubit: float = 0.0, readout: float = 0.0
) -> Int[np.ndarray, " labels"]:
    """How often each value of the label came up in `shots` runs on Selene of the program that Helios would get.

    Selene links each program with a C compiler, which takes about a minute the first time and a second after that.

    Args:
        compiled: A circuit from `compile_native`.
        shots: At least 1.
        seed: Seeds the measurements and the errors.
        one_qubit: The average infidelity of a one-qubit gate, which depolarises.
        two_qubit: The same for a two-qubit gate.
        readout: The probability that a measurement reads the wrong value.
    """
    require_guppy()
    selene_sim: Any = importlib.import_module("selene_sim")  # Its names come by star imports, which mypy cannot follow.

    if compiled.n_qubits > _SELENE_QUBITS:
        raise ValueError(f"This circuit needs {compiled.n_qubits} qubits, too many for Selene: use `exact`.")
    errors: Any = selene_sim.IdealErrorModel()
    if one_qubit or two_qubit or readout:  # Selene takes the probability of a Pauli error.
        errors = selene_sim.DepolarizingErrorModel(p_1q=3 / 2 * one_qubit, p_2q=5 / 4 * two_qubit, p_meas=readout)
    with tempfile.TemporaryDirectory() as folder:
        program = selene_sim.build(to_hugr(compiled), build_dir=Path(folder))
        runtime = selene_sim.SoftRZRuntime()  # As on the machine, Rz is a change of frame and has no error.
        return tagged_counts(
            program.run_shots(selene_sim.Quest(), compiled.n_qubits, int(shots), errors, runtime, random_seed=int(seed))
        )


def tagged_counts(shots: Iterable[Iterable[tuple[str, Any]]]) -> Int[np.ndarray, " labels"]:
    """Counts by the label's value, from the tags and values that each shot reported. Shots cut short are left out."""
    labels = [{tag: int(value) for tag, value in shot if tag.startswith("label_")} for shot in shots]
    bits = max(map(len, labels), default=0)
    values = [sum(label[f"label_{bit}"] << bit for bit in range(bits)) for label in labels if len(label) == bits > 0]
    return np.bincount(np.array(values, dtype=np.int64), minlength=2**bits)
