"""Circuits as the compiler edits them, and their conversion to and from gate sequences.

A draft has the layout of a `GateSequence`, with two differences. Its rotations are 2 × 2 matrices, which have no
gimbal lock. Its entangler is diagonal, CZ or ZZ: a CNOT is a CZ between two Ry on its target, so the direction of a
CNOT is nothing to search over.
"""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float, Inexact, Int

from ._sequence import ROTATION_ANGLES, GateSequence, GateSet

Pair = tuple[int, int]

_TO_X = np.array([[1.0, -1.0], [1.0, 1.0]]) / np.sqrt(2)  # Ry(π/2), which turns Z into X
_Y_TO_Z = np.array([[1.0, -1.0j], [-1.0j, 1.0]]) / np.sqrt(2)  # Rx(π/2)


class Draft(NamedTuple):
    """A rotation on every qubit, then blocks: an entangler on a pair, and a rotation on each of its qubits.

    Only `native` reads the angles `zz`.
    """

    pairs: Int[np.ndarray, "blocks 2"]
    first: Inexact[np.ndarray, "qubits 2 2"]
    local: Inexact[np.ndarray, "blocks 2 2 2"]
    zz: Float[np.ndarray, " blocks"]

    @property
    def length(self) -> int:
        return self.pairs.shape[-2]

    def without(self, position: int) -> Self:
        """The draft without one entangler. The rotations that followed it join those before it."""
        draft = self._replace(first=self.first.copy(), local=self.local.copy())
        for qubit, rotation in zip(self.pairs[position].tolist(), self.local[position], strict=True):
            before = draft.rotation_before(position, qubit)
            before[:] = rotation @ before
        keep = np.arange(self.length) != position
        return self._replace(pairs=self.pairs[keep], first=draft.first, local=draft.local[keep], zz=self.zz[keep])

    def with_block(self, position: int, pair: Pair, axes: Inexact[np.ndarray, "2 2 2"], zz: float = 0.0) -> Self:
        """The draft with one more entangler, which acts along the axes that the rotations `axes` turn into z."""

        def insert(array: np.ndarray, value: np.ndarray) -> np.ndarray:
            return np.concatenate([array[:position], value[None], array[position:]])

        draft = self._replace(
            pairs=insert(self.pairs, np.array(pair)),
            first=self.first.copy(),
            local=insert(self.local, _adjoint(axes)),
            zz=insert(self.zz, np.array(zz)),
        )
        for qubit, rotation in zip(pair, axes, strict=True):
            before = draft.rotation_before(position, qubit)
            before[:] = rotation @ before
        return draft

    def rotation_before(self, position: int, qubit: int) -> Inexact[np.ndarray, "2 2"]:
        """A writable view of the last rotation on `qubit` before the block at `position`."""
        earlier = self.pairs[:position].ravel().tolist()[::-1]
        return self.local[divmod(2 * position - 1 - earlier.index(qubit), 2)] if qubit in earlier else self.first[qubit]


def random_rotations(rng: np.random.Generator, shape: tuple[int, ...], gate_set: GateSet) -> np.ndarray:
    """Haar-random matrices of SO(2) for `ry-cnot`, and otherwise of SU(2)."""
    column = rng.normal(size=(*shape, 2))
    if gate_set != "ry-cnot":
        column = column + 1j * rng.normal(size=column.shape)
    column /= np.linalg.norm(column, axis=-1, keepdims=True)
    return _in_su2(column[..., 0], column[..., 1])


def random_draft(rng: np.random.Generator, pairs: list[Pair], n_qubits: int, gate_set: GateSet) -> Draft:
    """The given structure with random angles."""
    return Draft(
        np.array(pairs, dtype=int).reshape(-1, 2),
        random_rotations(rng, (n_qubits,), gate_set),
        random_rotations(rng, (len(pairs), 2), gate_set),
        rng.uniform(np.pi / 4, np.pi / 2, len(pairs)),
    )


def loading_draft(qubit: int, n_qubits: int, gate_set: GateSet) -> Draft:
    """Two entanglers that move the last qubit's state into one in |0>: one copies it, and the other erases it."""
    keep, pair = np.eye(2, dtype=float if gate_set == "ry-cnot" else complex), (qubit, n_qubits - 1)
    copied_along = _Y_TO_Z if gate_set == "native" else keep  # ZZ leaves the copy in another basis than CZ does
    idle = Draft(np.zeros((0, 2), int), np.stack([keep] * n_qubits), np.zeros((0, 2, 2, 2), keep.dtype), np.zeros(0))
    copying = idle.with_block(0, pair, np.stack([_TO_X.T, keep]), np.pi / 2)
    return copying.with_block(1, pair, np.stack([copied_along, _TO_X.T]), np.pi / 2)


