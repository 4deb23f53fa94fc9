"""Exact label probabilities of a circuit with resets, postselection and noise.

A qubit enters the state at its first two-qubit gate and leaves after its last, and every gate acts as late as it can.
Time and memory thus grow with the qubits in use at once, not with those the circuit names.
"""

from collections import Counter, defaultdict

import cirq
import numpy as np
from jaxtyping import ArrayLike, Float, Inexact

from tndisc._common.noise import NoiseModel

from ._transfer import PAULIS, ZERO, Network, PairMap, to_network

MAX_LIVE_QUBITS = 12  # 4^12 numbers are 134 MB.


def label_probabilities(
    circuit: cirq.AbstractCircuit,
    *,
    noise: NoiseModel | None = None,
    initial_state: Inexact[ArrayLike, " amplitudes"] | None = None,
) -> Float[np.ndarray, " labels"]:
    """The probability of each value of the label; for a postselected circuit, among the runs that count.

    Args:
        circuit: Gates on one or two qubits, resets, and one-qubit measurements keyed `label_i` or `post_i`.
        noise: Applied to the gates as they stand: compile the circuit first to have a machine's noise.
        initial_state: A state vector of the first qubits, qubit 0 most significant. All others start in |0>.
    """
    weights = _weights(circuit, noise, initial_state)
    if not weights.any():
        raise ValueError("No run of this circuit passes its postselection, so its label has no distribution.")
    return weights / weights.sum()


def acceptance(
    circuit: cirq.AbstractCircuit,
    *,
    noise: NoiseModel | None = None,
    initial_state: Inexact[ArrayLike, " amplitudes"] | None = None,
) -> float:
    """The fraction of runs that pass postselection. The arguments are those of `label_probabilities`."""
    return float(_weights(circuit, noise, initial_state).sum())


def _weights(
    circuit: cirq.AbstractCircuit, noise: NoiseModel | None, initial_state: ArrayLike | None
) -> Float[np.ndarray, " labels"]:
    """The joint probability of passing postselection and reading each label."""
    if cirq.is_parameterized(circuit):
        raise ValueError("The circuit has free symbols: give them values with `cirq.resolve_parameters`.")
    network = to_network(circuit, noise or NoiseModel())
    maps = _as_late_as_possible(network)
    uses = Counter(qubit for pair in maps for qubit in pair.qubits)
    state = _State(np.ones(()) if initial_state is None else _pauli_expectations(initial_state))

    def close(qubit: cirq.Qid) -> None:
        if not uses[qubit] and qubit not in network.labels:
            state.discard(qubit, network.effects.get(qubit, np.eye(1, 4)))

    for qubit in sorted({*state.qubits, *network.observed}):
        close(qubit)
    for qubits, matrix in maps:
        state.apply(qubits, matrix)
        uses.subtract(qubits)
        for qubit in qubits:
            close(qubit)
    for qubit in network.labels:  # Each moves to the front, so the last and most significant ends up first.
        state.apply((qubit,), network.effects[qubit])
    return np.maximum(state.tensor.ravel(), 0)


def _as_late_as_possible(network: Network) -> list[PairMap]:
    """The maps that can reach a measurement, those furthest from it first."""
    distance: dict[cirq.Qid, int] = dict.fromkeys(network.observed, 0)
    layers: dict[int, list[PairMap]] = defaultdict(list)
    for pair in reversed(network.maps):
        if reached := [distance[qubit] for qubit in pair.qubits if qubit in distance]:
            layers[max(reached)].append(pair)
            distance.update(dict.fromkeys(pair.qubits, max(reached) + 1))
    return [pair for depth in sorted(layers, reverse=True) for pair in layers[depth]]


class _State:
    """Pauli expectations of the qubits in use, one axis a qubit."""

    def __init__(self, tensor: Float[np.ndarray, "*qubits"]) -> None:
        self.tensor = tensor
        self.qubits: list[cirq.Qid] = list(cirq.LineQubit.range(tensor.ndim))

    def apply(self, qubits: tuple[cirq.Qid, ...], matrix: Float[np.ndarray, "out in"]) -> None:
        """Act on some qubits, whose axes become the first."""
        for qubit in qubits:
            if qubit not in self.qubits:
                _check_size(len(self.qubits) + 1)
                self.tensor, self.qubits = np.multiply.outer(ZERO, self.tensor), [qubit, *self.qubits]
        front = [self.qubits.index(qubit) for qubit in qubits]
        order = front + [axis for axis in range(len(self.qubits)) if axis not in front]
        moved = self.tensor.transpose(order)
        self.tensor = (matrix @ moved.reshape(matrix.shape[1], -1)).reshape(-1, *moved.shape[1:])
        self.qubits = [self.qubits[axis] for axis in order]

    def discard(self, qubit: cirq.Qid, effect: Float[np.ndarray, "1 4"]) -> None:
        self.apply((qubit,), effect)
        self.tensor, self.qubits = self.tensor[0], self.qubits[1:]


def _pauli_expectations(initial_state: ArrayLike) -> Float[np.ndarray, "*qubits"]:
    vector = np.asarray(initial_state, dtype=complex)
    n = vector.size.bit_length() - 1
    if vector.ndim != 1 or vector.size != 2**n or not abs(np.linalg.norm(vector) - 1) < 1e-6:
        raise ValueError(
            "`initial_state` must be a vector of 2^n amplitudes with norm 1, not one with the shape "
            f"{vector.shape} and the norm {np.linalg.norm(vector):.6g}."
        )
    _check_size(n)
    tensor = np.outer(vector, vector.conj()).reshape((2,) * 2 * n)
    for remaining in range(n, 0, -1):
        tensor = np.tensordot(tensor, PAULIS, ([0, remaining], [2, 1]))
    return tensor.real


def _check_size(live: int) -> None:
    if live > MAX_LIVE_QUBITS:
        raise ValueError(
            f"This simulation needs more than {MAX_LIVE_QUBITS} qubits at once, which would not fit in memory: give "
            "the input site by site, with `product_circuit` or `imps_circuit`."
        )
