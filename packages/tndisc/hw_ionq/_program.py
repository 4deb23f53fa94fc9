"""A circuit as IonQ takes it: no resets, every qubit measured at the end, and JSON."""

import math
from typing import Any, NamedTuple

import cirq

_FIXED = {
    **{"x": cirq.X, "y": cirq.Y, "z": cirq.Z, "h": cirq.H, "cnot": cirq.CNOT, "swap": cirq.SWAP},
    **{"s": cirq.S, "si": cirq.S**-1, "t": cirq.T, "ti": cirq.T**-1, "v": cirq.X**0.5, "vi": cirq.X**-0.5},
}
_TURNING = {"rx": cirq.X, "ry": cirq.Y, "rz": cirq.Z, "xx": cirq.XX, "yy": cirq.YY, "zz": cirq.ZZ}


class Program(NamedTuple):
    """A serialised circuit.

    Attributes:
        input: The `input` of an IonQ job: `gateset`, `qubits` and `circuit`.
        label_qubits: The qubits that hold the label, least significant first.
        fresh_qubits: How many of the qubits stand in for resets.
    """

    input: dict[str, Any]
    label_qubits: tuple[int, ...]
    fresh_qubits: int


def unroll_resets(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """The same probabilities with no reset: a qubit that is used again after one moves to a new qubit, at the end."""
    if not all(isinstance(qubit, cirq.LineQubit) and qubit.x >= 0 for qubit in circuit.all_qubits()):
        raise ValueError("IonQ takes circuits on LineQubit(0), LineQubit(1), ... only.")
    width = _width(circuit)
    current: dict[cirq.Qid, cirq.Qid] = {}
    spent: set[cirq.Qid] = set()
    operations = []
    for operation in circuit.all_operations():
        if isinstance(operation.gate, cirq.ResetChannel):
            spent.update(operation.qubits)
            continue
        for qubit in operation.qubits:
            if qubit in spent:
                spent.remove(qubit)
                current[qubit], width = cirq.LineQubit(width), width + 1
        operations.append(operation.with_qubits(*(current.get(qubit, qubit) for qubit in operation.qubits)))
    return cirq.Circuit(operations)


def serialise(circuit: cirq.AbstractCircuit) -> Program:
    """Unroll a circuit that measures `label_0`, `label_1`, ... and write it in IonQ's abstract (`qis`) gates."""
    from cirq_ionq import Serializer

    unrolled = unroll_resets(circuit)
    measured = [op for op in unrolled.all_operations() if isinstance(op.gate, cirq.MeasurementGate)]
    keys = [f"label_{bit}" for bit in range(len(measured))]
    labels = {
        key: op.qubits[0] for op in measured for key in keys if op == cirq.measure(op.qubits[0], key=key)
    }  # Equality leaves out invert masks and confusion maps, which the serialiser would drop.
    if not keys or len(labels) != len(keys) or not unrolled.are_all_measurements_terminal():
        raise ValueError(
            "A circuit for IonQ must end by measuring one qubit under each of the keys label_0, label_1, ..., with no "
            "invert mask, and measure nothing else (so no postselection)."
        )
    gates = cirq.Circuit(op for op in unrolled.all_operations() if not isinstance(op.gate, cirq.IdentityGate))
    written = Serializer().serialize_single_circuit(gates).input["circuit"]
    # cirq-ionq and IonQ's other clients disagree on how a native ZZ is written, so native gates are never sent.
    if any(gate["gate"] not in _FIXED | _TURNING or "phase" in gate for gate in written):
        raise ValueError("Send IonQ rotations and CNOTs, not its native gates or Pauli string phasors.")
    label_qubits = tuple(_index(labels[key]) for key in keys)
    width = _width(unrolled)
    return Program({"gateset": "qis", "qubits": width, "circuit": written}, label_qubits, width - _width(circuit))


def to_cirq(program: Program) -> cirq.Circuit:
    """Read the JSON back, so that what is sent can be checked against its source."""
    operations = []
    for gate in program.input["circuit"]:
        name = gate["gate"]
        qubits = gate["targets"] if "targets" in gate else (gate["control"], gate["target"])
        action = _FIXED[name] if name in _FIXED else _TURNING[name] ** (gate["rotation"] / math.pi)
        operations.append(action.on(*map(cirq.LineQubit, qubits)))
    labels = [cirq.measure(cirq.LineQubit(q), key=f"label_{bit}") for bit, q in enumerate(program.label_qubits)]
    return cirq.Circuit(operations, labels)


def _index(qubit: cirq.Qid) -> int:
    assert isinstance(qubit, cirq.LineQubit)
    return qubit.x


def _width(circuit: cirq.AbstractCircuit) -> int:
    return 1 + max(map(_index, circuit.all_qubits()), default=-1)
