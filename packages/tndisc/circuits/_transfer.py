"""A circuit and its noise as a short list of Pauli transfer matrices.

A state is held as its expectations of I, X, Y and Z on each qubit. These are real, a gate is a real matrix on them,
depolarising noise is diagonal, and discarding a qubit is taking its I component.
"""

import functools
import math
from collections import defaultdict
from typing import NamedTuple

import cirq
import numpy as np
from jaxtyping import Complex, Float

from tndisc._common.noise import NoiseModel

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
ZERO = np.array([1.0, 0.0, 0.0, 1.0])
_ONE = np.array([1.0, 0.0, 0.0, -1.0])
_IDENTITY = np.eye(4)
_RESET = np.outer(ZERO, _IDENTITY[0])
_BASES = {2: PAULIS.reshape(4, 4), 4: np.einsum("aij,bkl->abikjl", PAULIS, PAULIS).reshape(16, 16)}


class PairMap(NamedTuple):
    """A two-qubit gate with its noise and all that happened to either qubit alone since its previous such gate."""

    qubits: tuple[cirq.Qid, ...]
    matrix: Float[np.ndarray, "16 16"]


class Network(NamedTuple):
    """A circuit, ready to contract.

    Attributes:
        maps: In an order in which they can act.
        effects: For each qubit, the rows that close its wire: two for a label bit, one otherwise.
        labels: The qubits of the label, least significant first.
        observed: Those and the postselected qubits: what cannot reach one of them cannot matter.
    """

    maps: list[PairMap]
    effects: dict[cirq.Qid, Float[np.ndarray, "outcomes 4"]]
    labels: list[cirq.Qid]
    observed: set[cirq.Qid]


def to_network(circuit: cirq.AbstractCircuit, noise: NoiseModel) -> Network:
    qubits = circuit.all_qubits()
    pending = dict.fromkeys(qubits, _IDENTITY)  # What each qubit has undergone since its last two-qubit gate.
    layer: dict[cirq.Qid, int] = defaultdict(int)
    fresh = set(qubits)  # These are prepared when needed, so they do not wait.
    maps: list[PairMap] = []
    labels: dict[str, cirq.Qid] = {}
    postselected: set[cirq.Qid] = set()
    wrong_0, wrong_1 = noise.readout
    reads = np.array([[1 - wrong_0, wrong_1], [wrong_0, 1 - wrong_1]])
    keep_zero = (reads[0, 0] * np.outer(ZERO, ZERO) + reads[0, 1] * np.outer(_ONE, _ONE)) / 2

    def disturb(qubit: cirq.Qid, matrix: np.ndarray) -> None:
        pending[qubit] = matrix @ pending[qubit]
        for other in qubits - {qubit, *labels.values()} if noise.crosstalk else ():
            pending[other] = _depolarising(noise.crosstalk, 2) * pending[other]

    for operation in circuit.all_operations():
        gate, targets = operation.gate, operation.qubits
        if labels and any(qubit in targets for qubit in labels.values()):
            raise ValueError(f"{operation} acts on a qubit after its label was measured: measure labels last.")
        if isinstance(gate, cirq.MeasurementGate):
            if _is_label(gate, labels):
                labels[gate.key] = targets[0]
            else:
                disturb(targets[0], keep_zero)
                postselected.add(targets[0])
        elif isinstance(gate, cirq.ResetChannel):
            disturb(targets[0], _RESET)
            fresh.add(targets[0])
        elif gate is not None and len(targets) == 1:
            pending[targets[0]] = _noisy_gate(gate, noise) @ pending[targets[0]]
        elif gate is not None and len(targets) == 2:
            now = 1 + max(layer[qubit] for qubit in targets)
            before = []
            for qubit in targets:
                before.append(_dephasing(noise.memory, 1 if qubit in fresh else now - layer[qubit]) * pending[qubit])
                pending[qubit], layer[qubit] = _IDENTITY, now
            fresh.difference_update(targets)
            maps.append(PairMap(targets, _noisy_gate(gate, noise) @ _kron(*before)))
        else:
            raise ValueError(f"Cannot simulate {operation}: decompose it into gates on one or two qubits.")

    keys = [f"label_{bit}" for bit in range(len(labels))]
    if not labels or set(keys) != set(labels):
        raise ValueError(f"A circuit must measure label_0, label_1, ... with no gap; this one has {sorted(labels)}.")
    readout = reads @ np.array([ZERO, _ONE]) / 2
    effects = {q: (readout if q in labels.values() else _IDENTITY[:1]) @ pending[q] for q in qubits}
    return Network(maps, effects, [labels[key] for key in keys], {*labels.values(), *postselected})


