"""The angles of a classifier as one vector, and the form in which they are an H-series machine's own pulses."""

import dataclasses

import cirq
import equinox as eqx
import jax
import numpy as np
from jaxtyping import Complex, Float

from tndisc.compile import ClassifierGates, GateSequence, stack


class Angles:
    """The angles that a circuit pays for. Padding and exact zeros are left out, so that refining adds no gate.

    Attributes:
        start: Their values in the classifier given, each the short way round, as a machine turns it.
        axes: The axis of each: `y`, `z` or `zz`.
    """

    def __init__(self, gates: ClassifierGates) -> None:
        arrays, self._structure = eqx.partition(jax.tree.map(np.asarray, gates), eqx.is_inexact_array)
        self._leaves, self._tree = jax.tree.flatten(arrays)
        self._all = (np.concatenate([leaf.ravel() for leaf in self._leaves], dtype=float) + np.pi) % (2 * np.pi) - np.pi
        parts = jax.tree.leaves(gates, is_leaf=lambda node: isinstance(node, GateSequence))
        axes = np.concatenate([_axes(part) for part in parts])
        self._free = (axes != "") & (np.abs(self._all) > 1e-12)
        self.start, self.axes = self._all[self._free], axes[self._free]

    def gates(self, angles: Float[np.ndarray, "*batch angles"]) -> ClassifierGates:
        """The classifier with these angles. Batch axes go to its arrays of angles only."""
        batch = angles.shape[:-1]
        values = np.tile(self._all, (*batch, 1))
        values[..., self._free] = angles
        pieces = np.split(values, np.cumsum([leaf.size for leaf in self._leaves])[:-1], axis=-1)
        leaves = [piece.reshape(batch + leaf.shape) for piece, leaf in zip(pieces, self._leaves, strict=True)]
        return eqx.combine(jax.tree.unflatten(self._tree, leaves), self._structure)

    def vectors(self, gradients: ClassifierGates) -> Float[np.ndarray, "batch angles"]:
        """A batch of gradients with respect to a classifier, in the order of `start`."""
        leaves = [np.asarray(leaf).reshape(len(leaf), -1) for leaf in jax.tree.leaves(gradients)]
        return np.concatenate(leaves, axis=1)[:, self._free]


def _axes(sequence: GateSequence) -> np.ndarray:
    """The axis of each entry of `first`, then of `blocks`; an empty name for padding."""
    rotation = ["y"] if sequence.first.shape[-1] == 1 else ["z", "y", "z"]
    block = 2 * rotation + ["zz"] * (sequence.gate_set == "native")
    pairs = np.asarray(sequence.pairs)
    blocks = np.where(pairs[..., :1] != pairs[..., 1:], block, "")
    return np.concatenate([np.broadcast_to(rotation, sequence.first.shape).ravel(), blocks.ravel()])


def as_pulses(gates: ClassifierGates) -> ClassifierGates:
    """The same classifier in `native` gates, so that each Y or ZZ angle is that of one pulse on the machine.

    A CNOT has no angle with which to undo an error of its ZZ pulse, and TKET merges its basis changes into their
    neighbours. So each becomes ZZ here, and each bond qubit's last rotation moves on into the next sequence.
    """
    carried = {qubit: np.eye(2) for qubit in range(gates.bond_qubits)}
    # U_G is used many times over, so it neither takes a rotation nor hands one on.
    boundary = None if gates.boundary is None else _pulses(gates.boundary, {} if gates.burn_in else carried)
    prior = None if gates.prior is None else _pulses(gates.prior, {})
    sites = [_pulses(site, carried) for site in reversed(gates.sites.unstack())]
    readout = _pulses(gates.readout, carried, hand_on=False)
    return dataclasses.replace(gates, boundary=boundary, prior=prior, sites=stack(sites[::-1]), readout=readout)


def _pulses(
    sequence: GateSequence, carried: dict[int, Complex[np.ndarray, "2 2"]], *, hand_on: bool = True
) -> GateSequence:
    """One sequence. It starts with the rotations in `carried`, and leaves its last ones on those qubits there."""
    turn = {"ry": cirq.ry, "rz": cirq.rz}
    rotations = [carried.get(qubit, np.eye(2)) for qubit in range(sequence.n_qubits)]  # Then two for each block.
    last = list(range(sequence.n_qubits))
    pairs, zz = [], []

    def rotate(name: str, qubit: int, angle: float) -> None:
        rotations[last[qubit]] = cirq.unitary(turn[name](angle)) @ rotations[last[qubit]]

    for name, qubits, angle in sequence.gates():
        if name in turn:
            rotate(name, qubits[0], angle)
            continue
        control, target = qubits
        if name == "cx":
            rotate("ry", target, -np.pi / 2)
        pairs.append(qubits)
        zz.append(np.pi / 2 if name == "cx" else angle)
        last[control], last[target] = len(rotations), len(rotations) + 1
        rotations += [np.eye(2), np.eye(2)]
        if name == "cx":
            rotate("rz", control, -np.pi / 2)
            rotate("rz", target, -np.pi / 2)
            rotate("ry", target, np.pi / 2)
    for qubit in carried if hand_on else ():
        carried[qubit], rotations[last[qubit]] = rotations[last[qubit]], np.eye(2)
    euler = np.reshape([cirq.deconstruct_single_qubit_matrix_into_angles(matrix) for matrix in rotations], (-1, 3))
    first, blocks = np.split(euler, [sequence.n_qubits])
    blocks = np.column_stack([blocks.reshape(-1, 6), zz])
    return GateSequence(np.array(pairs, dtype=int).reshape(-1, 2), first, blocks, "native")
