"""Scans over measured shots, grouped by their param."""

from typing import Any

import numpy as np
from jaxtyping import Float, Int

from tndisc._common.progress import Progress, in_stage, silent
from tndisc.backends import Backend
from tndisc.shots import Shots

from ._model import Model
from ._predict import EXACT, check_backend, counts_of, ran_on, shot_circuits
from ._record import ShotData
from ._scan import Method, Response, Scan, check_request, conclude, followed_class
from ._windows import Using, Windows, training_runs


class _Groups:
    """The shots that have a param, by its value."""

    def __init__(self, shots: Shots, window: int) -> None:
        if shots.params is None or not np.any(usable := np.isfinite(shots.params) & (shots.counts > 0)):
            raise ValueError("a scan needs each shot's param: add a param column, or give it in a manifest")
        self.skipped = int(shots.counts[~usable].sum())
        self.params, self.member = np.unique(shots.params[usable], return_inverse=True)
        self.counts, self.windows = shots.counts[usable], Windows(shots.take(usable), window)
        self.totals = np.bincount(self.member, self.counts)

    def mean(self, table: Float[np.ndarray, "rows classes"]) -> Float[np.ndarray, "points classes"]:
        return (
            np.stack([np.bincount(self.member, self.counts * column) for column in table.T], 1) / self.totals[:, None]
        )

    def trials(self, table: Float[np.ndarray, "rows classes"]) -> Float[np.ndarray, "points classes"]:
        """How many coin flips would have the error of this mean. Windows of one shot are correlated, so it is taken
        over whole shots; one imagined coin flip keeps a group of equal shots from looking exact."""
        mean, n = self.mean(table), self.totals[:, None]
        coin = np.clip(mean * (1 - mean), 1e-12, None)
        variance = self.mean((table - mean[self.member]) ** 2) + coin / n
        return n * np.clip(coin / variance, 1, None)

    def draw(self, runs: int, rng: np.random.Generator) -> Int[np.ndarray, "points distinct"]:
        """For each point, `runs` of its windows at random."""
        weights = np.zeros((len(self.params), len(self.windows.states)))
        np.add.at(weights, (self.member[:, None], self.windows.index), self.counts[:, None])
        return rng.multinomial(runs, weights / weights.sum(axis=1, keepdims=True))


def _jobs(model: Model, groups: _Groups, runs: int, seed: int) -> tuple[list[Any], Int[np.ndarray, "points circuits"]]:
    if runs < 1:
        raise ValueError(f"each point needs at least one run, not {runs}")
    drawn = groups.draw(runs, np.random.default_rng(seed))
    used = drawn.any(axis=0)
    return shot_circuits(model, groups.windows.states[used]), drawn[:, used]


def shot_scan_circuits(model: Model, shots: Shots, *, runs: int = 100, seed: int = 0) -> tuple[list[Any], list[int]]:
    """The circuits that `scan_shots` runs on a backend and how often, for `Backend.cost`."""
    circuits, drawn = _jobs(model, _Groups(shots, model.window), runs, seed)
    return circuits, drawn.sum(axis=0).tolist()


def _share_out(counts: np.ndarray, asked: np.ndarray, rng: np.random.Generator) -> Int[np.ndarray, "points labels"]:
    """Deal each circuit's results to the points that asked for it. Runs are alike, so any order of them will do."""
    dealt = np.zeros((len(asked), counts.shape[1]), int)
    for results, wanted in zip(counts, asked.T, strict=True):
        labels = np.repeat(np.arange(len(results)), results)
        points = rng.permutation(np.repeat(np.arange(len(wanted)), wanted))
        size = min(len(labels), len(points))
        np.add.at(dealt, (points[:size], rng.permutation(labels)[:size]), 1)
    return dealt


def _trained_ends(model: Model, using: Using) -> Float[np.ndarray, "runs classes classes"] | None:
    """The responses on the training data, if that was shots too."""
    record = model.record
    stored = record.responses and getattr(record.responses, using)
    return np.array(stored) if stored and isinstance(record.data, ShotData) else None


def scan_shots(
    model: Model,
    shots: Shots,
    *,
    using: Using = "circuit",
    backend: Backend | None = None,
    runs: int = 100,
    method: Method = "auto",
    response_class: str | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Scan:
    """The mean response to the shots at each param, and the transition.

    Args:
        using: The `circuit`, or the `tensors` with postselection.
        backend: Where to run the circuit. Without one, it is contracted exactly on every window.
        runs: On a backend, how many windows are drawn at each param and run once each.
        method: The estimator to report; see `stats.estimate_transition`.
        response_class: The class to follow; by default the second of two, or the one that gains most.
    """
    check_request(model, method, response_class)
    check_backend(using, backend)
    parts = training_runs(model, using)
    groups = _Groups(shots, model.window)
    tables = [groups.windows.of_shots(part) for part in parts]
    exact = np.stack([groups.mean(table) for table in tables])
    ends = _trained_ends(model, using)
    response = Response(groups.params, exact[0], groups.trials(tables[0]), groups.totals.astype(int), exact, ends)
    problems = [
        *shots.notes,
        *([f"{groups.skipped} shots have no param, and were left out."] if groups.skipped else []),
    ]
    about: dict[str, Any] = {"param_name": "param", "using": using, "backend": "exact", "description": EXACT[using]}

    if backend is not None:
        circuits, asked = _jobs(model, groups, runs, seed)
        outcomes = backend.run(circuits, asked.sum(axis=0), progress=in_stage(progress, "running"))
        counts = _share_out(counts_of(outcomes, model), asked, np.random.default_rng([seed, 1]))
        totals = counts.sum(axis=1, keepdims=True)
        # The runs resample the measured shots, so both errors add.
        trials = totals * response.trials / (totals + response.trials)
        measured = counts[:, : len(model.classes)] / totals.clip(1)
        response = response._replace(probabilities=measured, trials=trials, shots=totals[:, 0])
        if lost := [f"Circuit {i}: {outcome.problem}" for i, outcome in enumerate(outcomes) if outcome.problem]:
            problems += [*lost, "Each lost circuit is one kind of window, so its absence biases the response."]
        about |= {"backend": backend.name, "description": ran_on(backend), "complete": not lost}

    followed = followed_class(model, response_class, exact[0])
    return conclude(model, response, followed, method, problems, **about)
