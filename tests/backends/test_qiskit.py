"""Standard OpenQASM 3 in Qiskit's own reader and simulator. `nox -s peers` installs them."""

import numpy as np
import pytest

from support.circuit_cases import oracle, random_classifier, random_state
from tndisc.backends import export_circuit
from tndisc.circuits import product_circuit


@pytest.mark.parametrize("gate_set", ["ry-cnot", "u3-cnot", "native"])
@pytest.mark.parametrize("fresh", [False, True])
def test_qiskit_gives_the_models_probabilities(gate_set, fresh):
    pytest.importorskip("qiskit_qasm3_import")
    from qiskit import qasm3
    from qiskit.quantum_info import DensityMatrix, Statevector

    gates, sites = random_classifier(4, n_classes=4, gate_set=gate_set), random_state(5, 3, 2)
    circuit = qasm3.loads(export_circuit(gates, "qasm3-standard", comment="0 = AFM", fresh_qubits=fresh))
    measured = {
        circuit.find_bit(step.clbits[0]).index: circuit.find_bit(step.qubits[0]).index
        for step in circuit.get_instructions("measure")
    }
    state = Statevector(sites[0])
    for amplitudes in [*sites[1:], *[[1, 0]] * (circuit.num_qubits - 3)]:
        state = state.expand(Statevector(amplitudes))
    final = DensityMatrix(state).evolve(circuit.remove_final_measurements(inplace=False))
    found = final.probabilities([measured[0], measured[1]])
    np.testing.assert_allclose(found, oracle(product_circuit(gates, sites)), atol=1e-9)