def _is_label(gate: cirq.MeasurementGate, seen: dict[str, cirq.Qid]) -> bool:
    plain = gate.num_qubits() == 1 and not any(gate.invert_mask) and not gate.confusion_map
    if not plain or gate.key in seen or not gate.key.startswith(("label_", "post_")):
        raise ValueError(
            f"Cannot simulate the measurement {gate.key!r}: measure one qubit under each key, label_i or post_i, with "
            "no invert mask or confusion map."
        )
    return gate.key.startswith("label_")


def _noisy_gate(gate: cirq.Gate, noise: NoiseModel) -> Float[np.ndarray, "paulis paulis"]:
    stretch = math.pi * (1 + noise.over_rotation)
    if isinstance(gate, cirq.ZPowGate):
        return _turn((0.0, 0.0, 1.0), math.pi * float(gate.exponent))
    if isinstance(gate, cirq.IdentityGate):
        return np.eye(4 ** gate.num_qubits())
    if isinstance(gate, cirq.XPowGate | cirq.YPowGate | cirq.PhasedXPowGate):
        phase = math.pi * float(getattr(gate, "phase_exponent", 0.5 * isinstance(gate, cirq.YPowGate)))
        matrix = _turn((math.cos(phase), math.sin(phase), 0.0), stretch * float(gate.exponent))
    elif isinstance(gate, cirq.ZZPowGate):
        matrix = _zz(stretch * float(gate.exponent))
    else:
        matrix = _any_gate(gate)
    dimension = math.isqrt(len(matrix))
    return _depolarising(noise.one_qubit if dimension == 2 else noise.two_qubit, dimension) * matrix


def _turn(axis: tuple[float, float, float], angle: float) -> Float[np.ndarray, "4 4"]:
    """Rodrigues' rotation of the Bloch vector, written out because `cirq.unitary` would be most of the run time."""
    (x, y, z), c, s = axis, math.cos(angle), math.sin(angle)
    t = 1 - c
    return np.array(
        [
            [1, 0, 0, 0],
            [0, t * x * x + c, t * x * y - s * z, t * x * z + s * y],
            [0, t * x * y + s * z, t * y * y + c, t * y * z - s * x],
            [0, t * x * z - s * y, t * y * z + s * x, t * z * z + c],
        ]
    )


@functools.lru_cache(maxsize=256)
def _zz(angle: float) -> Float[np.ndarray, "16 16"]:
    return _transfer_matrix(np.diag(np.exp(-0.5j * angle * np.array([1, -1, -1, 1]))))


@functools.lru_cache(maxsize=256)
def _any_gate(gate: cirq.Gate) -> Float[np.ndarray, "paulis paulis"]:
    if not cirq.has_unitary(gate):
        raise ValueError(f"Cannot simulate {gate}, which is no unitary gate: describe noise with a NoiseModel.")
    return _transfer_matrix(cirq.unitary(gate))


def _transfer_matrix(unitary: Complex[np.ndarray, "dim dim"]) -> Float[np.ndarray, "paulis paulis"]:
    basis = _BASES[len(unitary)]
    return (basis.conj() @ _kron(unitary, unitary.conj()) @ basis.T).real / len(unitary)


@functools.lru_cache(maxsize=64)
def _depolarising(infidelity: float, dimension: int) -> Float[np.ndarray, "paulis 1"]:
    """The factor on each Pauli expectation."""
    return np.array([[1.0]] + [[1 - infidelity * dimension / (dimension - 1)]] * (dimension**2 - 1))


@functools.lru_cache(maxsize=256)
def _dephasing(infidelity: float, layers: int) -> Float[np.ndarray, "4 1"]:
    """The factor on each Pauli expectation, after so many layers of waiting."""
    coherence = (1 - 3 * infidelity) ** layers
    return np.array([[1], [coherence], [coherence], [1]])


def _kron(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`np.kron` for square matrices, at a fifth of its overhead."""
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), -1)
