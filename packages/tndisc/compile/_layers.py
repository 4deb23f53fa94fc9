"""A circuit as the solver multiplies it out: one layer for each rotation, with any entangler that follows it.

This is NumPy. A search tries circuits of every length on a few qubits. XLA would take a second to compile a program for
each shape of target, and would run every circuit padded to the longest.
"""

import functools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Inexact, Int

from ._draft import Draft
from ._products import generators, qubit_generators
from ._sequence import GateSet

# A turn about Z commutes with the entangler and so belongs to the rotation before it: a block has fewer free angles
# than it has angles.
FREE_ANGLES: dict[str, int] = {"ry-cnot": 2, "u3-cnot": 4, "native": 5}
_BLOCK_AXES = 2  # so a block's rotations turn about Y and X at most


class Angles(NamedTuple):
    """What the solver changes in a draft: its rotations in the order they act, and its ZZ angles."""

    rotations: Inexact[np.ndarray, "layers 2 2"]
    zz: Float[np.ndarray, " blocks"]

    @classmethod
    def of(cls, draft: Draft) -> "Angles":
        return cls(np.concatenate([draft.first, draft.local.reshape(-1, 2, 2)]), draft.zz)

    def put_into(self, draft: Draft) -> Draft:
        first, local = self.rotations[: len(draft.first)], self.rotations[len(draft.first) :]
        return Draft(draft.pairs, first, local.reshape(-1, 2, 2, 2), self.zz)


class Layers:
    """The index tables and work space of one structure, acting on the basis states in the order of `inputs`."""

    def __init__(self, pairs: Int[np.ndarray, "blocks 2"], inputs: Int[np.ndarray, " dim"], gate_set: GateSet) -> None:
        dim, axes = len(inputs), generators(gate_set)
        n_qubits, rows = dim.bit_length() - 1, np.arange(dim)
        qubits = np.concatenate([np.arange(n_qubits), pairs.ravel()])
        index, masks = np.arange(len(qubits))[:, None], (dim // 2 >> qubits)[:, None]
        bits = np.minimum(rows & masks, 1)
        self._native, self._entangled = gate_set == "native", slice(n_qubits - 1, -1, 2)

        # Each row of a layer has two entries: on the diagonal, and in the column that differs in the layer's qubit.
        self._sources = np.array([4 * index + 3 * bits, 4 * index + 1 + bits])
        self._places = (index * dim + rows) * dim + np.array([np.broadcast_to(rows, bits.shape), rows ^ masks])
        a, b = bits[n_qubits::2], bits[n_qubits + 1 :: 2]
        self._parities, self._factors = (a ^ b) - 0.5, np.ones(bits.shape, axes.dtype)
        self._factors[self._entangled] = 1 - 2 * a * b

        self._matrices = np.zeros((len(qubits), dim, dim), axes.dtype)
        self._products = np.zeros((len(qubits) + 1, dim, dim), axes.dtype)
        self._products[0, inputs, rows] = 1
        self._sweep = list(zip(self._matrices, self._products, self._products[1:], strict=False))

        # The free angles: those of the rotations, by layer and axis, and then any ZZ angles.
        self._free = (index < n_qubits) | (np.arange(len(axes)) < _BLOCK_AXES)
        self._layer, axis = np.nonzero(self._free)
        self.order = 2 * self._layer  # a later gate has a larger number
        table = qubit_generators(n_qubits, gate_set)
        self._generators, self._multiples = table[qubits[self._layer], axis], _right_multiples(gate_set)
        if self._native:
            self.order = np.concatenate([self.order, 2 * index[n_qubits::2, 0] - 1])
            self._layer = np.concatenate([self._layer, index[n_qubits::2, 0]])
            self._generators = np.concatenate([self._generators, 2j * table[pairs, 2].prod(axis=1)])

    def multiply(self, angles: Angles) -> Inexact[np.ndarray, "dim dim"]:
        """The circuit's matrix. The next call overwrites it."""
        if self._native:
            self._factors[self._entangled] = np.exp(1j * angles.zz[:, None] * self._parities)
        self._matrices.ravel()[self._places] = angles.rotations.take(self._sources) * self._factors
        for layer, before, after in self._sweep:
            layer.dot(before, after)
        return self._products[-1]

    def derivatives(self, columns: int) -> Inexact[np.ndarray, "free dim columns"]:
        """The first columns of U† dU for each free angle, where U is the matrix last multiplied out.

        That is P† (-iσ/2) P, with P the product of the gates before the rotation.
        """
        before = self._products.take(self._layer, axis=0)
        return before.conj().mT @ (self._generators @ before[..., :columns])

    def turn(self, angles: Angles, step: Float[np.ndarray, " free"]) -> Angles:
        """Take a step in the free angles."""
        turns, count = np.zeros(self._free.shape), len(step) - self._native * len(angles.zz)
        turns[self._free] = step[:count]
        # 1 + Σ angle (-iσ/2) is a multiple of a rotation, so scaling it is all that keeps it unitary.
        entries = angles.rotations.reshape(-1, 4)
        turned = entries + (turns[..., None] * entries[:, None]).reshape(len(turns), -1).dot(self._multiples)
        turned /= np.hypot(*abs(turned.T[:2]))[:, None]
        return Angles(turned.reshape(-1, 2, 2), angles.zz + step[count:] if self._native else angles.zz)


@functools.cache
def _right_multiples(gate_set: GateSet) -> Inexact[np.ndarray, "axes*4 4"]:
    """The product R (-iσ/2) for each axis, as a map of the four entries of R."""
    return np.concatenate([np.kron(np.eye(2), each) for each in generators(gate_set)])
