"""Adds gates where they gain most, and prunes them where that costs least.

In a round, each part's best edit is fitted with all the other parts held fixed, which gives its effect on the error.
The edits that do best for each gate are made together, and all the angles are tuned. The budget only cuts the last
round short, so a larger one passes through the same circuits.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tndisc.compile import Candidate, FormSolver, stack

from .._environments import Form, forms
from .._inputs import Examples
from ._angles import Tuned, tuned

_TRIAL_STEPS, _KEPT, _FINAL_STEPS = 2, 2, 5  # Newton steps for every candidate, how many go on, and their further steps
_TUNING_STEPS = 120
_GROWTH = 0.2  # the share of its gates that a round adds
_MOST_ROUNDS = 9  # of growth: each gains less, and a larger budget is better spent on the compiled unitaries
_MOST_REMOVALS = 8  # the candidates of one part
_PRUNING, _PRUNED_PARTS = 0.06, 0.25  # the largest shares of the gates that a round removes, and of the parts it edits


class _Edit(NamedTuple):
    """A new circuit for one part: how much it raises the error for each gate that it adds or removes, and how many."""

    price: float
    gates: int
    part: int
    circuit: Candidate


@dataclasses.dataclass(frozen=True)
class Resizer:
    """Edits circuits for these states, which are a `PauliMPO`."""

    examples: Examples
    solver: FormSolver

    def grown(self, circuit: Tuned, budget: int) -> Iterator[Tuned]:
        """Ever longer circuits within the budget. New gates come in pairs that cancel, so they lose nothing."""
        longest = self.solver.exact_length

        def longer(own: Candidate) -> list[Candidate]:
            return self.solver.longer(own) + self.solver.longer(own) if own.draft.length + 2 <= longest else []

        for _ in range(_MOST_ROUNDS):
            pairs = min(round(_GROWTH * circuit.size / 2), (budget - circuit.size) // 2)
            if pairs <= 0 or not (edits := self._edits(circuit, longer, 2)[:pairs]):
                return
            yield (circuit := self._edited(circuit, edits))

    def pruned(self, circuit: Tuned, budget: int) -> Iterator[Tuned]:
        """Ever shorter circuits, until one is within the budget."""

        def shorter(own: Candidate) -> list[Candidate]:
            return self.solver.shorter(own, _MOST_REMOVALS) if own.draft.length else []

        while (excess := circuit.size - budget) > 0:
            edits = self._edits(circuit, shorter, excess)[: math.ceil(_PRUNED_PARTS * len(circuit.parts.pairs))]
            enough = np.searchsorted(np.cumsum([each.gates for each in edits]), min(excess, _PRUNING * circuit.size))
            yield (circuit := self._edited(circuit, edits[: enough + 1]))

    def _edits(self, circuit: Tuned, candidates: Callable[[Candidate], list[Candidate]], wanted: int) -> list[_Edit]:
        """The best edit of each part that has candidates, the cheapest first. Gates beyond `wanted` do not count."""
        circuits = [self.solver.of(each) for each in circuit.parts.unstack()]
        edits = (
            self._best_edit(part, form, circuits[part], tried, wanted)
            for part, form in forms(self.solver.matrices(circuit.parts), self.examples)
            if (tried := candidates(circuits[part]))
        )
        return sorted(edits, key=lambda each: each.price)

    def _edited(self, circuit: Tuned, edits: list[_Edit]) -> Tuned:
        circuits = [self.solver.of(each) for each in circuit.parts.unstack()]
        for edit in edits:
            circuits[edit.part] = edit.circuit
        return tuned(stack([*map(self.solver.sequence, circuits)]), self.examples, _TUNING_STEPS)

    def _best_edit(self, part: int, form: Form, own: Candidate, candidates: list[Candidate], wanted: int) -> _Edit:
        error = self.solver.fit(form, own, 0).value

        def fitted(start: Candidate, steps: int) -> _Edit:
            found, gates = self.solver.fit(form, start, steps), abs(start.draft.length - own.draft.length)
            return _Edit((found.value - error) / min(gates, wanted), gates, part, found)

        trials = sorted((fitted(each, _TRIAL_STEPS) for each in candidates), key=lambda each: each.price)
        return min((fitted(each.circuit, _FINAL_STEPS) for each in trials[:_KEPT]), key=lambda each: each.price)
