"""The two ways from examples to a circuit. Each takes a batch of data sets, which train side by side."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import PRNGKeyArray

from tndisc import discriminator
from tndisc._common.progress import Progress, in_stage, ticker
from tndisc._common.threads import stoppable_pool
from tndisc.compile import ClassifierGates
from tndisc.discriminator import CompiledTensors, Examples, SearchResult, Tensors

from .options import TUNED_ONLY, TrainingOptions, training_noise

_RIVALS = 3


class TrainingSet(NamedTuple):
    """One data set.

    Attributes:
        ladder: If the set is too large for many restarts, they run on the first of these smaller ones instead.
    """

    examples: Examples
    seed: int
    ladder: tuple[Examples, ...] = ()

    def key(self, stage: int) -> PRNGKeyArray:
        """A key for each stage, as raw key data: deriving it in JAX would take a compilation."""
        return np.random.SeedSequence([int(self.seed) % 2**64, stage]).generate_state(2)  # type: ignore[return-value]


class Trained(NamedTuple):
    """What a recipe made. `compiled` is the circuit of the tensors before any tuning."""

    tensors: Tensors
    compiled: CompiledTensors | None
    gates: ClassifierGates
    rivals: tuple[ClassifierGates, ...]
    frontier: tuple[ClassifierGates, ...]
    loss: float
    residual: float
    dense_loss: float | None = None


def _tensors(cells: list[TrainingSet], settings: TrainingOptions, progress: Progress) -> list[Tensors]:
    tick = ticker(progress, "tensors", 1)
    ladders, keys = [(*cell.ladder, cell.examples) for cell in cells], [cell.key(0) for cell in cells]
    found = discriminator.tensors_from_restarts(
        ladders, settings.chi, keys, effort=settings.effort, optimizer=settings.optimizer
    )
    tick()
    return found


def _compiled(
    cells: list[TrainingSet], tensors: list[Tensors], settings: TrainingOptions, progress: Progress
) -> list[CompiledTensors]:
    def still_compiling(_: str) -> None:
        progress("compiling", len(compiled), len(cells))  # a thread can be stopped only when it reports

    compiled: list[CompiledTensors] = []
    tick = ticker(progress, "compiling", len(cells))
    options: dict[str, Any] = {"gate_set": settings.gate_set, "effort": settings.effort, "progress": still_compiling}
    for cell, learnt in zip(cells, tensors, strict=True):
        compiled.append(discriminator.compile_tensors(learnt, cell.examples.window, cell.key(1), **options))
        tick()
    return compiled


def _paper(cells: list[TrainingSet], settings: TrainingOptions, progress: Progress) -> list[Trained]:
    tensors = _tensors(cells, settings, progress)
    compiled = _compiled(cells, tensors, settings, progress)
    tick, trained = ticker(progress, "tuning angles", len(cells)), []
    for cell, learnt, start in zip(cells, tensors, compiled, strict=True):
        best, *others = discriminator.tune_from_restarts(
            start.gates,
            cell.examples,
            cell.key(2),
            effort=settings.effort,
            noise=training_noise(settings),
            optimizer=settings.optimizer,
        )
        rivals = tuple(other.point for other in others[:_RIVALS])
        trained.append(Trained(learnt, start, best.point, rivals, (), float(best.value), float(best.residual)))
        tick()
    return trained


def _searched(
    cells: list[TrainingSet], starts: list[ClassifierGates] | None, settings: TrainingOptions, progress: Progress
) -> list[SearchResult]:
    progress("searching circuits", 0, 1)
    return discriminator.search_circuits(
        [cell.examples for cell in cells],
        settings.chi,
        [cell.key(2) for cell in cells],
        **{name: getattr(settings, name) for name in TUNED_ONLY},
        gate_set=settings.gate_set,
        starts=starts,
        noise=training_noise(settings),
        effort=settings.effort,
        progress=in_stage(progress, "searching circuits"),
    )


def _tuned(cells: list[TrainingSet], settings: TrainingOptions, progress: Progress) -> list[Trained]:
    compiled: list[CompiledTensors] = []
    if settings.start == "tensors":
        compiled = _compiled(cells, tensors := _tensors(cells, settings, progress), settings, progress)
        results = _searched(cells, [start.gates for start in compiled], settings, progress)
    else:
        with stoppable_pool(1) as (pool, quiet):  # the search does not use the tensors, so they train beside it
            training = pool.submit(_tensors, cells, settings, quiet)
            results, tensors = _searched(cells, None, settings, progress), training.result()
    return [
        Trained(learnt, start, found.gates, found.rivals, found.frontier, found.loss, found.residual, found.dense_loss)
        for learnt, start, found in itertools.zip_longest(tensors, compiled, results)
    ]


def run_recipe(cells: list[TrainingSet], settings: TrainingOptions, progress: Progress) -> list[Trained]:
    """Tensors by Algorithm 1; then compile and tune them (`paper`), or search for a circuit (`tuned`)."""
    compiles_tensors = settings.recipe == "paper" or settings.start == "tensors"
    if compiles_tensors and settings.gate_set == "ry-cnot" and not all(c.examples.is_real for c in cells):
        raise ValueError("complex data (y-basis shots) gives complex tensors: compile them with u3-cnot or native")
    return (_paper if settings.recipe == "paper" else _tuned)(cells, settings, progress)
