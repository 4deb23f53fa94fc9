"""The classifier as a file for another tool or machine."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import cirq

    from tndisc.compile import ClassifierGates, HasGates

EXPORT_FORMATS = ("qasm", "cirq", "tket", "quantinuum", "ionq")
QASM_FORMATS = {"qasm": 2, "qasm3": 3}  # Their versions of OpenQASM. Both can be exported, and run by `offline`.


def export_circuit(
    gates: ClassifierGates | HasGates,
    format: str,
    *,
    comment: str = "",
    sites: Sequence[str] = (),
    fresh_qubits: bool = False,
) -> str:
    """The text of `register_circuit(gates)`: the first L qubits hold the state to classify, and the rest start at 0.

    The text of each compiled format is read back and checked against the circuit, on complex entangled states.

    Args:
        gates: The classifier.
        format: `qasm` (OpenQASM 2), `qasm3` (OpenQASM 3 as Amazon Braket takes it), `qasm3-standard` (as Qiskit and
            Cirq take it), `cirq` (for `cirq.read_json`), `tket` (JSON for `Circuit.from_dict`, in H-series gates),
            `quantinuum` (the same in OpenQASM with hqslib1.inc) or `ionq` (the JSON body of a job;
            `metadata.label_qubits` says where the label is, least significant bit first).
        comment: Kept as a comment, as the circuit's name (`tket`) or as metadata (`ionq`). Cirq has no place for it.
        sites: The name of the site that each data qubit holds. They join the comment; in `cirq` they are circuit tags.
        fresh_qubits: Give each reset a further qubit instead, for machines without reset. `ionq` always does.
    """
    if format not in (formats := dict.fromkeys([*QASM_FORMATS, "qasm3-standard", *EXPORT_FORMATS])):
        raise ValueError(f"Unknown circuit format {format!r}: choose from {', '.join(formats)}.")
    import cirq

    from tndisc.circuits import circuit_qasm, classifier_qasm, register_circuit
    from tndisc.compile import gates_of
    from tndisc.hw_ionq import unroll_resets

    gates = gates_of(gates)
    site_lines = [f"qubit {qubit}: {site}" for qubit, site in enumerate(sites)]
    comment = "\n".join(filter(None, [comment, *site_lines]))
    if format == "qasm" and not fresh_qubits:
        return classifier_qasm(gates, comment=comment)
    circuit = unroll_resets(register_circuit(gates)) if fresh_qubits else register_circuit(gates)
    registers = {"data": gates.window, "work": len(circuit.all_qubits()) - gates.window}
    if format == "qasm":
        return circuit_qasm(circuit, registers=registers, comment=comment)
    if format == "qasm3-standard":
        return circuit_qasm(circuit, version=3, standard=True, registers=registers, comment=comment)
    if format == "qasm3":  # Braket's machines take one register.
        layout = f"q[0] to q[{gates.window - 1}] hold the state to classify, and the others start at 0"
        return circuit_qasm(circuit, version=3, comment=f"{layout}\n{comment}")
    if format == "cirq":
        return f"{cirq.to_json(circuit.with_tags(*site_lines))}\n"
    if format == "ionq":
        text, read_back = _ionq(circuit, comment)
    else:
        text, read_back = _quantinuum(circuit, registers, comment, as_json=format == "tket")
    _check(circuit, read_back, gates.window, "cirq-ionq" if format == "ionq" else "TKET")
    return text


def _quantinuum(
    circuit: cirq.Circuit, registers: dict[str, int], comment: str, *, as_json: bool
) -> tuple[str, cirq.Circuit]:
    from pytket.circuit import Circuit
    from pytket.qasm import circuit_from_qasm_str

    from tndisc.circuits import qasm_comment
    from tndisc.hw_quantinuum import compile_native, native_qasm, to_cirq

    compiled = compile_native(circuit)
    if as_json:
        text = json.dumps(compiled.to_dict() | ({"name": comment} if comment else {})) + "\n"
        return text, to_cirq(Circuit.from_dict(json.loads(text)))
    header, include, body = native_qasm(compiled, registers=registers).partition('include "hqslib1.inc";\n')
    text = header + include + qasm_comment(comment) + body
    return text, to_cirq(circuit_from_qasm_str(text))


def _ionq(circuit: cirq.Circuit, comment: str) -> tuple[str, cirq.Circuit]:
    from tndisc.hw_ionq import serialise, to_cirq

    program = serialise(circuit)
    metadata = {"label_qubits": ",".join(map(str, program.label_qubits))} | ({"comment": comment} if comment else {})
    text = json.dumps({"type": "ionq.circuit.v1", "input": program.input, "metadata": metadata}) + "\n"
    return text, to_cirq(program._replace(input=json.loads(text)["input"]))


def _check(source: cirq.Circuit, compiled: cirq.Circuit, window: int, compiler: str) -> None:
    """Compare on random matrix product states, made in the order they are read so that any window can be simulated."""
    import cirq
    from scipy.stats import unitary_group

    from ._checks import check_same

    random, data = np.random.default_rng(0), cirq.LineQubit.range(window)[::-1]
    for _ in range(3):
        state = cirq.Circuit(
            cirq.MatrixGate(unitary_group.rvs(2 ** len(pair), random_state=random)).on(*pair)
            for pair in (data[site : site + 2] for site in range(window))
        )
        check_same(state + source, state + compiled, compiler)
