import cirq
import jax
import numpy as np
import pytest

from support.compile import GATE_SETS, cirq_unitary, isometry, random_sequence
from tndisc.compile import (
    ClassifierGates,
    Gate,
    GateSequence,
    evolve,
    identity,
    inverse,
    pad,
    stack,
    unitary,
    with_gate,
    without_gate,
)

PAIRS = [(0, 2), (2, 1), (1, 1), (1, 0), (0, 2)]  # both directions, a gap, and padding with angles of its own


@pytest.mark.parametrize("gate_set", GATE_SETS)
def test_unitary_agrees_with_cirq(gate_set):
    sequence = random_sequence(0, PAIRS, 3, gate_set)
    matrix = jax.jit(unitary)(sequence)
    np.testing.assert_allclose(matrix, cirq_unitary(sequence), atol=1e-12)
    assert np.iscomplexobj(matrix) == (gate_set != "ry-cnot")
    assert sequence.two_qubit_gates == 4


def test_gradient_agrees_with_differences_of_cirq_matrices():
    sequence, direction = random_sequence(1, PAIRS, 3, "native"), random_sequence(2, PAIRS, 3, "native")
    weights = np.exp(1j * np.arange(64).reshape(8, 8) ** 2)

    def overlap(step, matrix):
        first, blocks = sequence.first + step * direction.first, sequence.blocks + step * direction.blocks
        return (matrix(GateSequence(sequence.pairs, first, blocks, "native")) * weights).sum().real

    difference = (overlap(1e-6, cirq_unitary) - overlap(-1e-6, cirq_unitary)) / 2e-6
    assert jax.jit(jax.grad(lambda step: overlap(step, unitary)))(0.0) == pytest.approx(difference, rel=1e-6)


def test_evolve_agrees_with_cirq_under_depolarising_noise():
    sequence, qubits, infidelity = random_sequence(3, PAIRS, 3, "u3-cnot"), cirq.LineQubit.range(3), 0.05
    circuit = cirq.Circuit()
    for name, on, angle in sequence.gates():
        on = [qubits[qubit] for qubit in on]
        if name == "cx":
            circuit += [cirq.CNOT(*on), cirq.depolarize(infidelity * 5 / 4, n_qubits=2).on(*on)]
        else:
            circuit += getattr(cirq, name)(angle).on(*on)
    state = isometry(0, 8, 1, "u3-cnot")
    density = state @ state.conj().T
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    expected = simulator.simulate(circuit, initial_state=density.copy()).final_density_matrix
    np.testing.assert_allclose(jax.jit(evolve)(sequence, density[..., None], infidelity)[..., 0], expected, atol=1e-12)


@pytest.mark.parametrize("gate_set", GATE_SETS)
def test_identity_does_nothing(gate_set):
    np.testing.assert_allclose(cirq_unitary(identity(2, gate_set)), np.eye(4), atol=1e-12)


def test_a_stack_keeps_each_circuit():
    sequences = [random_sequence(seed, PAIRS[:length], 3, "u3-cnot") for seed, length in enumerate([2, 0, 5])]
    stacked = stack(sequences)
    assert stacked.two_qubit_gates == 6
    assert [sequence.gates() for sequence in stacked.unstack()] == [sequence.gates() for sequence in sequences]
    matrices = jax.jit(jax.vmap(unitary))(pad(stacked, 7))
    np.testing.assert_allclose(matrices, [cirq_unitary(sequence) for sequence in sequences], atol=1e-12)


def test_gates_are_listed_in_the_order_they_act():
    sequence = GateSequence(np.array([[1, 0]]), np.array([[0.1], [0.2]]), np.array([[0.3, 0.4]]))
    assert sequence.gates() == [
        Gate("ry", (0,), 0.1),
        Gate("ry", (1,), 0.2),
        Gate("cx", (1, 0)),
        Gate("ry", (1,), 0.3),
        Gate("ry", (0,), 0.4),
    ]


def test_a_classifier_counts_the_gates_of_one_run():
    one, two = random_sequence(0, [(0, 1)], 2, "ry-cnot"), random_sequence(0, PAIRS[:2], 3, "ry-cnot")
    gates = ClassifierGates(one, two, stack([two] * 5), two, burn_in=3, n_classes=3)
    assert (gates.window, gates.bond_qubits, gates.label_qubits) == (5, 2, 2)
    assert gates.two_qubit_gates == 1 + 3 * 2 + 5 * 2 + 2
    assert ClassifierGates(None, None, stack([two]), two).two_qubit_gates == 4


@pytest.mark.parametrize("gate_set", GATE_SETS)
@pytest.mark.parametrize("length", [0, 1, 5])
def test_inverse_undoes_a_sequence(gate_set, length):
    sequence = random_sequence(length, PAIRS[:length], 4, gate_set)
    product = cirq_unitary(inverse(sequence)) @ cirq_unitary(sequence)
    phase = 1 if gate_set == "ry-cnot" else product[0, 0]
    np.testing.assert_allclose(product, phase * np.eye(16), atol=1e-12)
    assert inverse(sequence).pairs.tolist() == [[a, b] for a, b in PAIRS[:length][::-1] if a != b]


@pytest.mark.parametrize("gate_set", GATE_SETS)
def test_a_gate_added_twice_cancels_and_one_added_can_be_removed(gate_set):
    sequence, rng = random_sequence(0, PAIRS, 3, gate_set), np.random.default_rng(0)
    once, twice = (with_gate(sequence, 2, (2, 0), rng, twice=twice) for twice in (False, True))
    assert (once.two_qubit_gates, twice.two_qubit_gates) == (5, 6)
    edits = once, twice, without_gate(once, 2)
    overlaps = [abs(np.vdot(cirq_unitary(sequence), cirq_unitary(edited))) / 8 for edited in edits]
    assert (overlaps[0] < 0.95) == (gate_set != "native")
    assert overlaps[1:] == pytest.approx([1, 1])


def test_inverse_refuses_a_stack():
    with pytest.raises(ValueError, match="unstack"):
        inverse(stack([random_sequence(0, PAIRS, 3, "native")] * 2))


@pytest.mark.parametrize("gate_set", GATE_SETS)
def test_forward_and_second_derivatives_agree_with_differences_of_cirq_matrices(gate_set):
    sequence, direction = (random_sequence(seed, PAIRS, 3, gate_set) for seed in (1, 2))

    def moved(step):
        first, blocks = sequence.first + step * direction.first, sequence.blocks + step * direction.blocks
        return GateSequence(sequence.pairs, first, blocks, gate_set)

    def slope(step):
        return jax.jvp(lambda x: unitary(moved(x)), (step,), (1.0,))[1]

    first, second = jax.jit(lambda step: jax.jvp(slope, (step,), (1.0,)))(0.0)
    below, here, above = (cirq_unitary(moved(step)) for step in (-1e-4, 0, 1e-4))
    np.testing.assert_allclose(first, (above - below) / 2e-4, atol=1e-4)
    np.testing.assert_allclose(second, (above - 2 * here + below) / 1e-8, atol=1e-3)
