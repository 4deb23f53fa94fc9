"""The search for one run on a long window of states: which of the circuits found to keep."""

import dataclasses

import numpy as np
from jaxtyping import PRNGKeyArray

from tndisc._common.progress import Tick
from tndisc._common.tracing import host_generator
from tndisc.compile import ClassifierGates

from .._gates import Noise
from .._inference import dense_probabilities, probabilities
from .._inputs import Examples, compressed
from .._losses import RunLoss
from .._tuning import TOLERANCE, tune_angles
from ._angles import Tuned
from ._ladder import Ladder
from ._layout import Layout
from ._options import SearchOptions
from ._result import SearchResult

_RIVALS = 3
_GATES_TO_READ = 3  # a site: on fewer, the best circuit leaves some of the window unread
_NOISY_STEPS = 40  # noise moves the minimum little, and each step with it is slow


class StateSearch:
    """The search on one set of entangled states."""

    def __init__(self, examples: Examples, key: PRNGKeyArray, options: SearchOptions, tick: Tick) -> None:
        self._exact, self._noise, window = examples, options.noise, examples.window
        self._quick = dataclasses.replace(examples, inputs=compressed(examples.inputs))
        self._layout = Layout(window, window, examples.n_classes)
        budget = options.max_gates or max(options.default_budget(window), _GATES_TO_READ * window)
        seed = int(host_generator(key).integers(2**63))
        self._ladder = Ladder(self._quick, options.chi, budget, options.gates_for(examples), options.effort, seed, tick)
        self.stages = self._ladder.stages

    def run(self) -> SearchResult:
        found, unitaries = self._ladder.run(every_size=self._noise is not None)
        frontier = _frontier(found)
        chosen = frontier[-1]
        if self._noise is not None:
            chosen = min(frontier, key=lambda each: self._error(self._gates(each), self._quick, self._noise))
        gates, residual = self._gates(chosen), chosen.residual * chosen.error
        loss = self._error(self._gates(frontier[-1]), self._exact)
        table = np.asarray(dense_probabilities(unitaries, self._exact.n_classes, self._exact.inputs))
        dense = min(loss, float(RunLoss()(table, np.asarray(self._exact.weights))))
        if self._noise is not None:
            tuned = tune_angles(gates, self._quick, loss=RunLoss(), steps=_NOISY_STEPS, noise=self._noise)
            gates, residual = tuned.point, float(tuned.residual)
            loss = self._error(gates, self._exact, self._noise)

        # The last circuit of a ladder is its best one tuned for longer, and so no rival.
        others = sorted((each for each in found if each.error > chosen.error), key=lambda each: each.error)
        rivals = [each for each in others if not np.array_equal(each.parts.pairs, chosen.parts.pairs)][:_RIVALS]
        kept = tuple(gates if each is chosen else self._gates(each) for each in frontier)
        return SearchResult(gates, loss, residual, residual <= TOLERANCE, tuple(map(self._gates, rivals)), kept, dense)

    def _gates(self, circuit: Tuned) -> ClassifierGates:
        return self._layout.as_gates(circuit.parts)

    @staticmethod
    def _error(gates: ClassifierGates, examples: Examples, noise: Noise | None = None) -> float:
        table = np.asarray(probabilities(gates, examples.inputs, noise=noise))
        return float(RunLoss()(table, np.asarray(examples.weights)))


def _frontier(circuits: list[Tuned]) -> list[Tuned]:
    """The circuits that no shorter one matches, shortest first."""
    kept: list[Tuned] = []
    for each in sorted(circuits, key=lambda each: (each.size, each.error)):
        if not kept or each.error < kept[-1].error:
            kept.append(each)
    return kept
