"""Synthesised circuits in H-series gates, in one sweep.

This gives the gates of TKET's rebase and `SquashRzPhasedX`, which take ten times as long on symbolic angles that these
circuits do not have. The rotations on a qubit are multiplied until its next other gate, and then written as one
PhasedX and one Rz. The Rz commutes with ZZPhase, so it joins the next product, and is written only where a wire ends.
"""

import cmath
import math

import cirq
from pytket.circuit import Bit, Circuit, Qubit

# The matrix [[a, -b*], [b, a*]] of SU(2), as (a, b).
_Rotation = tuple[complex, complex]

_PLAIN = {cirq.Ry, cirq.Rz, cirq.ZZPowGate, cirq.IdentityGate, cirq.ResetChannel, cirq.MeasurementGate}
_NEGLIGIBLE = 1e-11  # in half-turns, as all angles here; it is TKET's own tolerance


def is_synthesised(circuit: cirq.AbstractCircuit) -> bool:
    """Whether the circuit has only the gates that `tndisc.circuits` writes."""
    return all(type(op.gate) in _PLAIN or op.gate is cirq.CNOT for op in circuit.all_operations())


def squash(circuit: cirq.AbstractCircuit) -> Circuit:
    """The native form of a circuit that `is_synthesised`, is on `LineQubit`s and has no free symbol."""
    compiled = Circuit(1 + max((qubit.x for qubit in circuit.all_qubits()), default=-1))  # type: ignore[attr-defined]
    pending: list[_Rotation] = [(1, 0)] * compiled.n_qubits

    def turn(qubit: int, rotation: _Rotation) -> None:
        (a, b), (c, d) = rotation, pending[qubit]
        pending[qubit] = a * c - b.conjugate() * d, b * c + a.conjugate() * d

    def write(qubit: int, *, with_rz: bool) -> None:
        tilt, axis, z = _angles(pending[qubit])
        if tilt > _NEGLIGIBLE:
            compiled.PhasedX(tilt, axis, qubit)
        pending[qubit] = (1, 0) if with_rz else _rz(z)
        if with_rz and abs(math.remainder(z, 2)) > _NEGLIGIBLE:
            compiled.Rz(z, qubit)
        elif with_rz:
            compiled.add_phase(round(z / 2))  # a whole turn is a sign

    def entangle(angle: float, first: int, second: int) -> None:
        write(first, with_rz=False)
        write(second, with_rz=False)
        compiled.ZZPhase(angle, first, second)

    for operation in circuit.all_operations():
        gate, qubits = operation.gate, [qubit.x for qubit in operation.qubits]  # type: ignore[attr-defined]
        if isinstance(gate, cirq.Ry | cirq.Rz):
            turn(qubits[0], (_ry if isinstance(gate, cirq.Ry) else _rz)(float(gate.exponent)))
        elif gate is cirq.CNOT:
            control, target = qubits
            turn(target, _ry(-0.5))
            entangle(0.5, control, target)
            turn(control, _rz(-0.5))
            turn(target, _rz(-0.5))
            turn(target, _ry(0.5))
            compiled.add_phase(-0.25)
        elif isinstance(gate, cirq.ZZPowGate):
            entangle(float(gate.exponent), *qubits)
        elif isinstance(gate, cirq.ResetChannel):
            write(qubits[0], with_rz=True)
            compiled.Reset(qubits[0])
        elif isinstance(gate, cirq.MeasurementGate):
            write(qubits[0], with_rz=True)
            compiled.add_bit(bit := Bit("label", int(gate.key.removeprefix("label_"))))
            compiled.Measure(Qubit(qubits[0]), bit)
    for qubit in range(compiled.n_qubits):
        write(qubit, with_rz=True)
    return compiled


def _ry(angle: float) -> _Rotation:
    return math.cos(math.pi * angle / 2), math.sin(math.pi * angle / 2)


def _rz(angle: float) -> _Rotation:
    return cmath.exp(-0.5j * math.pi * angle), 0


def _angles(rotation: _Rotation) -> tuple[float, float, float]:
    """The rotation as PhasedX(tilt, axis), then Rz(z). A tilt of a half-turn leaves z free: this is TKET's choice."""
    a, b = rotation
    tilt = 2 * math.atan2(abs(b), abs(a)) / math.pi
    z = -2 * cmath.phase(a if tilt < 1 - _NEGLIGIBLE else 1j * b) / math.pi
    return tilt, cmath.phase(1j * b) / math.pi - z / 2, z
