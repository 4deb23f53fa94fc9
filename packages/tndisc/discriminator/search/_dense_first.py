"""The circuit for long states: train dense unitaries, compile them within the budget, and tune the angles.

It climbs a ladder of sizes, χ = 2, 4, … and within each from its default budget up, and keeps the best circuit so far.
A rung does not depend on those above it, so a larger χ or budget passes through the smaller ones.
"""

import dataclasses
import math
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Int

from tndisc._common.compiling import quick_jit
from tndisc._common.progress import Tick
from tndisc.compile import FREE_ANGLES, FormSolver, GateSequence, GateSet, pad, unitary
from tndisc.manifold import Euclidean, Solution, minimize

from .._batching import in_single_precision
from .._inputs import Examples
from .._unitaries import SMALLEST_ERROR, TOLERANCE, Unitaries, dense_descent, error_of, log_error
from ._layout import Parts
from ._options import SearchOptions
from ._sweep import sweep

_LOADING_GATES = 2  # move a site into an empty bond qubit
_RUNGS = 1, 1.5, 4  # in default budgets
_STARTS, _FINALISTS, _STEPS = 16, 3, 100  # see `train_unitaries`
_RUNG_STEPS, _FINAL_STEPS = 200, 500  # of tuning all the angles: for each compiled circuit, and then for the best
_LINES = {2: 2, 4: 4}  # of the beam, by χ; and 2 above, where a site takes far longer to fit
_FULL_WINDOW = 24  # a shorter one is cheaper, and gets more attempts
_CLOSE = 0.02  # a circuit whose error is within this share of the dense one needs no more gates
_FEWEST_SLOTS = 12


class Tuned(NamedTuple):
    """A circuit, the chance that one run of it is wrong, and the norm of the gradient of that chance's logarithm."""

    parts: Parts
    error: float
    residual: float


def exact_length(chi: int, gate_set: GateSet) -> int:
    """The gates that give a site as many angles as its unitary has dimensions, less those of the two gauges."""
    dimensions = chi * (2 * chi - 1) - chi * (chi - 1) // 2 - 1 if gate_set == "ry-cnot" else 3 * chi**2 - 3
    return max(3, math.ceil(dimensions / FREE_ANGLES[gate_set]))  # two qubits need a third gate to swap


def shared_out(budget: int, examples: Examples, chi: int, gate_set: GateSet) -> Int[np.ndarray, " parts"]:
    """The gates of each site and of the readout: as even as they can use, with any left for the sites read last."""
    qubits, sites = chi.bit_length() - 1, examples.window
    useful = np.full(sites + 1, exact_length(chi, gate_set))
    useful[max(sites - qubits, 0) : sites] = _LOADING_GATES
    if examples.n_classes == 2:
        useful[-1] = qubits * (qubits + 1) // 2  # what `compile_classifier` finds for U_C
    turns = [part for level in range(useful.max()) for part in [sites, *range(sites)] if level < useful[part]]
    return np.bincount(turns[:budget], minlength=sites + 1)


def _totals(budget: int, examples: Examples, chi: int, gate_set: GateSet) -> list[int]:
    """The sizes to try at this χ: the rungs below the budget, and then as much of the budget as it can use."""
    most = int(shared_out(budget, examples, chi, gate_set).sum())
    rungs = (round(factor * SearchOptions(chi).default_budget(examples.window)) for factor in _RUNGS)
    return [*(total for total in rungs if total < most), most]


def _descend(parts: Parts, examples: Examples, steps: Int[Array, ""]) -> Solution:
    def unitaries(angles: tuple[Array, Array]) -> Array:
        return jax.vmap(unitary)(GateSequence(parts.pairs, *angles, parts.gate_set))

    def cost(angles: tuple[Array, Array]) -> Array:
        return log_error(unitaries(angles), examples)

    return minimize(cost, (parts.first, parts.blocks), Euclidean(), max_steps=steps, tolerance=TOLERANCE)


def widened(parts: Parts, chi: int) -> Parts:
    """The same classifier on a larger bond, whose new qubits are idle."""
    extra = chi.bit_length() - parts.n_qubits
    return GateSequence(
        parts.pairs + extra, np.pad(parts.first, [(0, 0), (extra, 0), (0, 0)]), parts.blocks, parts.gate_set
    )


