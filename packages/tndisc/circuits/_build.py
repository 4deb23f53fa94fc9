"""Cirq circuits of the discriminator, for each kind of input.

Circuits act on `LineQubit`s and hold only what pytket-cirq converts. Bit i of the class is measured under the key
`label_i`, bit 0 being the least significant. With `postselect=True` a circuit is the paper's Fig. 3b: it also measures
`post_0`, `post_1`, ..., and a run counts only if all of those are 0.
"""

import cirq
import numpy as np
from jaxtyping import ArrayLike, Inexact

from tndisc.compile import ClassifierGates, GateSequence, HasGates, SourceGates, gates_of

from ._convert import from_gates
from ._program import imps_steps, product_steps, register_steps, sequence_steps


def sequence_circuit(sequence: GateSequence) -> cirq.Circuit:
    """One gate sequence, with no measurement. Its `unitary()` is the sequence's matrix."""
    return from_gates(sequence_steps(sequence), range(sequence.n_qubits))


def product_circuit(
    gates: ClassifierGates | HasGates, state: Inexact[ArrayLike, "sites 2"], *, postselect: bool = False
) -> cirq.Circuit:
    """The classifier on a product state (Fig. 2), each site prepared in turn on the one physical qubit.

    Args:
        gates: The classifier. Its bond qubits come first, and the physical qubit last.
        state: The two amplitudes of each site, leftmost site first.
        postselect: Whether to add the measurements of Fig. 3b.
    """
    gates = gates_of(gates)
    amplitudes = np.asarray(state, dtype=complex)
    if amplitudes.shape != (gates.window, 2):
        raise ValueError(f"`state` must have the shape ({gates.window}, 2), one row a site, not {amplitudes.shape}.")
    if not (np.isfinite(amplitudes).all() and amplitudes.any(axis=1).all()):
        raise ValueError("Each row of `state` must hold two finite amplitudes that are not both 0.")
    return from_gates(product_steps(gates, amplitudes, postselect))


def register_circuit(gates: ClassifierGates | HasGates, *, postselect: bool = False) -> cirq.Circuit:
    """The classifier on whatever state qubits 0 to L - 1 hold. The bond qubits and one more work qubit follow them.

    U_D acts on each data qubit where it is, so the circuit has exactly `gates.two_qubit_gates` two-qubit gates.
    """
    gates = gates_of(gates)
    return from_gates(register_steps(gates, postselect), range(gates.window + gates.bond_qubits + 1))


def imps_circuit(
    gates: ClassifierGates | HasGates, source: SourceGates, *, physical_qubits: int = 1, postselect: bool = False
) -> cirq.Circuit:
    """The classifier on a window of an infinite MPS, which `source` emits one site at a time (Fig. 4).

    Args:
        gates: The classifier. Its bond qubits and its physical qubit come first, then the source's bond qubits.
        source: The state to classify.
        physical_qubits: With 2, the source has its own physical qubit, the last, and both burn-ins run side by side.
        postselect: Whether to add the measurements of Fig. 3b.
    """
    if physical_qubits not in (1, 2):
        raise ValueError(f"`physical_qubits` must be 1 (shared) or 2 (the source has its own), not {physical_qubits}.")
    return from_gates(imps_steps(gates_of(gates), source, physical_qubits, postselect))


def diagram(circuit: cirq.Circuit) -> str:
    """The circuit as text, one line a qubit, with angles to two digits."""
    return circuit.to_text_diagram(precision=2)
