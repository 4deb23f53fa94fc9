import re

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

from support.circuit_cases import oracle, random_classifier, random_sequence, random_state
from tndisc.circuits import classifier_qasm, label_probabilities, register_circuit, sequence_circuit, sequence_qasm
from tndisc.compile import ClassifierGates, GateSequence, identity, stack


@pytest.mark.parametrize("gate_set", ["ry-cnot", "u3-cnot", "native"])
def test_another_reader_gets_the_same_classifier(gate_set):
    gates, state = random_classifier(0, burn_in=2, n_classes=4, gate_set=gate_set), random_state(1, 8)
    text = classifier_qasm(gates)
    assert "qreg data[3];\nqreg work[2];\ncreg label[2];" in text
    statements = set(re.findall(r"^[a-zA-Z]+", text, re.MULTILINE))
    assert statements <= {"OPENQASM", "include", "gate", "qreg", "creg", "ry", "rz", "cx", "zz", "reset", "measure"}
    expected = label_probabilities(register_circuit(gates), initial_state=state)
    np.testing.assert_allclose(oracle(circuit_from_qasm(text), state), expected, atol=1e-12)


@pytest.mark.parametrize("gate_set", ["ry-cnot", "native"])
def test_another_reader_gets_the_same_matrix(gate_set):
    sequence = random_sequence(np.random.default_rng(2), 3, 4, gate_set)
    read = circuit_from_qasm(sequence_qasm(sequence))
    cirq.testing.assert_allclose_up_to_global_phase(read.unitary(), sequence_circuit(sequence).unitary(), atol=1e-12)


def test_angles_are_exact_and_have_a_decimal_point():
    angles = [1e-05, 3.0, -0.1234567890123456789]
    text = sequence_qasm(GateSequence(np.zeros((0, 2), int), np.array(angles)[:, None], np.zeros((0, 2))))
    assert [float(angle) for angle in re.findall(r"ry\((-?\d+\.\d+)\)", text)] == angles


def test_a_comment_stays_a_comment():
    gates = random_classifier(3)
    text = classifier_qasm(gates, comment="AFM\nx data[0];\rx data[1];\u2028x data[2];\0 χ")
    assert text.isascii()
    assert "\0" not in text
    assert [line for line in text.splitlines() if not line.startswith("//")] == classifier_qasm(gates).splitlines()


def test_a_site_that_the_circuit_ignores_is_still_there_for_a_reader():
    idle = ClassifierGates(None, None, stack([identity(2)] * 3), identity(2))
    assert len(circuit_from_qasm(classifier_qasm(idle)).all_qubits()) == 5
    assert len(circuit_from_qasm(sequence_qasm(identity(3))).all_qubits()) == 3
