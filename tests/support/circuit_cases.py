"""Random classifiers and sources, and Cirq's own simulator as the oracle for their circuits."""

import cirq
import numpy as np

from tndisc.compile import ClassifierGates, GateSequence, SourceGates, stack

ANGLES = {"ry-cnot": (1, 2), "u3-cnot": (3, 6), "native": (3, 7)}


def random_sequence(rng, qubits, blocks, gate_set="u3-cnot"):
    """Its first entangler joins the last qubit to another, so that no site goes unread."""
    blocks = blocks if qubits > 1 else 0
    pairs = np.array([rng.choice(qubits, 2, replace=False) for _ in range(blocks)], dtype=int).reshape(blocks, 2)
    if blocks:
        pairs[0] = qubits - 1, rng.integers(qubits - 1)
    rotation, block = ANGLES[gate_set]
    return GateSequence(pairs, rng.uniform(-4, 4, (qubits, rotation)), rng.uniform(-4, 4, (blocks, block)), gate_set)


def random_classifier(seed, *, bond=1, window=3, blocks=2, burn_in=1, n_classes=2, gate_set="u3-cnot"):
    rng = np.random.default_rng(seed)

    def sequence(qubits, size=blocks):
        return random_sequence(rng, qubits, size, gate_set)

    sites = stack([sequence(bond + 1, blocks + site % 2) for site in range(window)])
    prior = sequence(bond + 1) if burn_in else None
    return ClassifierGates(sequence(bond, 1), prior, sites, sequence(bond + 1), burn_in, n_classes)


def random_source(seed, *, bond=1, cell=2, blocks=2, burn_in=1, gate_set="u3-cnot"):
    rng = np.random.default_rng(seed)
    cells = stack([random_sequence(rng, bond + 1, blocks, gate_set) for _ in range(cell)])
    return SourceGates(random_sequence(rng, bond, 1, gate_set), cells, burn_in)


def random_state(seed, *shape):
    """Complex amplitudes, normalised along the last axis."""
    rng = np.random.default_rng(seed)
    state = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    return state / np.linalg.norm(state, axis=-1, keepdims=True)


def oracle(circuit, initial_state=None, qubits=None):
    """The joint probability of each label and of passing postselection, by `cirq.DensityMatrixSimulator`."""
    qubits = list(qubits or sorted(circuit.all_qubits()))
    labels, operations = {}, []
    for op in circuit.all_operations():
        if not cirq.is_measurement(op):
            operations.append(op)
        elif op.gate.key.startswith("label"):
            labels[int(op.gate.key.rpartition("_")[2])] = qubits.index(op.qubits[0])
        else:
            operations.append(cirq.KrausChannel([np.diag([1.0, 0.0])]).on(*op.qubits))
    start = 0
    if initial_state is not None:
        start = np.kron(initial_state, np.eye(2 ** len(qubits) // len(initial_state))[0])
    # The default settings drift under repeated resets.
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    rho = simulator.simulate(cirq.Circuit(operations), qubit_order=qubits, initial_state=start).final_density_matrix
    index = np.arange(len(rho))
    values = sum((index >> (len(qubits) - 1 - axis) & 1) << bit for bit, axis in labels.items())
    return np.bincount(values, np.diag(rho).real)


def assert_within_shot_noise(counts, probabilities, sigmas=4):
    shots = counts.sum()
    spread = np.sqrt(shots * probabilities * (1 - probabilities))
    assert np.all(np.abs(counts - shots * probabilities) <= sigmas * spread + 1), (counts, shots * probabilities)
