"""A response measured on a backend, with the same runs at every point or with a budget for them all."""

from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Int

from tndisc import stats
from tndisc._common.progress import Progress, in_stage
from tndisc.backends import Backend, Earlier
from tndisc.stats import Response

from .._model.model import Model
from .._predict.prediction import counts_of
from .._sources.source import Inputs
from .._sources.states import GridSource


@dataclass
class Runs:
    """The rounds of one scan, summed. `losses` is what the backend lost, and `warnings` is about the circuits."""

    model: Model
    inputs: Inputs
    backend: Backend
    progress: Progress
    counts: Int[np.ndarray, "points labels"] = field(default_factory=lambda: np.zeros((), int))
    losses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, runs: Int[np.ndarray, " points"]) -> Int[np.ndarray, "points labels"]:
        """Run one round, and return its counts."""
        experiment = self.inputs.experiment(self.model, runs)
        circuits = experiment.circuits
        if experiment.purposes is not None:  # the run folder's own circuits go first, so that a scan resumes
            earlier = None if isinstance(self.inputs, GridSource) else Earlier(experiment.shots.tolist())
            circuits = self.backend.keep(circuits, experiment.purposes, earlier=earlier)
        outcomes = self.backend.run(circuits, experiment.shots, progress=in_stage(self.progress, "running"))
        if lost := [f"{name}: {o.problem}" for name, o in zip(experiment.names, outcomes, strict=True) if o.problem]:
            self.losses += [*lost, *experiment.if_lost]
        self.warnings += experiment.warnings
        counts = experiment.deal(counts_of(outcomes, self.model))
        self.counts = self.counts + counts
        return counts

    def spend(self, budget: int, expected: Response, followed: int, by_half: bool) -> None:
        """Run a budget's rounds, near where the class crosses 1/2, or else the midpoint of its `ends`."""

        def measure(runs: Int[np.ndarray, " points"]) -> tuple[np.ndarray, np.ndarray]:
            counts = self.add(runs)
            return counts[:, followed], counts.sum(axis=1)

        ends = expected.ends
        level = 0.5 if by_half or ends is None else ends[0, expected.end_classes(followed), followed].mean()
        stats.adaptive_scan(measure, expected.params, budget, level=float(level))
