"""The holographic programs as flat lists of steps, from which both Cirq circuits and OpenQASM are written."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Complex

from tndisc.compile import ClassifierGates, Gate, GateSequence, SourceGates

NEGLIGIBLE_ANGLE = 1e-12


class _Builder:
    """Steps in the making. A machine charges for every step, so those that change nothing are never written."""

    def __init__(self, *, postselect: bool = False) -> None:
        self._steps: list[Gate] = []
        self._used: set[int] = set()
        self._postselect = postselect

    def gate(self, name: Any, qubits: tuple[int, ...], angle: float = 0.0) -> None:
        if not math.isfinite(angle):
            raise ValueError(f"A gate has the angle {angle}: the training or compilation that gave it diverged.")
        angle = math.remainder(angle, math.tau)  # A whole turn is a global sign.
        if len(qubits) == 2 or abs(angle) > NEGLIGIBLE_ANGLE:
            self._steps.append(Gate(name, qubits, angle))
            self._used.update(qubits)

    def apply(self, sequence: GateSequence | None, qubits: Sequence[int]) -> None:
        for gate in sequence.gates() if sequence is not None else ():
            self.gate(gate.name, tuple(qubits[qubit] for qubit in gate.qubits), gate.angle)

    def reset(self, qubit: int) -> None:
        if qubit in self._used:
            self._steps.append(Gate("reset", (qubit,)))
            self._used.remove(qubit)

    def prepare(self, qubit: int, amplitudes: Complex[np.ndarray, "2"]) -> None:
        """Put a qubit in a state, up to its norm and phase. A real state takes one rotation."""
        zero, one = amplitudes * np.exp(-1j * np.angle(amplitudes[0]))
        phase = math.remainder(float(np.angle(one)), math.pi) if zero != 0 else 0.0
        signed = (one * np.exp(-1j * phase)).real if zero != 0 else 1.0
        self.reset(qubit)
        self.gate("ry", (qubit,), 2 * math.atan2(signed, zero.real))
        self.gate("rz", (qubit,), phase)

    def emit(self, sequence: GateSequence | None, bond: Sequence[int], physical: int) -> None:
        """Apply an isometry: a sequence whose last qubit starts in |0>."""
        self.reset(physical)
        self.apply(sequence, [*bond, physical])

    def prior(self, gates: ClassifierGates, bond: Sequence[int], physical: int) -> None:
        """U_R, then the burn-in with U_G."""
        self.apply(gates.boundary, bond)
        for _ in range(gates.burn_in):
            self.emit(gates.prior, bond, physical)

    def absorb(self, site: GateSequence, bond: Sequence[int], qubit: int) -> None:
        """U_D, on the qubit that holds the site."""
        self.apply(site, [*bond, qubit])
        if self._postselect:
            self._steps.append(Gate("postselect", (qubit,)))

    def read_out(self, gates: ClassifierGates, bond: Sequence[int], physical: int) -> list[Gate]:
        """U_C and the measurements, which end the program."""
        self.emit(gates.readout, bond, physical)
        qubits = [physical, *reversed(bond)]
        if gates.label_qubits > len(qubits):
            raise ValueError(f"{gates.n_classes} classes do not fit on {len(qubits)} qubits: use a larger χ.")
        if self._postselect:
            self._steps += [Gate("postselect", (qubit,)) for qubit in qubits[gates.label_qubits :]]
        self._steps += [Gate("label", (qubit,)) for qubit in qubits[: gates.label_qubits]]
        return _without_unseen_rotations(self._steps)


def _without_unseen_rotations(steps: list[Gate]) -> list[Gate]:
    """Drop what acts on a qubit alone between its last real use and its next reset or the end."""
    kept: list[Gate] = []
    needed: set[int] = set()
    for step in reversed(steps):
        if step.name in ("ry", "rz", "reset") and step.qubits[0] not in needed:
            continue
        kept.append(step)
        needed = needed - set(step.qubits) if step.name == "reset" else needed | set(step.qubits)
    return kept[::-1]


def sequence_steps(sequence: GateSequence) -> list[Gate]:
    if sequence.first.ndim != 2:
        raise ValueError("Expected one gate sequence but got a stack of them: pick one from `sequence.unstack()`.")
    # Angles stay as they are: wrapping one would flip the sign of the matrix.
    return [gate for gate in sequence.gates() if len(gate.qubits) == 2 or abs(gate.angle) > NEGLIGIBLE_ANGLE]


def product_steps(gates: ClassifierGates, state: Complex[np.ndarray, "sites 2"], postselect: bool) -> list[Gate]:
    bond, physical = range(gates.bond_qubits), gates.bond_qubits
    program = _Builder(postselect=postselect)
    program.prior(gates, bond, physical)
    for site, amplitudes in zip(gates.sites.unstack()[::-1], state[::-1], strict=True):
        program.prepare(physical, amplitudes)
        program.absorb(site, bond, physical)
    return program.read_out(gates, bond, physical)


def register_steps(gates: ClassifierGates, postselect: bool) -> list[Gate]:
    physical = gates.window + gates.bond_qubits
    bond = range(gates.window, physical)
    program = _Builder(postselect=postselect)
    program.prior(gates, bond, physical)
    for data, site in reversed(list(enumerate(gates.sites.unstack()))):
        program.absorb(site, bond, data)
    return program.read_out(gates, bond, physical)


def imps_steps(gates: ClassifierGates, source: SourceGates, physical_qubits: int, postselect: bool) -> list[Gate]:
    bond, physical = range(gates.bond_qubits), gates.bond_qubits
    source_bond = range(physical + 1, physical + source.cell.n_qubits)
    emitter = physical if physical_qubits == 1 else source_bond.stop
    cell, sites = source.cell.unstack(), gates.sites.unstack()
    program = _Builder(postselect=postselect)
    program.prior(gates, bond, physical)
    program.apply(source.boundary, source_bond)
    for j in reversed(range(gates.window + source.burn_in)):
        program.emit(cell[j % len(cell)], source_bond, emitter)
        if j < gates.window:
            program.absorb(sites[j], bond, emitter)
    return program.read_out(gates, bond, physical)
