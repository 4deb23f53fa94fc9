"""Search for the circuit that does the task best within a gate budget."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any

from jaxtyping import PRNGKeyArray

from tndisc._common.options import takes
from tndisc._common.progress import StageProgress, Tick, silent
from tndisc._common.tracing import host_generator, require_x64
from tndisc.compile import ClassifierGates

from .._inference import probabilities
from .._inputs import Examples, Expectations
from .._tuning import TOLERANCE, tune_angles
from .._unitaries import freed_error
from ._choice import choose
from ._data import prepare
from ._evolution import Evolution
from ._layout import Layout, Parts, idle_parts, parts_of, placed
from ._lockstep import Job, Objective, Optimised, Task, run_together
from ._mutations import Mutator
from ._options import SearchOptions
from ._result import SearchResult
from ._states import StateSearch

_SPARE_SLOTS = 1.4  # a part has room for this many times its even share of the budget
_LARGEST_BUDGET = 4  # in default budgets: more gates than that only slow the search down
_POLISH_STEPS, _SLOW_POLISH_STEPS = 120, 60  # the second is for large data, noise or a prior


class _Search:
    """The search on one data set: evolve structures on the quick data, fit the finalists to the rest, and choose."""

    def __init__(
        self, examples: Examples, key: PRNGKeyArray, start: ClassifierGates | None, options: SearchOptions, tick: Tick
    ) -> None:
        rng, window = host_generator(key), examples.window
        self.start, self.noise, self.loss = start, options.noise, options.loss(examples)
        self.layout = Layout(window, options.period or window, examples.n_classes)
        self.budget = options.max_gates or options.default_budget(window)
        self.shared = self.layout.period < window
        self.data = prepare(examples, rng, period=options.period if self.shared else None, may_thin=start is None)

        # Structures are sought on these sites. A shared circuit serves the rest too; otherwise they join at the end.
        sites = self.data.searched.window
        self.idle_sites = 0 if self.shared else window - sites
        period, served = min(self.layout.period, sites), window - self.idle_sites
        layout = Layout(sites, period, examples.n_classes, mixed_start=self.shared and sites < window)
        budget = min(self.budget, options.default_budget(served) * (1 if self.idle_sites else _LARGEST_BUDGET))
        slots = max(2, math.ceil(_SPARE_SLOTS * budget / (served + 1)))
        if start is None:
            template = idle_parts(period + 1, options.chi.bit_length(), slots, options.gates_for(examples))
        else:
            template = parts_of(start, slots)
        loaded_sites = 0 if self.shared or template.gate_set == "native" else options.defaults.loaded_sites
        mutator = Mutator(template, (self.layout if self.shared else layout).uses, rng, loaded_sites)
        objective, schedule = Objective(layout, self.data.searched, self.loss), options.schedule(self.data.searched)
        self.evolution = Evolution(objective, mutator, budget, schedule, options.defaults.lanes, tick)
        self.stages = self.evolution.stages + 1

    def run(self) -> Task[SearchResult]:
        evolution = self.evolution
        given = [] if self.start is None else [(yield from evolution.cut_down(evolution.mutator.template))]
        survivors = yield from evolution.survivors(given)
        shorter = yield from evolution.shorter(survivors[0])
        finalists = yield from self._on_whole_window(survivors + shorter)
        candidates = [self.layout.as_gates(parts) for parts in finalists]
        if self.start is not None and self.start.two_qubit_gates <= self.budget:
            candidates.append(self._tuned_with_prior(self.start, self.data.fitted)[0])

        chosen = self._choose(candidates)
        if chosen < len(finalists):
            parts, loss, residual = yield from self._final(finalists[chosen])
            gates = self.layout.as_gates(parts)
        else:
            gates, loss, residual = self._tuned_with_prior(candidates[chosen], self.data.examples)
        evolution.tick()

        rivals = tuple(candidates[index] for index in range(len(survivors)) if index != chosen)
        by_size = {each.two_qubit_gates: each for each in [candidates[0], *candidates[len(survivors) :], gates]}
        frontier = tuple(by_size[size] for size in sorted(by_size))
        is_short = isinstance(self.data.examples.inputs, Expectations) and chosen < len(finalists)
        dense = freed_error(parts_of(gates, 1), self.data.examples) if is_short else None
        return SearchResult(gates, float(loss), float(residual), bool(residual <= TOLERANCE), rivals, frontier, dense)

    def _choose(self, candidates: list[ClassifierGates]) -> int:
        examples = self.data.examples
        tables = [probabilities(gates, examples.inputs, noise=self.noise) for gates in candidates]
        return choose(tables, [gates.two_qubit_gates for gates in candidates], examples, self.loss)

    def _on_whole_window(self, circuits: list[Parts]) -> Task[list[Parts]]:
        """The circuits as classifiers of the whole window, under its noise. Idle sites add one: the best, widened."""
        if self.idle_sites:
            circuits = [placed(parts, self.data.first_site, self.layout.window) for parts in circuits]
        if self.noise is not None or self.evolution.objective.layout.mixed_start:
            circuits = [each.parts for each in (yield from self._polish(circuits, self.data.fitted))]
        if self.idle_sites and self.budget > self.evolution.budget:
            mutator = dataclasses.replace(
                self.evolution.mutator, template=circuits[0], uses=self.layout.uses, loaded_sites=0
            )
            wider = mutator.grown(circuits[0], min(self.budget, mutator.size(circuits[0]) + 2 * self.idle_sites))
            circuits += [each.parts for each in (yield from self._polish([wider], self.data.fitted))]
        return circuits

    def _final(self, parts: Parts) -> Task[Optimised]:
        """The winner, tuned on all the examples. Shaken copies fill its batch, and may find a better minimum."""
        copies = [self.evolution.mutator.shaken(parts) for _ in range(self.evolution.lanes - 1 if self._quick else 0)]
        return min((yield from self._polish([parts, *copies], self.data.examples)), key=lambda each: each.loss)

    @property
    def _quick(self) -> bool:
        """Whether polishing can use the program that the evolution compiled."""
        return self.data.thinned is None and self.noise is None

    def _polish(self, circuits: list[Parts], examples: Examples) -> Task[list[Optimised]]:
        steps, lanes = (
            (_POLISH_STEPS * self.evolution.schedule.patience, self.evolution.lanes)
            if self._quick
            else (_SLOW_POLISH_STEPS, 1)
        )
        return (yield Job(circuits, Objective(self.layout, examples, self.loss, self.noise), steps, lanes))

    def _tuned_with_prior(self, gates: ClassifierGates, examples: Examples) -> tuple[ClassifierGates, float, float]:
        """A start competes with its prior too, which must then pay for its gates."""
        tuned = tune_angles(gates, examples, loss=self.loss, steps=_SLOW_POLISH_STEPS, noise=self.noise)
        return tuned.point, float(tuned.value), float(tuned.residual)


@takes(SearchOptions)
def search_circuits(
    examples: Sequence[Examples],
    chi: int,
    keys: Sequence[PRNGKeyArray],
    *,
    starts: Sequence[ClassifierGates | None] | None = None,
    progress: StageProgress | None = None,
    **options: Any,
) -> list[SearchResult]:
    """`search_circuit` for each data set and key. Shots of one shape run as one `vmap`, across JAX's devices."""
    require_x64()
    settings = SearchOptions(chi, **options)
    done = itertools.count(1)

    def tick() -> None:
        (progress or silent)(next(done), sum(each.stages for each in searches))

    def search(each: Examples, key: PRNGKeyArray, start: ClassifierGates | None) -> _Search | StateSearch:
        settings.check(each, start)
        if settings.starts_dense(each, start):
            return StateSearch(each, key, settings, tick)
        return _Search(each, key, start, settings, tick)

    searches = [search(*cell) for cell in zip(examples, keys, starts or [None] * len(examples), strict=True)]
    evolved = iter(run_together([each.run() for each in searches if isinstance(each, _Search)]))
    return [next(evolved) if isinstance(each, _Search) else each.run() for each in searches]


