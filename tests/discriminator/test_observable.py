"""The circuit's observable against Cirq's unitary, for a complex circuit with no mirror symmetry."""

from itertools import product

import cirq
import numpy as np
import pytest

from support.circuit_cases import random_classifier, random_state
from support.compile import tensors
from support.dense_states import dense_observable
from support.oracles import complex_normal, pauli_string
from tndisc import circuits, discriminator, tn_core
from tndisc.discriminator import _observable


def cirq_observable(gates, answer):
    """V† Π V, where V is the circuit with its ancillas in |0>, and Π projects the label qubits on the answer."""
    circuit = circuits.register_circuit(gates)
    qubits = sorted(circuit.all_qubits())
    measured = {op.gate.key: qubits.index(op.qubits[0]) for op in circuit.all_operations() if cirq.is_measurement(op)}
    unitary = cirq.Circuit(op for op in circuit.all_operations() if cirq.has_unitary(op)).unitary(qubits, qubits)
    index = np.arange(len(unitary))
    label = sum((index >> len(qubits) - 1 - axis & 1) << int(key[-1]) for key, axis in measured.items())
    kept = unitary[label == answer, :: 2 ** (len(qubits) - gates.window)]
    return kept.conj().T @ kept


def test_the_leading_strings_are_those_of_the_dense_observable():
    gates = random_classifier(0, bond=2, window=4, blocks=4, burn_in=0, n_classes=3)
    dense = cirq_observable(gates, 2)
    np.testing.assert_allclose(dense_observable(discriminator.observable(gates, 4), 2), dense, atol=1e-12)
    strings = map("".join, product("IXYZ", repeat=4))
    exact = {string: np.trace(dense @ pauli_string(string)).real / 16 for string in strings}
    found = discriminator.leading_strings(gates, 2, 12)
    assert list(found) == sorted(exact, key=lambda string: -abs(exact[string]))[:12]
    assert found == pytest.approx({string: exact[string] for string in found})


def test_a_narrow_beam_still_finds_the_largest_strings(monkeypatch):
    gates = random_classifier(0, bond=2, window=4, blocks=4, burn_in=0, n_classes=3)
    expected = discriminator.leading_strings(gates, 2, 3)
    monkeypatch.setattr(_observable, "_BEAM", 24)
    assert discriminator.leading_strings(gates, 2, 3) == pytest.approx(expected)


def test_a_window_of_forty_sites():
    gates = random_classifier(1, window=40, burn_in=0)
    states = random_state(2, 3, 40, 2)
    found = discriminator.leading_strings(gates, 0, 4096)
    summed = discriminator.string_expectations(list(found), states, np.eye(3)) @ list(found.values())
    np.testing.assert_allclose(summed, discriminator.probabilities(gates, states)[:, 0], atol=0.02)


def test_the_tensors_observable_is_a_ratio():
    model, (state,) = discriminator.Tensors(*tensors(0, 2, "u3-cnot"), 1), random_state(1, 1, 3, 2)
    found, vector = discriminator.observable(model, 3), np.kron(state[0], np.kron(state[1], state[2]))
    first, passed = (
        vector.conj() @ dense_observable(o, 0) @ vector for o in (found, found._replace(left=[found.norm]))
    )
    assert first / passed == pytest.approx(float(discriminator.probabilities(model, state[None])[0, 0]))


def test_string_expectations_in_a_window():
    isometries = np.linalg.qr(complex_normal(0, 3, 6, 3))[0].reshape(3, 3, 2, 3)
    window = tn_core.Window(isometries, np.diag([0.5, 0.3, 0.2]).astype(complex))
    strings = ["XYZ", "IYI", "YYX", "ZII", "III"]
    expected = [np.trace(tn_core.density_matrix(window) @ pauli_string(string)).real for string in strings]
    found = discriminator.string_expectations(strings, discriminator.stack_windows([window]), [1.0])
    np.testing.assert_allclose(found, expected, atol=1e-12)
