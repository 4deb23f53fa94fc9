"""OpenQASM 2 that any reader takes: only gates of the original qelib1.inc, and angles to the last bit."""

import itertools

import numpy as np

from tndisc.compile import ClassifierGates, GateSequence

from ._program import Step, register_steps, sequence_steps

# The original qelib1.inc has no `rzz`, and later ones do: a gate of our own under another name suits both.
_ZZ = "gate zz(theta) a,b { cx a,b; rz(theta) b; cx a,b; }"


def classifier_qasm(gates: ClassifierGates, *, comment: str = "") -> str:
    """`register_circuit(gates)`: `data` holds the state, `work` starts at 0, `label` is the class, bit 0 lowest."""
    registers = {"data": gates.window, "work": gates.bond_qubits + 1}
    return _qasm(register_steps(gates, postselect=False), registers, gates.label_qubits, comment)


def sequence_qasm(sequence: GateSequence, *, comment: str = "") -> str:
    """One gate sequence on `qreg q`, q[0] being the most significant bit of its matrix's row index."""
    return _qasm(sequence_steps(sequence), {"q": sequence.n_qubits}, 0, comment)


def qasm_comment(text: str) -> str:
    """Text as whole comment lines in printable ASCII, so that nothing in it can become a statement."""
    escaped = (
        "".join(char if " " <= char <= "~" else char.encode("unicode_escape").decode() for char in line)
        for line in text.splitlines()
    )
    return "".join(f"// {line}\n" for line in escaped)


def _qasm(steps: list[Step], registers: dict[str, int], label_bits: int, comment: str) -> str:
    names = [f"{name}[{index}]" for name, size in registers.items() for index in range(size)]
    lines = [_ZZ] if any(step.name == "zz" for step in steps) else []
    lines += [f"qreg {name}[{size}];" for name, size in registers.items()]
    lines += [f"creg label[{label_bits}];"] if label_bits else []
    bits = itertools.count()
    for step in steps:
        qubits = ",".join(names[qubit] for qubit in step.qubits)
        if step.name == "label":
            lines.append(f"measure {qubits} -> label[{next(bits)}];")
        elif step.name in ("cx", "reset"):
            lines.append(f"{step.name} {qubits};")
        else:  # The grammar wants a decimal point, which `repr(1e-05)` lacks.
            lines.append(f"{step.name}({np.format_float_positional(step.angle, trim='0')}) {qubits};")
    return 'OPENQASM 2.0;\ninclude "qelib1.inc";\n' + qasm_comment(comment) + "\n".join(lines) + "\n"
