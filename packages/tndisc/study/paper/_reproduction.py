"""The whole paper, with both recipes."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tndisc._common.convergence import ConvergenceWarning
from tndisc._common.progress import Progress, silent
from tndisc._common.threads import stoppable_pool, usable_cores
from tndisc.manifold import require_x64
from tndisc.shots import Shots

from .._circuits import export
from .._executors import check_executor, send
from .._model import Model
from .._model_file import model_bytes
from .._recipes import TrainingSet, run_recipe, trained_tensors
from .._recording import recorded_on_shots
from .._results import model_entry, results_of
from .._sources import Sweep
from .._training_data import prepare
from .._training_options import Recipe, TrainingOptions
from . import _task as paper

T = TypeVar("T")

_RECIPES: tuple[Recipe, ...] = ("paper", "tuned")
_WIDE = [0.1, 0.3, 0.5, 0.7, 1.3, 1.5, 2.0, 10.0]
_MOST_THREADS = 4  # more would only wait for the interpreter, and take memory
_POLL_SECONDS = 0.5
_LARGEST_RUN = 4  # the paper ran χ = 2 and 4 on the device


class _Plan(NamedTuple):
    chis: Sequence[int]
    effort: float
    fields: list[float]
    run_fields: list[float]
    input_chis: tuple[int, ...]


def _fields(step: float, *more: float) -> list[float]:
    """The whole range, with the zoom of the paper's figures at this spacing."""
    return sorted([*_WIDE, *more, *np.arange(0.8, 1.2001, step).round(3).tolist()])


_FULL = _Plan((2, 4, 8), 1.0, _fields(0.025, 0.6, 0.75, 1.25, 1.4, 3.0, 5.0), _fields(0.05), (4, 8))
_QUICK = _Plan((2,), 0.5, _fields(0.05), [0.1, 0.5, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.5, 10.0], (4,))


class _Evaluation(NamedTuple):
    """One model's entry in results.json, and its files."""

    entry: dict[str, Any]
    files: dict[str, bytes | str]


class Reproduction(NamedTuple):
    """`results` is results.json; `files` holds each model and circuit by its path in the run folder."""

    results: dict[str, Any]
    models: list[Model]
    files: dict[str, bytes | str]


