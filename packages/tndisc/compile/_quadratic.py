"""Circuits that minimise a quadratic form of their matrix, by a damped Newton's method.

A classifier's error is such a form in the unitary of any one site. Compiling for it, and not for the distance from a
target, spends no gate on what the rest of the classifier ignores, such as the state of the discarded qubit.
"""

import itertools
from typing import NamedTuple

import numpy as np
import scipy
from jaxtyping import Float, Inexact

from ._draft import Draft, from_sequence, to_sequence
from ._jacobian import cayley, gauge_basis
from ._layers import Angles, Layers
from ._moves import double_insertions, random_circuit, random_insertion, relocation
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


class FormSolver:
    """Draws, edits and fits circuits on `n_qubits` qubits, any two of which may share a gate."""

    def __init__(self, n_qubits: int, gate_set: GateSet, rng: np.random.Generator) -> None:
        self._dim, self._rng, self.is_real = 2**n_qubits, rng, gate_set == "ry-cnot"
        costs = dict.fromkeys(itertools.combinations(range(n_qubits), 2), 1.0)
        self._part = Part("site", np.eye(self._dim), np.arange(self._dim), costs, gate_set)
        self._basis = gauge_basis(self._dim // 2, self.is_real)
        self._gauge_generators = np.kron(self._basis, np.eye(2))

    def random(self, length: int) -> Candidate:
        real, imaginary = self._rng.normal(size=(2, self._dim // 2, self._dim // 2))
        gauge = np.linalg.qr(real if self.is_real else real + 1j * imaginary)[0]
        return Candidate(random_circuit(self._rng, self._part, length), gauge * self._rng.choice([-1, 1], len(gauge)))

    def of(self, sequence: GateSequence) -> Candidate:
        return Candidate(from_sequence(sequence), np.eye(self._dim // 2))

    def sequence(self, candidate: Candidate) -> GateSequence:
        return to_sequence(candidate.draft, self._part.gate_set)

    def matrix(self, candidate: Candidate) -> Matrix:
        """The circuit's matrix, without the gauge."""
        return self._layers(candidate.draft).multiply(Angles.of(candidate.draft))

    def resized(self, candidate: Candidate, length: int) -> Candidate:
        """With random gates removed, or added in pairs that cancel. An odd one out is added alone."""
        draft, rng = candidate.draft, self._rng
        while draft.length < length:
            options = double_insertions(rng, self._part, draft)
            longer = options[rng.integers(len(options))]
            draft = longer if longer.length <= length else random_insertion(rng, self._part, draft)
        while draft.length > length:
            draft = draft.without(int(rng.integers(draft.length)))
        return Candidate(draft, candidate.gauge)

    def mutated(self, candidate: Candidate) -> Candidate:
        """With one gate moved."""
        return Candidate(relocation(self._rng, self._part, candidate.draft, np.inf), candidate.gauge)

    def fit(self, form: Form, start: Candidate, steps: int) -> Candidate:
        """The candidate after at most so many steps in its angles and its gauge."""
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
