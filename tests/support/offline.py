"""A provider for the backend `offline`, made of Cirq's reader of OpenQASM 2 and its simulator."""

import json
import re

import numpy as np
from cirq.contrib.qasm_import import circuit_from_qasm

from support.circuit_cases import oracle

_FROM_BRAKET = [
    (r"OPENQASM 3.0;", 'OPENQASM 2.0;\ninclude "qelib1.inc";\ngate zz(t) a,b { cx a,b; rz(t) b; cx a,b; }'),
    (r"qubit\[(\d+)\] q;", r"qreg q[\1];"),
    (r"bit\[(\d+)\] label;", r"creg label[\1];"),
    (r"(label\[\d+\]) = measure (.*);", r"measure \2 -> \1;"),
    (r"cnot ", "cx "),
]


def read_qasm(text):
    for pattern, replacement in _FROM_BRAKET:
        text = re.sub(pattern, replacement, text)
    return circuit_from_qasm(text)


def answer(folder, seed=0):
    """Write the counts of every circuit that has none."""
    random = np.random.default_rng(seed)
    for id, entry in json.loads((folder / "circuits.json").read_text())["circuits"].items():
        if not (path := folder / "counts" / f"{id}.json").exists():
            chances = oracle(read_qasm((folder / "circuits" / f"{id}.qasm").read_text())).clip(0)
            counts, bits = random.multinomial(entry["shots"], chances / chances.sum()), len(entry["label_qubits"])
            path.write_text(json.dumps({f"{label:0{bits}b}": int(n) for label, n in enumerate(counts) if n}))
