"""Random targets, and Cirq as the independent judge of gate sequences."""

import cirq
import numpy as np
from scipy.stats import ortho_group, unitary_group

from tndisc.compile import GateSequence

GATE_SETS = ["ry-cnot", "u3-cnot", "native"]


def isometry(seed, rows, columns, gate_set="ry-cnot"):
    group = ortho_group if gate_set == "ry-cnot" else unitary_group
    return group.rvs(rows, random_state=np.random.default_rng(seed))[:, :columns]


def tensors(seed, chi, gate_set="ry-cnot", classes=2):
    """Random R, G, D and C."""
    return (
        isometry([seed, 0], chi, 1, gate_set)[:, 0],
        isometry([seed, 1], 2 * chi, chi, gate_set).reshape(chi, 2, chi),
        isometry([seed, 2], 2 * chi, chi, gate_set).reshape(chi, 2, chi).T,
        isometry([seed, 3], chi, classes, gate_set),
    )


def random_sequence(seed, pairs, n_qubits, gate_set):
    rng = np.random.default_rng(seed)
    rotation, block = {"ry-cnot": (1, 2), "u3-cnot": (3, 6), "native": (3, 7)}[gate_set]
    first, blocks = rng.uniform(-7, 7, (n_qubits, rotation)), rng.uniform(-7, 7, (len(pairs), block))
    return GateSequence(np.array(pairs, int).reshape(-1, 2), first, blocks, gate_set)


def cirq_unitary(sequence):
    makers = {
        "ry": cirq.ry,
        "rz": cirq.rz,
        "cx": lambda _: cirq.CNOT,
        "zz": lambda angle: cirq.ZZPowGate(exponent=angle / np.pi, global_shift=-0.5),
    }
    qubits = cirq.LineQubit.range(sequence.n_qubits)
    operations = [makers[name](angle).on(*(qubits[q] for q in on)) for name, on, angle in sequence.gates()]
    return cirq.Circuit(operations).unitary(qubit_order=qubits)


def distance(sequence, target):
    """The squared Frobenius distance; up to a global phase, except for Ry and CNOT."""
    target = np.reshape(target, (len(target), -1))
    image = cirq_unitary(sequence)[:, :: len(target) // target.shape[1]]
    phase = 1 if sequence.gate_set == "ry-cnot" else np.exp(1j * np.angle(np.vdot(image, target)))
    return np.sum(np.abs(phase * image - target) ** 2)


def circuit_tensors(result, classes):
    """The R, G, D and C that a compiled classifier's circuits have when they are postselected."""
    parts = result.boundary, result.prior, result.site, result.readout
    boundary, prior, site, readout = (cirq_unitary(part.sequence) for part in parts)
    chi = len(boundary)
    return (
        boundary[:, 0],
        prior[:, ::2].reshape(chi, 2, chi),
        site[::2].reshape(chi, chi, 2).transpose(0, 2, 1),
        readout[:classes, ::2].T,
    )


def class_probabilities(R, G, D, C, sites):
    bond = np.outer(R, R.conj())
    for _ in range(2):
        bond = np.einsum("aib,bc,dic->ad", G, bond, G.conj())
    for site in sites:
        step = np.einsum("i,aib->ab", site, D)
        bond = step @ bond @ step.conj().T
    weights = np.einsum("al,ab,bl->l", C, bond, C.conj()).real
    return weights / weights.sum()