@takes(SearchOptions)
def search_circuit(
    examples: Examples,
    chi: int,
    key: PRNGKeyArray,
    *,
    start: ClassifierGates | None = None,
    progress: StageProgress | None = None,
    **options: Any,
) -> SearchResult:
    """Find gates and angles together without postselection.

    On entangled states of more than 8 sites it trains dense unitaries (`train_unitaries`) and compiles them, trains a
    thin circuit, and prunes or grows these to the budget, all for the error of one run. Otherwise it evolves random
    circuits for the vote loss, as it also does for `runs` above 1 and with a `start`, a `period` or a `floor`.

    The options are:

    - `runs`: how many runs vote on each input; by default 101 for shots and 1 for entangled states.
    - `single_run`: see `VoteLoss`; by default 0.08, 0.25 and 0.1 at χ = 2, 4 and 8. Zero also drops the default floor.
    - `max_gates`: the most two-qubit gates in a run; by default 14, 30 and 100 on six sites at χ = 2, 4 and 8. The
      default grows with the window, and on a long one of states it is at least 3 a site.
    - `gate_set`: by default `ry-cnot` for real examples above χ = 2, and otherwise `u3-cnot`.
    - `noise`: optimise the finalists, and choose between them, with these errors.
    - `effort`: scales the number of starts and of generations. Over 256 distinct inputs get fewer of both.
    - `floor`: see `VoteLoss`; by default 0.85, 1 and 0.97 at χ = 2, 4 and 8.
    - `period`: give sites this far apart the same circuit, as in the paper's translation-invariant form. The search
      then hardly grows with the window. By default each site has a circuit of its own.

    Args:
        start: A circuit to compete with the random starts, such as compiled tensors. It sets the gate set.
        progress: Called with the stages done and the stages in all.
    """
    return search_circuits([examples], chi, [key], starts=[start], progress=progress, **options)[0]
