"""OpenQASM with angles to the last bit.

Version 2 holds only gates of the original qelib1.inc, so that any reader takes it. Version 3 has two forms: the
standard one, with stdgates.inc, and Amazon Braket's, with no include and its own `cnot` and `zz`.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import cirq
import numpy as np

from tndisc.compile import ClassifierGates, Gate, GateSequence, HasGates, gates_of

from ._convert import to_gates
from ._program import register_steps, sequence_steps

# The original qelib1.inc has no `rzz`, and later ones do: a gate of our own under another name suits both.
_ZZ = "gate zz(theta) a,b { cx a,b; rz(theta) b; cx a,b; }"


class _Dialect(NamedTuple):
    header: str
    qubits: str = "qubit[{size}] {name};"
    bits: str = "bit[{size}] label;"
    label: str = "label[{bit}] = measure {qubit};"
    cx: str = "cx"
    has_zz: bool = False


_VERSION_2 = _Dialect(
    'OPENQASM 2.0;\ninclude "qelib1.inc";\n',
    qubits="qreg {name}[{size}];",
    bits="creg label[{size}];",
    label="measure {qubit} -> label[{bit}];",
)
_VERSION_3 = _Dialect('OPENQASM 3.0;\ninclude "stdgates.inc";\n')
_BRAKET = _Dialect("OPENQASM 3.0;\n", cx="cnot", has_zz=True)


def classifier_qasm(gates: ClassifierGates | HasGates, *, comment: str = "") -> str:
    """`register_circuit(gates)`: `data` holds the state, `work` starts at 0, `label` is the class, bit 0 lowest."""
    gates = gates_of(gates)
    registers = {"data": gates.window, "work": gates.bond_qubits + 1}
    steps = _on_every_qubit(register_steps(gates, postselect=False), sum(registers.values()))
    return _qasm(steps, registers, comment)


def sequence_qasm(sequence: GateSequence, *, comment: str = "") -> str:
    """One gate sequence on `qreg q`, q[0] being the most significant bit of its matrix's row index."""
    return _qasm(_on_every_qubit(sequence_steps(sequence), sequence.n_qubits), {"q": sequence.n_qubits}, comment)


def circuit_qasm(
    circuit: cirq.AbstractCircuit,
    *,
    version: int = 2,
    standard: bool = False,
    registers: Mapping[str, int] | None = None,
    comment: str = "",
) -> str:
    """Any circuit of this package without postselection. The register `label` gets the class, bit 0 lowest.

    Args:
        circuit: As for `to_gates`.
        version: 2, or 3 for the form that Amazon Braket takes.
        standard: Write version 3 in its standard form, which Qiskit and Cirq read.
        registers: The names and sizes of the quantum registers, in the order of the qubits; by default one, `q`.
        comment: Written at the top.
    """
    steps = to_gates(circuit)
    if version not in (2, 3):
        raise ValueError(f"OpenQASM has the versions 2 and 3, not {version!r}.")
    if any(step.name == "postselect" for step in steps):
        raise ValueError("A postselected circuit cannot be written as OpenQASM: build it with `postselect=False`.")
    width = 1 + max((getattr(qubit, "x", 0) for qubit in circuit.all_qubits()), default=0)
    if registers is not None and sum(registers.values()) < width:
        raise ValueError(f"The registers hold {sum(registers.values())} qubits, and the circuit has {width}.")
    if standard:
        steps = _on_every_qubit(steps, sum((registers or {"q": width}).values()))
    dialect = _VERSION_2 if version == 2 else _VERSION_3 if standard else _BRAKET
    return _qasm(steps, registers or {"q": width}, comment, dialect)


def qasm_comment(text: str) -> str:
    """Text as whole comment lines in printable ASCII, so that nothing in it can become a statement."""
    escaped = (
        "".join(char if " " <= char <= "~" else char.encode("unicode_escape").decode() for char in line)
        for line in text.splitlines()
    )
    return "".join(f"// {line}\n" for line in escaped)


def _on_every_qubit(steps: list[Gate], qubits: int) -> list[Gate]:
    """Cirq's reader drops a qubit that no gate touches, which would shift the others. So each gets a null rotation."""
    idle = sorted(set(range(qubits)) - {qubit for step in steps for qubit in step.qubits})
    return [*(Gate("ry", (qubit,), 0.0) for qubit in idle), *steps]


def _qasm(steps: list[Gate], registers: Mapping[str, int], comment: str, dialect: _Dialect = _VERSION_2) -> str:
    names = [f"{name}[{index}]" for name, size in registers.items() for index in range(size)]
    label_bits, bits = sum(step.name == "label" for step in steps), itertools.count()
    lines = [_ZZ] if not dialect.has_zz and any(step.name == "zz" for step in steps) else []
    lines += [dialect.qubits.format(name=name, size=size) for name, size in registers.items()]
    lines += [dialect.bits.format(size=label_bits)] if label_bits else []
    for step in steps:
        qubits = ",".join(names[qubit] for qubit in step.qubits)
        if step.name == "label":
            lines.append(dialect.label.format(qubit=qubits, bit=next(bits)))
        elif step.name in ("cx", "reset"):
            lines.append(f"{dialect.cx if step.name == 'cx' else 'reset'} {qubits};")
        else:  # The grammar wants a decimal point, which `repr(1e-05)` lacks.
            lines.append(f"{step.name}({np.format_float_positional(step.angle, trim='0')}) {qubits};")
    return dialect.header + qasm_comment(comment) + "\n".join(lines) + "\n"