def reproduce(
    *,
    seed: int = 0,
    chis: Sequence[int] | None = None,
    quick: bool = False,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Reproduction:
    """Sample the Ising chain, train both recipes at each χ, and scan every model. All runs are simulated.

    Args:
        chis: The bond dimensions; by default 2, 4 and 8, or 2 alone if `quick`.
        quick: Also search half as long, on a coarser grid, with entangled input of bond dimension 4 only.
        executor: Where the scans and simulations run, one at a time, while this process trains. By default they share
            its interpreter, and so take longer. It is left open.
        progress: Called from several threads.
    """
    require_x64()
    check_executor(executor, None)
    plan = _QUICK if quick else _FULL
    chis = sorted({TrainingOptions(chi=chi).chi for chi in (plan.chis if chis is None else chis)})
    if not chis:
        raise ValueError("expected at least one bond dimension")

    def reporter(title: str) -> Progress:
        return lambda stage, done, total: guarded(f"{title}: {stage}", done, total)

    def with_tensors(chi: int) -> TrainingSet:
        cell, settings = prepared.result().training_set, TrainingOptions(chi=chi, effort=plan.effort)
        return cell._replace(tensors=trained_tensors([cell], settings, reporter(f"χ = {chi}"))[0])

    def trained(recipe: Recipe, chi: int) -> Model:
        """What `train` gives, from tensors that the two recipes share."""
        settings = TrainingOptions(chi=chi, recipe=recipe, effort=plan.effort)
        (found,) = run_recipe([training_sets[chi].result()], settings, reporter(f"{recipe}, χ = {chi}"))
        return recorded_on_shots(found, prepared.result(), settings)

    def scanning(stage: str, work: Callable[..., T], *arguments: Any) -> T:
        guarded(stage, 0, 1)
        if executor is None:
            result = work(*arguments)
        else:
            future = send(executor, work, *arguments)
            while wait([future], _POLL_SECONDS).not_done:
                guarded(stage, 0, 1)  # which raises after Ctrl-C
            result = future.result()
        guarded(stage, 1, 1)
        return result

    def evaluated(recipe: Recipe, chi: int) -> _Evaluation:
        inputs = task.result(), scanned.result(), [sweep.result() for sweep in sweeps]
        return scanning(f"{recipe}, χ = {chi}: scans", _evaluate, models[recipe, chi].result(), *inputs, plan, seed)

    # Training is mostly XLA's work, and fills the cores. Scans and simulations are mostly the interpreter's, so they
    # get one thread, which also keeps scikit-learn from meeting pandas while Cirq is still importing it.
    # Each pool keeps the order given. The largest compilation, which has one core for longest, goes first.
    cells = [(recipe, chi) for chi in chis for recipe in _RECIPES]
    longest = ("paper", chis[-1])
    with (
        stoppable_pool(min(usable_cores(), _MOST_THREADS), progress) as (trainers, guarded),
        stoppable_pool(1) as (scanner, _),
    ):
        task = trainers.submit(paper.Task.draw, seed, reporter("training data"))
        prepared = trainers.submit(lambda: prepare(task.result().shots, seed, window=paper.WINDOW))
        training_sets = {chi: trainers.submit(with_tensors, chi) for chi in chis}
        models = {cell: trainers.submit(trained, *cell) for cell in sorted(cells, key=lambda cell: cell != longest)}
        steps = reporter("input") if executor is None else silent  # a callback cannot cross to another process
        sweeps = [scanner.submit(scanning, f"input, χ = {chi}", _sweep, chi, plan, steps) for chi in plan.input_chis]
        scanned = scanner.submit(scanning, "scan data", paper.scan_data, plan.fields, seed)
        limits = scanner.submit(lambda: task.result().limits())
        forest = scanner.submit(lambda: scanning("forest", paper.forest_results, task.result(), scanned.result(), seed))
        evaluations = [future.result() for future in [scanner.submit(evaluated, *cell) for cell in cells]]

    for problem in (problem for sweep in sweeps for problem in sweep.result().warnings):
        warnings.warn(problem, ConvergenceWarning, stacklevel=2)
    setup = {"sites": paper.SITES, "window": paper.WINDOW, "bases": list(paper.BASES), "shots": paper.SHOTS}
    results = results_of(
        "reproduce",
        seed=seed,
        quick=quick,
        task={"hamiltonian": "tfim", "phases": dict(paper.PHASES), **setup},
        limits=limits.result(),
        forest=forest.result(),
        models=[each.entry for each in evaluations],
    )
    files = {path: contents for each in evaluations for path, contents in each.files.items()}
    return Reproduction(results, [models[cell].result() for cell in cells], files)


def _sweep(chi: int, plan: _Plan, progress: Progress) -> Sweep:
    """The entangled inputs, with all that the models' scans share already made."""
    sweep = Sweep("tfim", "h", plan.fields, input_chi=chi, progress=progress)
    sweep.windows(paper.WINDOW, plan.fields)
    if chi == plan.input_chis[0]:
        sweep.sources(paper.WINDOW, plan.run_fields)
    return sweep


def _evaluate(
    model: Model, task: paper.Task, scanned: Shots, sweeps: list[Sweep], plan: _Plan, seed: int
) -> _Evaluation:
    name, is_run = f"{model.record.recipe}-chi{model.chi}", model.chi <= _LARGEST_RUN
    entry = {
        **model_entry(model),
        "model": f"models/{name}.npz",
        "circuit": f"circuits/{name}.qasm",
        "exact": task.exact_scores(model),
        **paper.curves(model, scanned, sweeps),
        "runs": paper.simulated_runs(model, sweeps[0], plan.run_fields, seed) if is_run else None,
        "repeated_runs": paper.repeated_runs(model, sweeps[0], plan.run_fields, seed) if is_run else None,
        "device": paper.on_device(model, sweeps[0]),
    }
    return _Evaluation(entry, {entry["model"]: model_bytes(model), entry["circuit"]: export(model)})
