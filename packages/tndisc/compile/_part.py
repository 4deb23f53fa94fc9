"""One circuit to be found: its target, the pairs it may use, and what it is once found."""

import dataclasses
import functools
import math

import equinox as eqx
import numpy as np
from jaxtyping import Float, Inexact, Int

from ._draft import Draft, Pair, to_sequence
from ._layers import FREE_ANGLES, Angles, Layers
from ._sequence import GateSequence, GateSet


class Compilation(eqx.Module):
    """A compiled isometry.

    Attributes:
        residual: The squared Frobenius distance between the circuit and its target, on the target's columns, at the
            best choice of whatever phase is free.
        converged: Whether the residual is within the tolerance.
        out_of_time: Whether the time budget ended the search. More time may then give a shorter circuit.
    """

    sequence: GateSequence
    residual: float
    converged: bool
    out_of_time: bool = False


@dataclasses.dataclass(frozen=True)
class Part:
    """A circuit that must take the basis state `inputs[j]` to column j of `matrix`.

    Attributes:
        costs: The allowed pairs, with the cost of one gate on each.
        repeats: Whether the columns are a bond too, so that a gauge acts from both sides.
        own_phases: Whether each column has a free phase of its own, not just all of them together.
        idle_last: Whether the circuit leaves out the last qubit, which only pads it to the size of its fellows.
    """

    name: str
    matrix: Inexact[np.ndarray, "dim columns"]
    inputs: Int[np.ndarray, "columns"]
    costs: dict[Pair, float]
    gate_set: GateSet
    repeats: bool = False
    own_phases: bool = False
    idle_last: bool = False

    @property
    def n_qubits(self) -> int:
        return len(self.matrix).bit_length() - 1

    @property
    def generic_length(self) -> int:
        """The fewest entanglers that have as many free angles as a generic target of this shape has dimensions."""
        n_qubits, columns = self.n_qubits - self.idle_last, len(self.inputs)
        if self.gate_set == "ry-cnot":
            missing = 2**n_qubits * columns - columns * (columns + 1) // 2 - n_qubits
        else:
            # A qubit that starts in |0> has no use for its first Rz.
            opening = 2 * n_qubits + (columns - 1).bit_length()
            missing = 2 ** (n_qubits + 1) * columns - columns**2 - 1 - opening
        return math.ceil(missing / FREE_ANGLES[self.gate_set])

    def cost(self, draft: Draft) -> float:
        return sum(self.costs[a, b] for a, b in draft.pairs.tolist())

    @functools.cached_property
    def order(self) -> Int[np.ndarray, " dim"]:
        """All the basis states, with the inputs first."""
        return np.concatenate([self.inputs, np.setdiff1d(np.arange(len(self.matrix)), self.inputs)])

    @functools.cached_property
    def phase_groups(self) -> Float[np.ndarray, "columns columns"]:
        """Averages over each group of columns that shares one free phase."""
        columns = len(self.inputs)
        return np.eye(columns) if self.own_phases else np.full((columns, columns), 1 / columns)

    def in_gauge(self, gauge: np.ndarray | None) -> Inexact[np.ndarray, "dim columns"]:
        """(W ⊗ 1) matrix for the gauge W, and times W† if the part repeats."""
        if gauge is None:
            return self.matrix
        matrix = gauge.dot(self.matrix.reshape(len(gauge), -1)).reshape(self.matrix.shape)
        return matrix.dot(gauge.conj().T) if self.repeats else matrix

    def finish(self, draft: Draft, gauge: np.ndarray | None, tolerance: float, out_of_time: bool) -> Compilation:
        """The draft as gates, with its sign set right and its residual measured afresh."""
        goal, order = self.in_gauge(gauge), self.order
        if self.idle_last:
            goal, order, draft = goal[::2], order[::2] // 2, draft._replace(first=draft.first[:-1])
        image = Layers(draft.pairs, order, self.gate_set).multiply(Angles.of(draft))[:, : len(self.inputs)]
        overlaps = np.sum(image.conj() * goal, axis=0)
        phases = np.exp(1j * np.angle(overlaps if self.own_phases else overlaps.sum(keepdims=True)))
        residual = float(np.sum(np.abs(image * phases - goal) ** 2))
        if phases[0].real < 0:  # -1 is Ry(2π)
            draft = draft._replace(first=np.concatenate([-draft.first[:1], draft.first[1:]]))
        return Compilation(to_sequence(draft, self.gate_set), residual, residual <= tolerance, out_of_time)
