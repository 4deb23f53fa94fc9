"""The whole paper, with both recipes."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from tndisc._common.convergence import ConvergenceWarning
from tndisc._common.progress import Progress, silent, ticker
from tndisc.manifold import require_x64
from tndisc.shots import Shots

from .._circuits.export import export
from .._executors import check_executor, submitter
from .._model.file import model_bytes
from .._model.model import Model
from .._results import model_entry, results_of
from .._sources.states import SweepSource
from .._sources.sweep import Sweep
from .._train.options import Recipe, TrainingOptions
from .._train.training import train
from . import _task as paper

_RECIPES: tuple[Recipe, ...] = ("paper", "tuned")
_WIDE = [0.1, 0.3, 0.5, 0.7, 1.3, 1.5, 2.0, 10.0]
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


class _Shared(NamedTuple):
    """What every model is trained and scanned on. `on_device` has the fields of the simulated runs."""

    task: paper.Task
    scanned: Shots
    sweeps: list[SweepSource]
    on_device: SweepSource
    effort: float
    seed: int


class Reproduction(NamedTuple):
    """A run of the paper: the contents of results.json, the models, and their files by path in the run folder."""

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
        executor: Where each model is trained and scanned; by default on threads of this process. It is left open.
        progress: Called with the name of a stage, the steps done and the steps in all.
    """
    require_x64()
    check_executor(executor, None)
    plan = _QUICK if quick else _FULL
    chis = sorted({TrainingOptions(chi=chi).chi for chi in (plan.chis if chis is None else chis)})
    if not chis:
        raise ValueError("expected at least one bond dimension")

    task = paper.Task.draw(seed, progress)
    _, scanned = paper.simulate(plan.fields, [None] * len(plan.fields), [seed, 1], progress)
    sweeps = [SweepSource.of(Sweep("tfim", "h", plan.fields, input_chi=chi)) for chi in plan.input_chis]
    on_device = SweepSource.of(sweeps[0].sweep, plan.run_fields).with_inputs(paper.WINDOW)
    for problem in dict.fromkeys(problem for each in sweeps for problem in each.warnings):
        warnings.warn(problem, ConvergenceWarning, stacklevel=2)
    forest = paper.forest_results(task, scanned, seed)
    shared = _Shared(task, scanned, sweeps, on_device, plan.effort, seed)
    cells = [(recipe, chi) for chi in chis for recipe in _RECIPES]
    tick, done = ticker(progress, "training and scanning the models", len(cells)), []
    with submitter(executor, None) as submit:
        for future in [submit(_one_model, *cell, shared) for cell in cells]:
            done.append(future.result())
            tick()
    setup = {"sites": paper.SITES, "window": paper.WINDOW, "bases": list(paper.BASES), "shots": paper.SHOTS}
    results = results_of(
        "reproduce",
        seed=seed,
        quick=quick,
        task={"hamiltonian": "tfim", "phases": dict(paper.PHASES), **setup},
        limits=task.limits(),
        forest=forest,
        models=[entry for _, entry, _ in done],
    )
    files = {path: contents for _, _, own in done for path, contents in own.items()}
    return Reproduction(results, [model for model, _, _ in done], files)


def _one_model(
    recipe: Recipe, chi: int, shared: _Shared, progress: Progress = silent
) -> tuple[Model, dict[str, Any], dict[str, bytes | str]]:
    """A model, its entry in results.json, and its files."""
    task, scanned, sweeps, on_device, effort, seed = shared
    model = train(task.shots, chi=chi, recipe=recipe, effort=effort, seed=seed, progress=progress)
    name, is_run = f"{recipe}-chi{chi}", chi <= _LARGEST_RUN
    entry = {
        **model_entry(model),
        "model": f"models/{name}.npz",
        "circuit": f"circuits/{name}.qasm",
        "exact": task.exact_scores(model),
        **paper.curves(model, scanned, sweeps),
        "runs": paper.simulated_runs(model, on_device, seed) if is_run else None,
        "repeated_runs": paper.repeated_runs(model, on_device, seed) if is_run else None,
        "device": paper.on_device(model, on_device),
    }
    return model, entry, {entry["model"]: model_bytes(model), entry["circuit"]: export(model)}