@dataclasses.dataclass(frozen=True)
class DenseFirst:
    """One search's fixed parts. The examples are a `PauliMPO`, and `tick` is called after each stage."""

    examples: Examples
    chi: int
    budget: int
    gate_set: GateSet
    effort: float
    seed: int
    tick: Tick

    @property
    def bonds(self) -> list[int]:
        return [2**n for n in range((self.examples.n_classes - 1).bit_length(), self.chi.bit_length())]

    @property
    def stages(self) -> int:
        return sum(1 + len(_totals(self.budget, self.examples, chi, self.gate_set)) for chi in self.bonds)

    def run(self) -> tuple[list[Tuned], float]:
        """Every circuit that was tuned, at the full χ, and the least error of any unitaries."""
        found: list[Tuned] = []
        least = 1.0
        for chi in self.bonds:
            found = [each._replace(parts=widened(each.parts, chi)) for each in found]
            dense, error = self.dense(chi)
            least = min(least, error)
            self.tick()
            for total in _totals(self.budget, self.examples, chi, self.gate_set):
                if min((each.error for each in found), default=np.inf) > (1 + _CLOSE) * error + SMALLEST_ERROR:
                    found += self._rung(dense, total, [each for each in found if each.parts.two_qubit_gates <= total])
                self.tick()
        found.append(self.tuned(best_of(found).parts, _FINAL_STEPS))
        return found, min(least, *(each.error for each in found))

    def _scaled(self, count: float) -> int:
        return max(1, round(count * self.effort))

    def dense(self, chi: int) -> tuple[Unitaries, float]:
        """The unitaries of this χ, and their error."""
        rng = np.random.default_rng([self.seed, chi])
        real, imaginary = rng.normal(size=(2, max(self._scaled(_STARTS), _FINALISTS), 3, 2 * chi, 2 * chi))
        starts = real if self.examples.is_real or self.gate_set == "ry-cnot" else real + 1j * imaginary
        descent = quick_jit(dense_descent, "finalists")
        found = in_single_precision(descent, starts, self.examples, _STEPS, finalists=self._scaled(_FINALISTS))
        return found.point, float(found.value)

    def _rung(self, dense: Unitaries, total: int, smaller: list[Tuned]) -> list[Tuned]:
        """Circuits of `total` gates: compiled from the unitaries, and then again from the best circuit so far."""
        chi = dense.shape[-1] // 2
        solver = FormSolver(chi.bit_length(), self.gate_set, np.random.default_rng([self.seed, chi, total]))
        lengths = shared_out(total, self.examples, chi, self.gate_set)

        def compiled(unitaries: Unitaries, lines: int, start: Parts | None = None) -> Tuned:
            return self.tuned(sweep(np.asarray(unitaries), self.examples, lengths, solver, lines, start), _RUNG_STEPS)

        def recompiled(circuit: Tuned) -> Tuned:
            unitaries = np.stack([solver.matrix(solver.of(each)) for each in circuit.parts.unstack()])
            return compiled(unitaries, lines // 2, circuit.parts)

        lines, attempts = _LINES.get(chi, 2), self._scaled(max(1, _FULL_WINDOW // self.examples.window))
        found = [compiled(dense, lines) for _ in range(attempts)]
        for _ in range(-(-attempts // 2)):
            found.append(recompiled(best_of(found + smaller)))
        return found

    def tuned(self, parts: Parts, steps: int) -> Tuned:
        """Padded to one of a few lengths, each of which is compiled once."""
        slots = _FEWEST_SLOTS << ((max(parts.pairs.shape[1], 1) - 1) // _FEWEST_SLOTS).bit_length()
        parts = pad(parts, min(slots, exact_length(2 ** (parts.n_qubits - 1), self.gate_set)))
        found = in_single_precision(quick_jit(_descend), parts, self.examples, steps)
        first, blocks = found.point
        tuned = GateSequence(parts.pairs, first, blocks, self.gate_set)
        return Tuned(tuned, float(error_of(found.value)), float(found.residual))


def best_of(circuits: list[Tuned]) -> Tuned:
    return min(circuits, key=lambda each: each.error)
