"""Scans over measured shots, grouped by their param."""

from typing import Any

import numpy as np
from jaxtyping import Int

from tndisc import phases, stats, tomography
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, in_stage, silent
from tndisc.backends import Backend
from tndisc.shots import Shots

from ._for_states import Target, check_target
from ._model import Model
from ._patterns import shot_patterns, with_params
from ._predict import EXACT, check_backend, checked_runs, counts_of, shot_circuits
from ._record import ShotData
from ._scan import Evidence, Method, Request, Response, Scan, conclude
from ._scan_data import Groups, comparable, training_offsets, unseen
from ._state_responses import ReadoutError, responses_to_states
from ._windows import Using, training_runs


def _stored_ends(request: Request) -> np.ndarray | None:
    responses = request.model.record.responses
    stored = responses and getattr(responses, request.using)
    return np.array(stored) if stored else None


def _to_shots(request: Request, groups: Groups) -> Response:
    """The mean response to the product state that each shot leaves."""
    model, parts = request.model, training_runs(request.model, request.using)

    def summary(of: Groups) -> tuple[np.ndarray, np.ndarray]:
        tables = [of.windows.of_shots(part) for part in parts]
        return np.stack([of.means(table) for table in tables]), of.errors(tables[0])

    means, errors = summary(groups)
    ends = end_errors = None
    if (classes := groups.held_out_classes()) is not None:
        ends, end_errors = summary(classes)
    elif model.trained_on is None and isinstance(model.record.data, ShotData) and not model.record.for_states:
        ends = _stored_ends(request)  # a model without its test shots has only the responses on its training shots
    params = np.unique(np.asarray(groups.shots.params))
    return Response(params, means[0], stats.GroupMeans(means[0], errors).trials, groups.totals, means, ends, end_errors)


def _to_states(
    request: Request, shots: Shots, readout_error: ReadoutError | None, seed: int, progress: Progress
) -> tuple[Response, list[str]]:
    """The response to the state behind the shots at each param, and warnings."""
    model, params = request.model, np.unique(np.asarray(shots.params))
    groups = [shots.take(shots.params == value) for value in params]
    enough = np.array([group.total >= tomography.FEWEST_SHOTS for group in groups])
    need = f"fitting a state takes at least {tomography.FEWEST_SHOTS} shots"
    if not enough.any():
        raise ValueError(f"{need} at each value: pool them, or scan the shots themselves with --for shots")
    groups = [group for group, kept in zip(groups, enough, strict=True) if kept]
    found = responses_to_states(
        training_runs(model, request.using),
        groups,
        model.window,
        readout_error=readout_error,
        offsets=training_offsets(model),
        seed=seed,
        progress=progress,
    )
    totals = np.array([group.total for group in groups])
    ends, end_errors = _stored_ends(request) if model.record.for_states else None, None
    if ends is not None and (fitted := model.record.tomography) is not None:
        end_errors = np.array([[state.accuracy_error] * len(model.classes) for state in fitted.states])
    trials = stats.GroupMeans(found.means[0], found.errors).trials
    few = [] if enough.all() else [f"{np.sum(~enough)} values were left out, since {need}."]
    return Response(params[enough], found.means[0], trials, totals, found.means, ends, end_errors), few + found.warnings


def _jobs(groups: Groups, runs: int, seed: int) -> tuple[list[Any], Int[np.ndarray, "points circuits"]]:
    drawn = groups.draw(checked_runs(runs), np.random.default_rng(seed))
    used = drawn.any(axis=0)
    return shot_circuits(groups.model, groups.windows.states[used]), drawn[:, used]


def _whole(shots: Shots) -> Shots:
    if not (whole := shot_tables.without_lost(shots)).total:
        raise ValueError("every shot has a lost site: scan for the states behind them, with --for states")
    return whole


def shot_scan_circuits(model: Model, shots: Shots, *, runs: int = 100, seed: int = 0) -> tuple[list[Any], list[int]]:
    """The circuits that `scan_shots` runs on a backend and how often, for `Backend.cost`."""
    fresh = unseen(model, with_params(shots)[0])[0]
    circuits, drawn = _jobs(Groups.by_param(model, comparable(_whole(fresh))[0]), runs, seed)
    return circuits, drawn.sum(axis=0).tolist()


def scan_shots(
    model: Model,
    shots: Shots,
    *,
    using: Using = "circuit",
    backend: Backend | None = None,
    runs: int = 100,
    method: Method = "auto",
    response_class: str | None = None,
    target: Target | None = None,
    readout_error: ReadoutError | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Scan:
    """The mean response at each param, and the verdict on a transition. Shots that trained the model are left out.

    Args:
        using: The `circuit`, or the `tensors` with postselection.
        backend: Where to run the circuit. Without one, it is contracted exactly on every window.
        runs: On a backend, how many windows are drawn at each param and run once each.
        method: The estimator to report; see `stats.estimate_transition`.
        response_class: The class to follow; by default the second of two, or the one that gains most.
        target: The response to the `shots` themselves, or to the `states` behind them, which are then fitted. By
            default `states` for a model that was trained for fitted states, unless it runs on a backend.
        readout_error: The chance that a 0 was read as 1, and a 1 as 0. It is undone in the evidence for the verdict,
            and in fitted states.
    """
    request = Request(model, using, method, response_class)
    check_backend(using, backend)
    check_target(target, None)
    if target == "states" and backend is not None:
        raise ValueError("a backend runs the product states that shots leave: scan for states without one")
    for_states = target == "states" or (target is None and backend is None and model.record.tomography is not None)

    placed, no_param = with_params(shots)
    fresh, trained = unseen(model, placed)
    compared, other_bases = comparable(fresh if for_states else _whole(fresh))
    notes = [*shots.notes, *no_param, *trained, *other_bases]
    spin_flip = data.spin_flip if isinstance(data := model.record.data, ShotData) else None
    findings = phases.find_boundaries(shot_patterns(fresh, readout_error, seed), spin_flip=spin_flip)
    evidence = Evidence(findings, "" if backend is None else "That evidence is in the recorded shots, not in the runs.")

    if for_states:
        response, warnings = _to_states(request, compared, readout_error, seed, progress)
        description = f"{EXACT[using]} on states fitted to the shots"
        return conclude(request, response, evidence, notes=notes + warnings, description=description)
    if model.record.for_states:
        notes.append("This model was trained for states, and this is its weaker response to their collapsed shots.")
    groups = Groups.by_param(model, compared)
    response = _to_shots(request, groups)
    if backend is None:
        return conclude(request, response, evidence, notes=notes)

    circuits, asked = _jobs(groups, runs, seed)
    outcomes = backend.run(circuits, asked.sum(axis=0), progress=in_stage(progress, "running"))
    counts = stats.share_out(counts_of(outcomes, model), asked, np.random.default_rng([seed, 1]))
    losses = [f"Circuit {i}: {outcome.problem}" for i, outcome in enumerate(outcomes) if outcome.problem]
    if losses:
        losses.append("Each lost circuit is one kind of window, so its absence biases the response.")
    return conclude(request, response.measured(counts, backend), evidence, notes=notes, losses=losses)
