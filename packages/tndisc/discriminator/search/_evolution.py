"""An evolutionary search over circuit structures, in which candidates compete by successive halving.

A race optimises all its candidates briefly, keeps the better ones, and optimises those for longer. Random circuits race
to found a population. In each generation its members' mutants race, and one that beats its parent replaces it.
"""

import dataclasses
from typing import NamedTuple, cast

import numpy as np

from tndisc._common.progress import Tick

from ._layout import Parts
from ._lockstep import Job, Objective, Optimised, Task
from ._mutations import Mutator, changed_parts


class Rung(NamedTuple):
    """One round of a race: the share of its candidates that take part, and the evaluations that each gets."""

    share: float
    steps: int


class Schedule(NamedTuple):
    """The size of a search at an effort of 1.

    Attributes:
        mutants: How many each generation has.
        soft_vote: The first rung of a race has a vote of this share of the runs, whose gradient still sees inputs some
            way on the wrong side. With far fewer, every start would end at the best single-run measurement, which is a
            poor one for a vote.
        patience: Multiplies the steps of every rung: more angles take longer to settle.
    """

    starts: int
    generations: int
    mutants: int
    soft_vote: float = 0.6
    patience: int = 1


# Tuned on the Ising chain. A start's rank settles after some 70 evaluations, and a mutant's sooner.
_START_RUNGS = Rung(1, 30), Rung(1 / 3, 40), Rung(1 / 6, 80)
_MUTANT_RUNGS = Rung(1, 15), Rung(1 / 2, 55)
_PRUNED_RUNGS = Rung(1, 30), Rung(1 / 2, 60)
_POPULATION = 6, 3, 2, 1  # the members that breed, in each quarter of the generations
_SURVIVORS = 4  # the winner and three rivals
_SHORTER = 0.8, 0.6, 0.45, 0.3, 0.15  # the shares of the budget at which shorter circuits are sought
_MOST_CUTS = 16  # the candidates for each shorter circuit
_LARGEST_CUT = 0.15  # the share of its gates that a circuit can lose at once and still recover


@dataclasses.dataclass(frozen=True)
class Evolution:
    """One search's fixed parts. `lanes` circuits are optimised in a batch, and `tick` is called after each stage."""

    objective: Objective
    mutator: Mutator
    budget: int
    schedule: Schedule
    lanes: int
    tick: Tick

    @property
    def stages(self) -> int:
        return 1 + self.schedule.generations + len(_SHORTER)

    def survivors(self, given: list[Parts]) -> Task[list[Parts]]:
        """The best of several lines of descent, ranked. Sharing no ancestor, they show how training varies."""
        count = max(_SURVIVORS, self._whole_batches(self.schedule.starts))
        starts = given + [self.mutator.random(self.budget) for _ in range(count - len(given))]
        population = _ranked(list((yield from self._race(starts, _START_RUNGS, fewest=_POPULATION[0])).values()))
        self.tick()
        for generation in range(self.schedule.generations):
            breeding = _POPULATION[generation * len(_POPULATION) // self.schedule.generations]
            population = _ranked((yield from self._generation(population[:breeding])) + population[breeding:])
            self.tick()
        return [member.parts for member in population[:_SURVIVORS]]

    def cut_down(self, circuit: Parts) -> Task[Parts]:
        """A circuit brought within the budget a few gates at a time, with its angles optimised again after each cut."""
        while (size := self.mutator.size(circuit)) > self.budget:
            budget = max(self.budget, int((1 - _LARGEST_CUT) * size))
            circuit = yield from self._winner([self.mutator.pruned(circuit, budget) for _ in range(self._cuts)])
        return circuit

    def shorter(self, circuit: Parts) -> Task[list[Parts]]:
        """The best found at several smaller sizes, by pruning the last and by starting afresh."""
        found = []
        for share in _SHORTER:
            budget = max(self.mutator.smallest_budget, round(share * self.budget))
            candidates = [self.mutator.pruned(circuit, budget) for _ in range(self._cuts // 2)]
            candidates += [self.mutator.random(budget) for _ in range(self._cuts // 2)]
            found.append(circuit := (yield from self._winner(candidates)))
            self.tick()
        return found

    @property
    def _cuts(self) -> int:
        return self._whole_batches(max(2, min(self.schedule.starts // 3, _MOST_CUTS // self.schedule.patience)))

    def _whole_batches(self, count: float) -> int:
        return self.lanes * max(1, round(count / self.lanes))

    def _generation(self, parents: list[Optimised]) -> Task[list[Optimised]]:
        """Each parent, or its best mutant if that is better."""
        parent_of = np.arange(self._whole_batches(self.schedule.mutants)) % len(parents)
        mutants = [self.mutator.mutated(parents[index].parts, self.budget) for index in parent_of]
        finishers = yield from self._race(mutants, _MUTANT_RUNGS, parents=[parents[index] for index in parent_of])
        successors = list(parents)
        for mutant, result in finishers.items():
            successors[parent_of[mutant]] = _ranked([successors[parent_of[mutant]], result])[0]
        return successors

    def _winner(self, candidates: list[Parts]) -> Task[Parts]:
        return _ranked(list((yield from self._race(candidates, _PRUNED_RUNGS)).values()))[0].parts

    def _race(
        self, candidates: list[Parts], rungs: tuple[Rung, ...], parents: list[Optimised] | None = None, fewest: int = 1
    ) -> Task[dict[int, Optimised]]:
        """The candidates that reach the last rung, by their index.

        Mutants are ranked by their gain on their `parents`. In the first rung only their mutated parts move: the large
        gradient of those would otherwise wreck the rest.
        """
        loss, patience = self.objective.loss, self.schedule.patience
        softer = dataclasses.replace(loss, runs=max(self.schedule.soft_vote * cast(float, loss.runs), 1.0))
        handicaps, free = np.zeros(len(candidates)), None
        if parents is not None:
            handicaps = np.array([parent.loss for parent in parents])
            free = np.stack([changed_parts(a, b.parts) for a, b in zip(candidates, parents, strict=True)])
        results = yield Job(
            candidates, self.objective._replace(loss=softer), patience * rungs[0].steps, self.lanes, free
        )
        field = dict(enumerate(results))
        for share, steps in rungs[1:]:
            places = max(fewest, self._whole_batches(share * len(candidates)))
            leaders = sorted(field, key=lambda index: field[index].loss - handicaps[index])[:places]
            results = yield Job([field[index].parts for index in leaders], self.objective, patience * steps, self.lanes)
            field = dict(zip(leaders, results, strict=True))
        return field


def _ranked(population: list[Optimised]) -> list[Optimised]:
    return sorted(population, key=lambda member: member.loss)
