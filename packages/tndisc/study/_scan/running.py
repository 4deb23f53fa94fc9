"""A response measured on a backend, with the same runs at every point or with a budget for them all."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Int

from tndisc import stats
from tndisc._common.progress import Progress, in_stage
from tndisc.backends import MAX_PROGRAM_SHOTS, Ahead, Backend, Earlier, LimitReached, Outcome, Plan, Pooled
from tndisc.stats import Response

from .._model.model import Model
from .._predict.prediction import counts_of
from .._sources.shots import ShotSource
from .._sources.source import Experiment, Inputs
from .._sources.states import GridSource

_ROUNDS, _FOCUS_POINTS = 3, 3  # of `stats.adaptive_scan`, whose later rounds each run so many points at the most


def run_together(model: Model, sources: Sequence[Inputs], backend: Backend, runs: int, progress: Progress) -> Backend:
    """Run the scans of several sources as one command. Each then gets its counts from the backend returned."""
    experiments = [source.experiment(model, np.full(source.size, runs)) for source in sources]
    needs = [need for each in experiments for need in zip(each.circuits, each.shots.tolist(), strict=True)]
    return Pooled(backend, "scan", needs, in_stage(progress, "running"))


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

    def add(self, runs: Int[np.ndarray, " points"]) -> None:
        """Run a scan of one round."""
        with Plan(self.backend, "scan") as plan:
            experiment = self._experiment(runs)
            if isinstance(source := self.inputs, ShotSource):
                released = functools.cache(lambda: source.experiment(self.model, runs, as_released=True))
                if plan.resumes_release(lambda: Ahead(released().circuits, released().shots.tolist())):
                    experiment = released()
            report = in_stage(self.progress, "running")
            self._count(experiment, plan.run(experiment.circuits, experiment.shots.tolist(), progress=report))

    def spend(self, budget: int, expected: Response, followed: int, by_half: bool) -> None:
        """Run a budget's rounds, near where the class crosses 1/2, or else the midpoint of its `ends`."""
        rounds: list[Experiment] = []

        def ahead(left: int) -> Iterator[Ahead]:
            yield from self._dearest_rounds(left, _ROUNDS - len(rounds) - 1)
            yield from plan.lost()

        def measure(runs: Int[np.ndarray, " points"]) -> tuple[np.ndarray, np.ndarray]:
            if plan.abandoned:
                return 0 * runs, 0 * runs
            experiment, report = self._experiment(runs), in_stage(self.progress, "running")
            later = functools.partial(ahead, budget - sum(int(each.shots.sum()) for each in (*rounds, experiment)))
            try:
                outcomes = plan.run(
                    experiment.circuits, experiment.shots.tolist(), ahead=later, freeze=True, progress=report
                )
            except LimitReached as error:
                if not rounds:
                    raise
                plan.abandon(error)
                self.losses.append(f"The money ran out after {len(rounds)} of {_ROUNDS} rounds.")
                return 0 * runs, 0 * runs
            rounds.append(experiment)
            counts = experiment.deal(counts_of(outcomes, self.model))
            if not counts.any():
                plan.abandon(f"No shot of round {len(rounds)} came back, so the scan stops there: see --retry-failed.")
            return counts[:, followed], counts.sum(axis=1)

        ends = expected.ends
        level = 0.5 if by_half or ends is None else ends[0, expected.end_classes(followed), followed].mean()
        with Plan(self.backend, "scan") as plan:
            stats.adaptive_scan(measure, expected.params, budget, level=float(level), rounds=_ROUNDS)
            outcomes = iter(plan.mended())
        for experiment in rounds:
            self._count(experiment, [next(outcomes) for _ in experiment.circuits])

    def _experiment(self, runs: Int[np.ndarray, " points"], *, recognise: bool = True) -> Experiment:
        """With the run folder's own circuits, so that a scan resumes."""
        experiment = self.inputs.experiment(self.model, runs)
        if experiment.purposes is None:
            return experiment
        earlier = Earlier(experiment.shots.tolist()) if recognise and not isinstance(self.inputs, GridSource) else None
        return experiment._replace(
            circuits=self.backend.keep(experiment.circuits, experiment.purposes, earlier=earlier)
        )

    def _count(self, experiment: Experiment, outcomes: Sequence[Outcome]) -> None:
        if lost := [f"{name}: {o.problem}" for name, o in zip(experiment.names, outcomes, strict=True) if o.problem]:
            self.losses += [*lost, *experiment.if_lost]
        self.warnings += experiment.warnings
        self.counts = self.counts + experiment.deal(counts_of(list(outcomes), self.model))

    def _dearest_rounds(self, shots: int, rounds: int) -> Iterator[Ahead]:
        """The dearest way to spend the shots: all on the largest circuit, and each program in a job of its own.

        A program has a fee or a minimum charge, so the worst is as many as there can be, with one shot in all but one.
        """
        if not shots:
            return
        circuits = self._experiment(np.ones(self.inputs.size, int), recognise=False).circuits
        sizes = [(cost.hqc or 0, cost.two_qubit_gates, cost.one_qubit_gates) for cost in self.backend.cost(circuits, 1)]
        dearest = circuits[sizes.index(max(sizes))].freeze()
        singles = min(rounds * min(_FOCUS_POINTS, len(circuits)), shots) - 1
        rest = [min(MAX_PROGRAM_SHOTS, left) for left in range(shots - singles, 0, -MAX_PROGRAM_SHOTS)]
        for each in [*rest, *[1] * singles]:
            yield Ahead([dearest], [each], certain=False)
