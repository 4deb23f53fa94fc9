"""Circuits of every size for long states. It climbs χ = 2, 4, …, and keeps all that it finds within the budget.

    pruned ◄─ thin ─► grown ─► grown ─► …        pruned ◄─ compiled from the dense unitaries

No circuit depends on a larger χ, and the budget only says where a path ends. So more of either passes through the same
circuits.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from tndisc._common.compiling import quick_jit
from tndisc._common.progress import Tick
from tndisc.compile import FormSolver, GateSet, exact_length

from .._batching import in_single_precision
from .._inputs import Examples
from .._unitaries import SMALLEST_ERROR, Unitaries, dense_descent, idle_unitaries
from ._angles import Tuned, ranked, tuned
from ._layout import widened
from ._resizing import Resizer
from ._sweep import sweep
from ._thin import Thin, thin_circuit


class _Starts(NamedTuple):
    """The random starts of the dense unitaries, their finalists, and the starts of the thin circuit."""

    dense: int
    finalists: int
    thin: int


# At χ = 2, 4, 8 and above. One bond qubit needs no thin circuit, and from χ = 16 each start takes seconds.
_STARTS = _Starts(16, 2, 0), _Starts(16, 3, 48), _Starts(12, 2, 24), _Starts(1, 1, 4)
_DENSE_STEPS, _TUNING_STEPS, _FINAL_STEPS = 100, 200, 500
_CLOSE = 0.01  # a circuit whose error is within this share of the dense one needs no more gates
_LEAST_KEPT = 0.9  # the share of a compiled circuit's gates that the budget must allow
_THIN, _DENSE, _GROWING, _COMPILING, _PRUNING = range(5)  # each has random numbers of its own


@dataclasses.dataclass(frozen=True)
class Ladder:
    """One search's fixed parts. The examples are a `PauliMPO`, and `tick` is called after each stage."""

    examples: Examples
    chi: int
    budget: int
    gate_set: GateSet
    effort: float
    seed: int
    tick: Tick

    @property
    def _bond_qubits(self) -> range:
        return range((self.examples.n_classes - 1).bit_length(), self.chi.bit_length())

    @property
    def stages(self) -> int:
        return 3 * len(self._bond_qubits)

    def run(self, *, every_size: bool) -> tuple[list[Tuned], Unitaries]:
        """The circuits within the budget, and the best unitaries, all at the full χ.

        Args:
            every_size: Go on pruning below the budget.
        """
        found: list[Tuned] = []
        trained: Thin | None = None
        best, least = idle_unitaries(2 ** (self._bond_qubits[0] - 1), self.examples.window), np.inf
        for qubits in self._bond_qubits:
            found = [each._replace(parts=widened(each.parts)) for each in found]
            trained = self._thin(qubits, trained)
            thin = None if trained is None else trained.circuit
            self.tick()
            smaller = np.kron(np.eye(2), best)
            dense, error = self._dense(qubits, smaller, thin)
            best, least = (dense, error) if error < least else (smaller, least)
            self.tick()
            self._add_circuits(found, thin, dense, error, 0 if every_size else self.budget)
            self.tick()
        found = [each for each in found if each.size <= self.budget]
        found.append(tuned(ranked(found)[0].parts, self.examples, _FINAL_STEPS))
        return found, best

    def _starts(self, qubits: int) -> _Starts:
        return _Starts(*(math.ceil(count * self.effort) for count in _STARTS[min(qubits, len(_STARTS)) - 1]))

    def _solver(self, qubits: int, stage: int) -> FormSolver:
        return FormSolver(qubits + 1, self.gate_set, np.random.default_rng([self.seed, qubits, stage]))

    def _thin(self, qubits: int, smaller: Thin | None) -> Thin | None:
        starts = self._starts(qubits).thin
        return thin_circuit(self.examples, self._solver(qubits, _THIN), starts, smaller) if starts else None

    def _dense(self, qubits: int, smaller: Unitaries, thin: Tuned | None) -> tuple[Unitaries, float]:
        """The unitaries and their error. Those of the next smaller χ and the thin circuit's are among the starts."""
        count, finalists, _ = self._starts(qubits)
        known = [smaller] if thin is None else [smaller, self._solver(qubits, _DENSE).matrices(thin.parts)]
        rng = np.random.default_rng([self.seed, qubits, _DENSE])
        real, imaginary = rng.normal(size=(2, count, 3, *smaller.shape[1:]))
        is_real = self.gate_set == "ry-cnot" or (self.examples.is_real and thin is None)
        arguments = real if is_real else real + 1j * imaginary, np.stack(known), self.examples, _DENSE_STEPS
        found = in_single_precision(quick_jit(dense_descent, "finalists"), *arguments, finalists=finalists)
        return found.point, float(found.value)

    def _add_circuits(
        self, found: list[Tuned], thin: Tuned | None, dense: Unitaries, error: float, fewest: int
    ) -> None:
        """Add this χ's circuits to those found. Pruning stops at `fewest` gates, or once another circuit is better."""
        qubits = dense.shape[-1].bit_length() - 2

        def best_within(size: int) -> float:
            return min((each.error for each in found if each.size <= min(size, self.budget)), default=np.inf)

        def is_close() -> bool:
            return best_within(self.budget) <= (1 + _CLOSE) * error + SMALLEST_ERROR

        def add_pruned(circuit: Tuned) -> None:
            path = Resizer(self.examples, self._solver(qubits, _PRUNING)).pruned(circuit, fewest)
            latest: Tuned | None = circuit
            while latest is not None and latest.error < best_within(latest.size):
                found.append(latest)
                latest = next(path, None)

        length = exact_length(qubits + 1, self.gate_set)
        if thin is not None:
            add_pruned(thin)
            path = Resizer(self.examples, self._solver(qubits, _GROWING)).grown(thin, self.budget)
            while not is_close() and (longer := next(path, None)):
                found.append(longer)
        # A compiled circuit has no angle to spare: after a little pruning it is worse than a grown one.
        if not is_close() and (thin is None or self.budget >= _LEAST_KEPT * length * (self.examples.window - qubits)):
            parts = sweep(dense, error, self.examples, self._solver(qubits, _COMPILING))
            add_pruned(tuned(parts, self.examples, _TUNING_STEPS))
