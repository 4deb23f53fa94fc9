"""Qiskit's exact decomposition of isometries, transpiled to U and CNOT at its highest optimisation level."""

import json
import sys
import time

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import Isometry
from qiskit.quantum_info import Operator


def synthesise(target: np.ndarray) -> dict[str, float]:
    # Qiskit's ancilla is the most significant qubit of the input, not the least: rotate the output's bits to match.
    rows, columns = target.shape
    target = target.reshape(columns, rows // columns, columns).swapaxes(0, 1).reshape(rows, columns)
    began = time.perf_counter()
    circuit = QuantumCircuit(rows.bit_length() - 1)
    circuit.append(Isometry(target, 0, 0), circuit.qubits)
    circuit = transpile(
        circuit, basis_gates=["u", "cx"], optimization_level=3, seed_transpiler=0, qubits_initially_zero=False
    )
    seconds = time.perf_counter() - began
    residual = 2 * columns - 2 * abs(np.vdot(Operator.from_circuit(circuit).data[:, :columns], target))
    return {"cnots": circuit.count_ops().get("cx", 0), "seconds": seconds, "residual": residual}


def main() -> None:
    request = json.load(sys.stdin)
    targets = np.array(request["real"]) + 1j * np.array(request["imag"])
    synthesise(targets[0])  # to load the transpiler's passes
    print(json.dumps({"runs": [synthesise(target) for target in targets]}))


if __name__ == "__main__":
    main()
