"""Scans over entangled input: the infinite ground states of a Hamiltonian, or states that another library saved."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Int

from tndisc import phases, stats
from tndisc._common.progress import Progress, in_stage, silent
from tndisc.backends import Backend
from tndisc.discriminator import window_probabilities
from tndisc.tn_core import Window

from ._model import Model
from ._one_copy import one_copy_warnings
from ._patterns import by_param, for_evidence, saved_patterns, sweep_patterns
from ._predict import check_backend, checked_runs, counts_of, kept_state_circuits
from ._saved_states import SavedStates
from ._scan import Evidence, Method, Request, Response, Scan, conclude, end_classes
from ._sources import Sweep
from ._windows import Using, training_runs


def state_scan_circuits(
    model: Model, sweep: Sweep, *, values: Sequence[float] | None = None, physical_qubits: int = 1
) -> list[Any]:
    """The circuits that `scan_states` runs on a backend, one for each value."""
    values = sweep.values.tolist() if values is None else values
    sweep.sources(model.window, values)  # compiled together, for one count of progress
    return [_circuit(model, sweep, value, physical_qubits).copy() for value in values]


# Pricing a scan, running it, and each round of a shot budget all need the same circuits.
@functools.lru_cache(maxsize=64)
def _circuit(model: Model, sweep: Sweep, value: float, physical_qubits: int) -> Any:
    from tndisc.circuits import imps_circuit

    return imps_circuit(model.gates, *sweep.sources(model.window, [value]), physical_qubits=physical_qubits)


def _contracted(request: Request, params: list[float], windows: list[Window], anchors: list[Window]) -> Response:
    """Every training run's exact response on the scan, and on the `anchors`: one state of each class, or none."""
    tables = window_probabilities(training_runs(request.model, request.using), windows + anchors)
    replicas, ends = np.split(tables, [len(params)], axis=1)
    # The training data's param may be another quantity than the one scanned. Then the classes do not come out right.
    trusted = anchors and np.array_equal(ends[0].argmax(axis=1), np.arange(len(anchors)))
    exact, no_shots = np.full(replicas[0].shape, np.inf), np.zeros(len(params), int)
    return Response(np.array(params), replicas[0], exact, no_shots, replicas, ends if trusted else None)


@functools.lru_cache(maxsize=4)
def _findings(sweep: Sweep, values: tuple[float, ...]) -> phases.Findings:
    """What the states show without a classifier, which is the same for every model that is scanned over them."""
    return phases.find_boundaries(sweep_patterns(sweep, values))


def _class_params(model: Model) -> list[float]:
    return [] if (data := model.record.data) is None else data.params or []


def scan_saved(
    model: Model,
    saved: SavedStates,
    *,
    using: Using = "circuit",
    method: Method = "auto",
    response_class: str | None = None,
) -> Scan:
    """The exact response to the centre of each saved state, and the verdict. The options are those of `scan_states`."""
    request, (saved, params) = Request(model, using, method, response_class), by_param(saved)
    windows, at = saved.windows(model.window), _class_params(model)
    anchors = [windows[params.index(value)] for value in at] if set(at) <= set(params) else []
    evidence = Evidence(phases.find_boundaries(saved_patterns(saved)), "That is a property of the saved states.")
    return conclude(request, _contracted(request, params, windows, anchors), evidence)


def scan_states(
    model: Model,
    sweep: Sweep,
    *,
    values: Sequence[float] | None = None,
    using: Using = "circuit",
    backend: Backend | None = None,
    runs: int = 100,
    budget: int | None = None,
    physical_qubits: int = 1,
    method: Method = "auto",
    response_class: str | None = None,
    progress: Progress = silent,
) -> Scan:
    """The response to each of the sweep's states, and the verdict on a transition.

    Args:
        values: Scan only these of the sweep's values.
        using: The `circuit`, or the `tensors` with postselection.
        backend: Where to run the circuits of Fig. 4. Without one, they are contracted exactly.
        runs: The shots at each value, on a backend.
        budget: In place of `runs`, this many shots in all, spent in three rounds where the response crosses.
        physical_qubits: 2 gives the input a physical qubit of its own.
        method: The estimator to report; see `stats.estimate_transition`.
        response_class: The class to follow; by default the second of two, or the one that gains most.
    """
    request = Request(model, using, method, response_class, sweep.name)
    check_backend(using, backend)
    if backend is None and budget is not None:
        raise ValueError("a shot budget is spent on a backend: name one, such as h1-2")
    runs, budget = checked_runs(runs), None if budget is None else checked_runs(budget, "budget")
    grid = (sweep.values if values is None else np.unique(values)).tolist()
    anchors = sweep.windows(model.window, _class_params(model))
    response = _contracted(request, grid, sweep.windows(model.window, grid), anchors)
    solved = for_evidence(sweep)
    source = (
        f"That evidence comes from the simulated ground states, of bond dimension {solved.input_chi}, and not from "
    )
    source += "the classifier." if backend is None else "the runs, which show only that the response moves there."
    evidence = Evidence(_findings(solved, tuple(grid)), source)

    def notes() -> list[str]:
        return list(dict.fromkeys(sweep.warnings + solved.warnings))

    if backend is None:
        return conclude(request, response, evidence, notes=notes())

    followed = request.followed(response)
    counts = np.zeros((len(grid), 2**model.gates.label_qubits), int)
    problems: list[str] = []

    def measure(shots: Int[np.ndarray, " points"]) -> tuple[np.ndarray, np.ndarray]:
        asked = np.flatnonzero(shots)
        at = [grid[i] for i in asked]
        circuits = state_scan_circuits(model, sweep, values=at, physical_qubits=physical_qubits)
        circuits = kept_state_circuits(backend, circuits, model, sweep, at, physical_qubits, shots[asked].tolist())
        outcomes = backend.run(circuits, shots[asked], progress=in_stage(progress, "running"))
        problems.extend(
            f"{sweep.name} = {grid[i]:g}: {o.problem}" for i, o in zip(asked, outcomes, strict=True) if o.problem
        )
        fresh = np.zeros_like(counts)
        fresh[asked] = counts_of(outcomes, model)
        counts[:] += fresh
        return fresh[:, followed], fresh.sum(axis=1)

    estimator: Method | None = None
    if budget is None:
        measure(np.full(len(grid), runs))
    else:
        by_half = response.ends is None or method == "crossing"
        level = 0.5 if by_half else response.ends[0, end_classes(response, followed), followed].mean()  # type: ignore[index]
        stats.adaptive_scan(measure, grid, budget, level=float(level))
        estimator = "crossing" if by_half else "midpoint"  # the shots are too uneven to show the whole slope
    return conclude(
        request,
        response.measured(counts, backend),
        evidence,
        notes=[*notes(), *one_copy_warnings(model, sweep, grid)],
        losses=problems,
        estimator=estimator,
    )