def to_sequence(draft: Draft, gate_set: GateSet) -> GateSequence:
    """The same circuit in angles: exactly for `ry-cnot`, and otherwise up to a global phase."""
    draft = draft._replace(first=draft.first.copy(), local=draft.local.copy())
    if gate_set != "native":
        for position, (_, target) in enumerate(draft.pairs):
            before = draft.rotation_before(position, target)
            before[:] = _TO_X @ before
            draft.local[position, 1] = draft.local[position, 1] @ _TO_X.T
    return in_angles(draft, gate_set)


def in_angles(draft: Draft, gate_set: GateSet) -> GateSequence:
    """The inverse of `in_matrices`."""
    blocks = _angles(draft.local, gate_set).reshape(-1, 2 * ROTATION_ANGLES[gate_set])
    if gate_set == "native":
        blocks = np.column_stack([blocks, (draft.zz + np.pi) % (2 * np.pi) - np.pi])
    return GateSequence(draft.pairs, _angles(draft.first, gate_set), blocks, gate_set)


def in_matrices(sequence: GateSequence) -> Draft:
    """The sequence without its padding, with its CNOTs left as they are. That is enough to add or remove one."""
    pairs, first, blocks = np.asarray(sequence.pairs), np.asarray(sequence.first), np.asarray(sequence.blocks)
    used, (n_qubits, size) = pairs[:, 0] != pairs[:, 1], first.shape
    pairs, blocks = pairs[used], blocks[used]
    rotations = _matrices(np.concatenate([first, blocks[:, : 2 * size].reshape(-1, size)]))
    return Draft(pairs, rotations[:n_qubits], rotations[n_qubits:].reshape(-1, 2, 2, 2), blocks[:, -1])


def from_sequence(sequence: GateSequence) -> Draft:
    """The inverse of `to_sequence`. It drops any padding."""
    draft = in_matrices(sequence)
    if sequence.gate_set != "native":
        for position, (_, target) in enumerate(draft.pairs):
            before = draft.rotation_before(position, target)
            before[:] = _TO_X.T @ before
            draft.local[position, 1] = draft.local[position, 1] @ _TO_X
    return draft


def inverse(sequence: GateSequence) -> GateSequence:
    """The sequence that undoes one sequence: exactly for `ry-cnot`, and otherwise up to a global phase."""
    if sequence.pairs.ndim != 2:
        raise ValueError("`inverse` takes one sequence, not a stack: call it on each of `sequence.unstack()`.")
    draft = from_sequence(sequence)
    # Read backwards, each entangler is followed by the rotations that came before it.
    local = np.empty_like(draft.local)
    last = draft.first.copy()
    for position, pair in enumerate(draft.pairs):
        local[position], last[pair] = last[pair], draft.local[position]
    reverse = Draft(draft.pairs[::-1].copy(), _adjoint(last), _adjoint(local[::-1]), -draft.zz[::-1])
    return to_sequence(reverse, sequence.gate_set)


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _angles(rotations: Inexact[np.ndarray, "*batch 2 2"], gate_set: GateSet) -> Float[np.ndarray, "*batch angles"]:
    top, bottom = rotations[..., 0, 0], rotations[..., 1, 0]
    if gate_set == "ry-cnot":
        return 2 * np.arctan2(bottom, top)[..., None]
    tilt = 2 * np.arctan2(abs(bottom), abs(top))
    return np.stack([-np.angle(top) - np.angle(bottom), tilt, np.angle(bottom) - np.angle(top)], axis=-1)


def _matrices(angles: Float[np.ndarray, "*batch angles"]) -> Inexact[np.ndarray, "*batch 2 2"]:
    half = angles / 2
    tilt = half[..., half.shape[-1] // 2]
    top, bottom = np.cos(tilt), np.sin(tilt)
    if half.shape[-1] == 3:
        top = top * np.exp(-1j * (half[..., 0] + half[..., 2]))
        bottom = bottom * np.exp(-1j * (half[..., 0] - half[..., 2]))
    return _in_su2(top, bottom)


def _in_su2(top: np.ndarray, bottom: np.ndarray) -> Inexact[np.ndarray, "*batch 2 2"]:
    """The rotations whose first columns have these two entries."""
    matrices = np.empty((*top.shape, 2, 2), top.dtype)
    matrices[..., 0, 0], matrices[..., 0, 1] = top, -bottom.conj()
    matrices[..., 1, 0], matrices[..., 1, 1] = bottom, top.conj()
    return matrices
