"""Between Cirq circuits and flat lists of `tndisc.compile.Gate`."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence

import cirq

from tndisc.compile import Gate


def from_gates(gates: Sequence[Gate], register: Iterable[int] = ()) -> cirq.Circuit:
    """The gates in Cirq. Idle qubits of `register` get an identity, without which a circuit would not have them."""
    keys = {"label": map("label_{}".format, itertools.count()), "postselect": map("post_{}".format, itertools.count())}
    operations = [
        cirq.measure(*map(cirq.LineQubit, qubits), key=next(keys[name]))
        if name in keys
        else _operation(name, tuple(qubits), float(angle))
        for name, qubits, angle in gates
    ]
    idle = set(register) - {qubit for gate in gates for qubit in gate.qubits}
    return cirq.Circuit(cirq.I.on_each(map(cirq.LineQubit, sorted(idle))), operations)


# The circuits of a scan have most operations in common, and Cirq is slow to make, hash and compare new ones.
@functools.lru_cache(maxsize=4096)
def _operation(name: str, qubits: tuple[int, ...], angle: float) -> cirq.Operation:
    gate: cirq.Gate
    match name:
        case "ry":
            gate = cirq.ry(angle)
        case "rz":
            gate = cirq.rz(angle)
        case "cx":
            gate = cirq.CNOT
        case "zz":
            gate = cirq.ZZPowGate(exponent=angle / math.pi, global_shift=-0.5)
        case "reset":
            gate = cirq.ResetChannel()
        case _:
            raise ValueError(f"Unknown gate {name!r}: choose from ry, rz, cx, zz, reset, label and postselect.")
    return gate.on(*map(cirq.LineQubit, qubits))


def to_gates(circuit: cirq.AbstractCircuit) -> list[Gate]:
    """The inverse of `from_gates`, up to a global phase. The label's measurements come last, bit 0 first.

    Args:
        circuit: On `LineQubit`s: any one-qubit gates, CNOTs, powers of ZZ, resets, and one-qubit measurements keyed
            `label_i` or `post_i`.
    """
    gates: list[Gate] = []
    labels: dict[str, tuple[int, ...]] = {}
    for operation in circuit.all_operations():
        gate, qubits = operation.gate, tuple(getattr(qubit, "x", -1) for qubit in operation.qubits)
        if min(qubits, default=-1) < 0 or any(label[0] in qubits for label in labels.values()):
            raise ValueError(
                f"Cannot convert {operation}: use LineQubit(0), LineQubit(1), ..., and measure labels last."
            )
        if isinstance(gate, cirq.MeasurementGate) and gate == cirq.MeasurementGate(1, gate.key):
            if gate.key.startswith("post_"):
                gates.append(Gate("postselect", qubits))
            else:
                labels[gate.key] = qubits
        else:
            gates += _decomposed(operation, qubits)
    keys = [f"label_{bit}" for bit in range(len(labels))]
    if set(keys) != set(labels):
        raise ValueError(f"A circuit must measure label_0, label_1, ... with no gap; this one has {sorted(labels)}.")
    return gates + [Gate("label", labels[key]) for key in keys]


def _decomposed(operation: cirq.Operation, qubits: tuple[int, ...]) -> list[Gate]:
    gate = operation.gate
    if isinstance(gate, cirq.ResetChannel):
        return [Gate("reset", qubits)]
    if isinstance(gate, cirq.IdentityGate):
        return []
    if gate == cirq.CNOT:
        return [Gate("cx", qubits)]
    if isinstance(gate, cirq.YPowGate | cirq.ZPowGate | cirq.ZZPowGate) and not cirq.is_parameterized(gate):
        angle = math.pi * float(gate.exponent)
        return [Gate("ry" if isinstance(gate, cirq.YPowGate) else "zz" if len(qubits) == 2 else "rz", qubits, angle)]
    if len(qubits) == 1 and cirq.has_unitary(operation):
        first, tilt, last = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(operation))
        return [Gate("rz", qubits, first), Gate("ry", qubits, tilt), Gate("rz", qubits, last)]
    raise ValueError(f"Cannot convert {operation}: decompose it into rotations and CNOTs, with no free symbol.")
