import functools

import cirq
import numpy as np
import pytest

from support.circuit_cases import oracle, random_classifier, random_sequence, random_source, random_state
from tndisc.circuits import (
    acceptance,
    diagram,
    imps_circuit,
    label_probabilities,
    product_circuit,
    register_circuit,
    sequence_circuit,
)
from tndisc.compile import ClassifierGates, GateSequence, stack, unitary

GATE_SETS = ["ry-cnot", "u3-cnot", "native"]


def count(circuit, kind):
    return sum(isinstance(op.gate, kind) for op in circuit.all_operations())


def by_kraus_operators(gates, state, postselect):
    """The paper's prose as matrices: no circuit, and none of the builder's shortcuts."""
    chi = 2**gates.bond_qubits

    def step(rho, sequence, site, outcomes=(0, 1)):
        kraus = sequence_circuit(sequence).unitary().reshape(chi, 2, chi, 2) @ site
        return sum(kraus[:, i] @ rho @ kraus[:, i].conj().T for i in outcomes)

    start = sequence_circuit(gates.boundary).unitary()[:, 0]
    rho = np.outer(start, start.conj())
    for _ in range(gates.burn_in):
        rho = step(rho, gates.prior, [1, 0])
    for sequence, site in reversed(list(zip(gates.sites.unstack(), state, strict=True))):
        rho = step(rho, sequence, site, (0,) if postselect else (0, 1))
    readout = sequence_circuit(gates.readout).unitary()[:, ::2]
    weights = np.diag(readout @ rho @ readout.conj().T).real.reshape(-1, 2**gates.label_qubits)
    return weights[0] if postselect else weights.sum(axis=0)


@pytest.mark.parametrize("gate_set", GATE_SETS)
def test_a_sequence_keeps_its_matrix_and_its_sign(gate_set):
    sequence = random_sequence(np.random.default_rng(0), 3, 4, gate_set)
    np.testing.assert_allclose(sequence_circuit(sequence).unitary(), unitary(sequence), atol=1e-12)


@pytest.mark.parametrize("postselect", [False, True])
@pytest.mark.parametrize(("gate_set", "n_classes"), [("ry-cnot", 2), ("u3-cnot", 3), ("native", 8)])
def test_product_and_register_circuits_follow_the_paper(gate_set, n_classes, postselect):
    gates = random_classifier(1, bond=2, blocks=3, burn_in=2, n_classes=n_classes, gate_set=gate_set)
    state = random_state(2, 3, 2)
    expected = by_kraus_operators(gates, state, postselect)
    product, register = (
        product_circuit(gates, state, postselect=postselect),
        register_circuit(gates, postselect=postselect),
    )
    np.testing.assert_allclose(oracle(product), expected, atol=1e-12)
    np.testing.assert_allclose(label_probabilities(product), expected / expected.sum(), atol=1e-12)
    assert acceptance(product) == pytest.approx(expected.sum())
    got = label_probabilities(register, initial_state=functools.reduce(np.kron, state))
    np.testing.assert_allclose(got, expected / expected.sum(), atol=1e-12)
    assert sum(len(op.qubits) == 2 for op in register.all_operations()) == gates.two_qubit_gates


@pytest.mark.parametrize("site", [[1, 0], [0, 1], [0, -1j], [1, -1], [-1, 1], [1, 1j], [1j, 1], [-3, -4], [1e-9, 1j]])
def test_every_kind_of_site_is_prepared(site):
    gates, state = random_classifier(3, window=1), np.array([site]) / np.linalg.norm(site)
    expected = by_kraus_operators(gates, state, False)
    np.testing.assert_allclose(label_probabilities(product_circuit(gates, [site])), expected, atol=1e-12)


def test_entangled_registers_agree_with_cirq():
    circuit, state = register_circuit(random_classifier(4, n_classes=4)), random_state(5, 8)
    np.testing.assert_allclose(label_probabilities(circuit, initial_state=state), oracle(circuit, state), atol=1e-12)


@pytest.mark.parametrize("physical_qubits", [1, 2])
def test_a_source_feeds_the_window_it_describes(physical_qubits):
    gates, source = random_classifier(6, n_classes=4), random_source(7, bond=2, blocks=4, cell=3)
    state = sequence_circuit(source.boundary).unitary()[:, :1]  # [bond, sites emitted so far, leftmost first]
    for j in reversed(range(gates.window + source.burn_in)):
        state = (sequence_circuit(source.cell.unstack()[j % 3]).unitary()[:, ::2] @ state).reshape(4, -1)
    pure = state.reshape(4, 8, -1).transpose(0, 2, 1).reshape(-1, 8)
    norms, register = np.linalg.norm(pure, axis=1), register_circuit(gates)
    expected = sum(n**2 * label_probabilities(register, initial_state=v / n) for v, n in zip(pure, norms, strict=True))

    circuit = imps_circuit(gates, source, physical_qubits=physical_qubits)
    assert len(circuit.all_qubits()) == 3 + physical_qubits
    np.testing.assert_allclose(oracle(circuit), expected, atol=1e-12)
    np.testing.assert_allclose(label_probabilities(circuit), expected, atol=1e-12)


def test_long_postselected_windows_keep_their_precision():
    gates, state = random_classifier(8, window=64), random_state(9, 64, 2)
    expected = by_kraus_operators(gates, state, True)
    assert expected.sum() < 1e-15
    got = label_probabilities(product_circuit(gates, state, postselect=True))
    np.testing.assert_allclose(got, expected / expected.sum(), atol=1e-9)


def test_wide_registers_are_simulated_a_few_qubits_at_a_time():
    gates = random_classifier(10, window=64)
    expected = by_kraus_operators(gates, np.tile([1, 0], (64, 1)), False)
    np.testing.assert_allclose(label_probabilities(register_circuit(gates)), expected, atol=1e-12)


def test_nothing_needless_is_paid_for():
    bare = GateSequence(np.array([[1, 0]]), np.array([[0.0], [2 * np.pi]]), np.array([[0.3, 0.0]]))
    readout = GateSequence(np.array([[0, 1]]), np.zeros((2, 1)), np.array([[0.4, 0.5]]))
    circuit = product_circuit(ClassifierGates(None, None, stack([bare] * 3), readout), [[1, 0], [1, -1], [1, 0]])
    assert count(circuit, cirq.ResetChannel) == 3
    assert [op.gate.exponent * np.pi for op in circuit.all_operations() if isinstance(op.gate, cirq.Ry)] == (
        pytest.approx([-np.pi / 2, 0.5])
    )
    assert count(circuit, cirq.Rz) == 0
    assert "label_0" in diagram(circuit)


def test_idle_qubits_stay_in_the_circuit():
    idle = GateSequence(np.zeros((0, 2), int), np.array([[0.0], [0.0], [1.0]]), np.zeros((0, 2)))
    assert sequence_circuit(idle).unitary().shape == (8, 8)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda gates: product_circuit(gates, np.ones((2, 2))), r"shape \(3, 2\)"),
        (lambda gates: product_circuit(gates, np.zeros((3, 2))), "not both 0"),
        (lambda gates: product_circuit(gates, np.full((3, 2), np.nan)), "finite"),
        (lambda gates: imps_circuit(gates, random_source(0), physical_qubits=3), "physical_qubits"),
        (lambda gates: sequence_circuit(gates.sites), "stack"),
        (lambda gates: register_circuit(random_classifier(0, n_classes=5)), "larger χ"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build(random_classifier(0))
