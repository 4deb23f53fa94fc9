"""Gate sequences as array data, so that a new structure is no new trace.

A sequence is one rotation on every qubit, then blocks: an entangler, and a rotation on each of its two qubits.

    q0 ─R───●─R─────────
    q1 ─R───X─R───X─R───        qubit 0 is the most significant bit of a matrix index
    q2 ─R─────────●─R───
"""

from typing import Literal, NamedTuple, Self

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float, Int

GateSet = Literal["ry-cnot", "u3-cnot", "native"]

# A rotation is Ry(a) in `ry-cnot`; otherwise Rz(a), then Ry(b), then Rz(c). A native block ends with its ZZ angle.
ROTATION_ANGLES: dict[str, int] = {"ry-cnot": 1, "u3-cnot": 3, "native": 3}
BLOCK_ANGLES: dict[str, int] = {"ry-cnot": 2, "u3-cnot": 6, "native": 7}


class Gate(NamedTuple):
    """One gate: `ry`, `rz` and `zz` are exp(-i angle P / 2); `cx` has its control first and no angle.

    A whole circuit (`tndisc.circuits.to_gates`) also has resets, and measurements of the label or for postselection.
    """

    name: Literal["ry", "rz", "cx", "zz", "reset", "label", "postselect"]
    qubits: tuple[int, ...]
    angle: float = 0.0


class GateSequence(eqx.Module):
    """A circuit on a few qubits. Leading axes on all three arrays make a stack of sequences.

    Attributes:
        pairs: The (control, target) of each block. A block whose two qubits are equal is padding: it does nothing,
            whatever its angles.
        first: The angles of the opening rotation on each qubit.
        blocks: The angles of each block: the control's rotation, the target's, then the ZZ angle if there is one.
    """

    pairs: Int[Array | np.ndarray, "*stack blocks 2"]
    first: Float[Array | np.ndarray, "*stack qubits rotation_angles"]
    blocks: Float[Array | np.ndarray, "*stack blocks block_angles"]
    gate_set: GateSet = eqx.field(static=True, default="ry-cnot")

    @property
    def n_qubits(self) -> int:
        return self.first.shape[-2]

    @property
    def two_qubit_gates(self) -> int:
        """The number of entanglers, summed over a stack."""
        pairs = np.asarray(self.pairs)
        return int(np.sum(pairs[..., 0] != pairs[..., 1]))

    def unstack(self) -> list[Self]:
        """The sequences along the first axis of a stack."""
        return [jax.tree.map(lambda x, i=i: np.asarray(x)[i], self) for i in range(self.first.shape[0])]

    def gates(self) -> list[Gate]:
        """The gates in the order they act, without padding."""
        size = ROTATION_ANGLES[self.gate_set]
        gates = [gate for qubit, angles in enumerate(self.first.tolist()) for gate in _rotation(qubit, angles)]
        for (control, target), angles in zip(self.pairs.tolist(), self.blocks.tolist(), strict=True):
            if control != target:
                pair = (control, target)
                gates.append(Gate("zz", pair, angles[-1]) if self.gate_set == "native" else Gate("cx", pair))
                gates += _rotation(control, angles[:size]) + _rotation(target, angles[size : 2 * size])
        return gates


def _rotation(qubit: int, angles: list[float]) -> list[Gate]:
    if len(angles) == 1:
        return [Gate("ry", (qubit,), angles[0])]
    return [Gate("rz", (qubit,), angles[0]), Gate("ry", (qubit,), angles[1]), Gate("rz", (qubit,), angles[2])]


def check_gate_set(gate_set: str) -> None:
    if gate_set not in BLOCK_ANGLES:
        raise ValueError(f"Unknown gate set {gate_set!r}: choose from {', '.join(BLOCK_ANGLES)}.")


def pad(sequence: GateSequence, blocks: int) -> GateSequence:
    """The same circuit (or stack of them) with padding appended, up to `blocks` blocks."""
    widths = [(0, 0)] * (sequence.pairs.ndim - 2) + [(0, blocks - sequence.pairs.shape[-2]), (0, 0)]
    return GateSequence(
        np.pad(sequence.pairs, widths), sequence.first, np.pad(sequence.blocks, widths), sequence.gate_set
    )


def stack(sequences: list[GateSequence]) -> GateSequence:
    """Sequences on the same qubits as one stack, padded to the longest."""
    longest = max(sequence.pairs.shape[-2] for sequence in sequences)
    return jax.tree.map(lambda *xs: np.stack(xs), *(pad(sequence, longest) for sequence in sequences))


def identity(n_qubits: int, gate_set: GateSet = "ry-cnot") -> GateSequence:
    """The sequence with no blocks and all angles zero."""
    check_gate_set(gate_set)
    first, blocks = np.zeros((n_qubits, ROTATION_ANGLES[gate_set])), np.zeros((0, BLOCK_ANGLES[gate_set]))
    return GateSequence(np.zeros((0, 2), np.int32), first, blocks, gate_set)
