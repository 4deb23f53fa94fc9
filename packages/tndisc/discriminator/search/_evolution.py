"""The search over circuit structures: many random starts, then rounds of edits to the most promising."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from tndisc.compile import GateSet

from .._inputs import Examples
from .._losses import VoteLoss
from ._edits import Circuit, mutated, pruned, random_circuit, without_prior
from ._lockstep import Job, Task

LANES = 8
_STARTS = 96
_ROUNDS = 10
_SHORTER = (0.8, 0.6, 0.45, 0.3, 0.15)  # the shares of the budget at which shorter circuits are sought


class Scored(NamedTuple):
    loss: float
    circuit: Circuit


def _best(population: list[Scored], count: int) -> list[Scored]:
    return sorted(population, key=lambda scored: scored.loss)[:count]


@dataclasses.dataclass(frozen=True)
class Evolution:
    """One search's fixed parts. `blank` has the shape of its circuits, and `tick` is called after each stage."""

    examples: Examples
    loss: VoteLoss
    blank: Circuit
    budget: int
    gate_set: GateSet
    effort: float
    rng: np.random.Generator
    tick: Callable[[], object]

    @staticmethod
    def stages(effort: float) -> int:
        return 1 + round(_ROUNDS * effort) + len(_SHORTER)

    def _optimise(self, circuits: list[Circuit], loss: VoteLoss, steps: int) -> Task[list[Scored]]:
        gates = [circuit.as_gates(self.gate_set, self.examples.n_classes) for circuit in circuits]
        solutions = yield Job(gates, self.examples, loss, steps, None, LANES)
        return [Scored(float(solution.value), without_prior(solution.point)) for solution in solutions]

    def _screen(self, circuits: list[Circuit]) -> Task[list[Scored]]:
        """A short run on a softer vote, whose gradient still sees inputs that are some way on the wrong side.

        Much softer, and every start ends at the best single-run measurement, which is a poor one for a vote.
        """
        softer = dataclasses.replace(self.loss, runs=max(0.4 * cast(float, self.loss.runs), 1.0))
        return self._optimise(circuits, softer, 55)

    def _race(self, circuits: list[Circuit], finishers: int) -> Task[list[Scored]]:
        leaders = _best((yield from self._screen(circuits)), finishers)
        return _best((yield from self._optimise([leader.circuit for leader in leaders], self.loss, 120)), finishers)

    def lineages(self, starts: list[Circuit]) -> Task[list[Scored]]:
        """The best circuits of four lines of descent. They share no ancestor, so they show how much training varies."""
        count = LANES * max(1, round(_STARTS * self.effort / LANES))
        starts = starts + [random_circuit(self.blank, self.budget, self.rng) for _ in range(count - len(starts))]
        parents = yield from self._race(starts, LANES * max(1, count // LANES // 3))
        self.tick()
        rounds = round(_ROUNDS * self.effort)
        for done in range(rounds):
            parents = _best(parents, 8 if done < rounds / 3 else 4)
            whose = np.arange(3 * LANES) % len(parents)
            children = yield from self._screen([mutated(parents[i].circuit, self.budget, self.rng) for i in whose])
            hopeful = np.argsort([child.loss - parents[i].loss for child, i in zip(children, whose, strict=True)])[
                :LANES
            ]
            grown_up = yield from self._optimise([children[j].circuit for j in hopeful], self.loss, 100)
            for i, child in zip(whose[hopeful], grown_up, strict=True):
                parents[i] = _best([parents[i], child], 1)[0]
            self.tick()
        return _best(parents, 4)

    def cut_down(self, circuit: Circuit) -> Task[Circuit]:
        """A circuit brought within the budget a few gates at a time, with its angles optimised again after each cut."""
        while circuit.size > self.budget:
            size = max(self.budget, int(0.85 * circuit.size))
            best, *_ = yield from self._race([pruned(circuit, size, self.rng) for _ in range(LANES)], LANES)
            circuit = best.circuit
        return circuit

    def shorter(self, circuit: Circuit) -> Task[list[Circuit]]:
        """The best found at several smaller sizes, by pruning the last and by starting afresh."""
        found = []
        for share in _SHORTER:
            size = max(1, round(share * self.budget))
            rivals = [pruned(circuit, size, self.rng) for _ in range(LANES // 2)]
            rivals += [random_circuit(self.blank, size, self.rng) for _ in range(LANES * round(1.4 * self.effort) + 4)]
            best, *_ = yield from self._race(rivals, LANES)
            found.append(circuit := best.circuit)
            self.tick()
        return found
