"""Circuits that minimise a quadratic form of their matrix, by a damped Newton's method.

A classifier's error is such a form in the unitary of any one site. Compiling for it, and not for the distance from a
target, spends no gate on what the rest of the classifier ignores, such as the state of the discarded qubit.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy
from jaxtyping import Float, Inexact

from ._draft import Draft, from_sequence, loading_draft, random_draft, to_sequence
from ._jacobian import cayley, gauge_basis
from ._layers import FREE_ANGLES, Angles, Layers
from ._moves import double_insertions, double_removals, random_circuit
from ._part import Part
from ._sequence import GateSequence, GateSet

# The form is Σ_o u_o Q_o u_o†, where the row vector u_o holds the rows of the matrix whose last qubit is o.
Form = Inexact[np.ndarray, "2 entries entries"]
Matrix = Inexact[np.ndarray, "dim dim"]

_EASE, _STIFFEN = 1 / 3, 4.0  # the damping's factors after a good step and after a bad one
_MOST_RETRIES = 12
_STALLED = 1e-7  # a step that gains less has reached a minimum


class Candidate(NamedTuple):
    """A circuit, followed by a free unitary on all its qubits but the last.

    Attributes:
        gauge: That unitary, which costs no gates since the next site can undo it. `None` where there is none.
        value: The form's value, once fitted.
    """

    draft: Draft
    gauge: Inexact[np.ndarray, "chi chi"] | None = None
    value: float = np.inf


def exact_length(n_qubits: int, gate_set: GateSet) -> int:
    """The gates that give a site as many angles as its unitary has dimensions, less those of the two gauges."""
    chi = 2 ** (n_qubits - 1)
    dimensions = chi * (2 * chi - 1) - chi * (chi - 1) // 2 - 1 if gate_set == "ry-cnot" else 3 * chi**2 - 3
    return max(3, math.ceil(dimensions / FREE_ANGLES[gate_set]))  # two qubits need a third gate to swap


class FormSolver:
    """Draws, edits and fits circuits on `n_qubits` qubits, any two of which may share a gate."""

    def __init__(self, n_qubits: int, gate_set: GateSet, rng: np.random.Generator) -> None:
        self._dim, self.rng, self._is_real = 2**n_qubits, rng, gate_set == "ry-cnot"
        self.n_qubits, self.exact_length = n_qubits, exact_length(n_qubits, gate_set)
        costs = dict.fromkeys(itertools.combinations(range(n_qubits), 2), 1.0)
        self._part = Part("site", np.eye(self._dim), np.arange(self._dim), costs, gate_set)
        self._basis = gauge_basis(self._dim // 2, self._is_real)
        self._gauge_generators = np.kron(self._basis, np.eye(2))

    def random(self, length: int) -> Candidate:
        """Random angles on random pairs, with no gauge."""
        return Candidate(random_circuit(self.rng, self._part, length))

    def star(self, length: int) -> Candidate:
        """Random angles and a random gauge, on gates that join the last qubit to each of the others in turn.

        Hardly any of its angles are redundant, so it fits far better than random pairs do.
        """
        last = self.n_qubits - 1
        draft = random_draft(self.rng, [(n % last, last) for n in range(length)], last + 1, self._part.gate_set)
        real, imaginary = self.rng.normal(size=(2, self._dim // 2, self._dim // 2))
        gauge = np.linalg.qr(real if self._is_real else real + 1j * imaginary)[0]
        return Candidate(draft, gauge * self.rng.choice([-1, 1], len(gauge)))

    def loading(self, qubit: int) -> Candidate:
        """Two gates that move the state of the last qubit into this one, which must be in |0>."""
        return Candidate(loading_draft(qubit, self.n_qubits, self._part.gate_set))

    def of(self, sequence: GateSequence) -> Candidate:
        return Candidate(from_sequence(sequence))

    def sequence(self, candidate: Candidate) -> GateSequence:
        return to_sequence(candidate.draft, self._part.gate_set)

    def matrix(self, candidate: Candidate) -> Matrix:
        """The circuit's matrix, without the gauge."""
        return self._layers(candidate.draft).multiply(Angles.of(candidate.draft))

    def matrices(self, sequences: GateSequence) -> Inexact[np.ndarray, "stack dim dim"]:
        return np.stack([self.matrix(self.of(each)) for each in sequences.unstack()])

    def longer(self, candidate: Candidate) -> list[Candidate]:
        """The same matrix with two more gates, which cancel: once for each pair of qubits, at a random place."""
        return [Candidate(draft) for draft in double_insertions(self.rng, self._part, candidate.draft)]

    def shorter(self, candidate: Candidate, most: int) -> list[Candidate]:
        """The circuit with no gates; and at most so many that lack one gate, or two in a row on one pair."""
        draft = candidate.draft
        drafts = [*map(draft.without, range(draft.length)), *double_removals(self._part, draft)]
        return [self.random(0), *(Candidate(drafts[index]) for index in self.rng.permutation(len(drafts))[:most])]

    def fit(self, form: Form, start: Candidate, steps: int) -> Candidate:
        """The candidate after at most so many steps in its angles and its gauge."""
        form = np.ascontiguousarray(form.real if self._is_real else form)
        layers, angles, gauge = self._layers(start.draft), Angles.of(start.draft), start.gauge
        value, matrix = _evaluated(form, layers.multiply(angles), gauge)
        damping = 0.0
        for _ in range(steps):
            gradient, hessian = self._derivatives(form, layers, matrix, gauge is not None)
            damping = damping or float(np.linalg.norm(gradient)) + _STALLED
            for _ in range(_MOST_RETRIES):
                _, step, indefinite = scipy.linalg.lapack.dposv(hessian + damping * np.eye(len(hessian)), -gradient)
                if not indefinite:
                    turned = layers.turn(angles, step[: len(layers.order)])
                    regauged = None if gauge is None else cayley(step[len(layers.order) :], self._basis) @ gauge
                    tried, moved = _evaluated(form, layers.multiply(turned), regauged)
                    if tried < value:
                        break
                damping *= _STIFFEN
            else:
                break
            gain, value, matrix, angles, gauge, damping = value - tried, tried, moved, turned, regauged, damping * _EASE
            if gain < _STALLED:
                break
        return Candidate(angles.put_into(start.draft), gauge, value)

    def _layers(self, draft: Draft) -> Layers:
        return Layers(draft.pairs, self._part.inputs, self._part.gate_set)

    def _derivatives(
        self, form: Form, layers: Layers, matrix: Matrix, gauged: bool
    ) -> tuple[Float[np.ndarray, " free"], Float[np.ndarray, "free free"]]:
        """Half the gradient and Hessian. A step δ makes U into U Π exp(δ_k D_k), with later gates on the left."""
        turns, order = layers.derivatives(self._dim), layers.order
        if gauged:
            turns = np.concatenate([turns, matrix.conj().T @ self._gauge_generators @ matrix])
            order = np.append(order, np.full(len(self._basis), order.max() + 1))
        pull, moves = matrix.conj().T @ _applied(form, matrix), matrix @ turns
        products = _inner(turns.conj().mT @ pull, turns) * (1 + np.sign(order[:, None] - order))
        return _inner(pull[None], turns)[0], _inner(moves, _applied(form, moves)) + (products + products.T) / 2


def _inner(first: Inexact[np.ndarray, "m dim dim"], second: Inexact[np.ndarray, "n dim dim"]) -> np.ndarray:
    """Re Tr(A† B) for each pair."""
    return first.reshape(len(first), -1).view(float) @ second.reshape(len(second), -1).view(float).T


def _applied(form: Form, matrices: Inexact[np.ndarray, "*batch dim dim"]) -> Inexact[np.ndarray, "*batch dim dim"]:
    dim = matrices.shape[-1]
    rows = matrices.reshape(-1, 2, dim).swapaxes(0, 1).reshape(2, -1, form.shape[-1])
    return (rows @ form).reshape(2, -1, dim).swapaxes(0, 1).reshape(matrices.shape)


def _evaluated(form: Form, circuit: Matrix, gauge: np.ndarray | None) -> tuple[float, Matrix]:
    matrix = circuit.copy() if gauge is None else (gauge @ circuit.reshape(len(gauge), -1)).reshape(circuit.shape)
    return np.vdot(matrix, _applied(form, matrix)).real, matrix
