"""Scans over entangled input: the infinite ground states of a Hamiltonian."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from tndisc import stats
from tndisc._common.progress import Progress, in_stage, silent
from tndisc.backends import Backend
from tndisc.discriminator import probabilities

from ._model import Model
from ._predict import EXACT, check_backend, counts_of, kept_state_circuits, ran_on
from ._scan import Method, Response, Scan, check_request, conclude, end_responses, followed_class
from ._sources import Sweep
from ._windows import Using, training_runs


def state_scan_circuits(
    model: Model, sweep: Sweep, *, values: Sequence[float] | None = None, physical_qubits: int = 1
) -> list[Any]:
    """The circuits that `scan_states` runs on a backend, one for each value."""
    from tndisc.circuits import imps_circuit

    sources = sweep.sources(model.window, sweep.values.tolist() if values is None else values)
    return [imps_circuit(model.gates, source, physical_qubits=physical_qubits) for source in sources]


def _exact(model: Model, sweep: Sweep, values: list[float], using: Using) -> Response:
    """Every training run's response on the scan, and at the params of the training classes."""
    anchors = [] if (data := model.record.data) is None else data.params or []
    windows = sweep.windows(model.window, values + anchors)
    parts = training_runs(model, using)
    tables = np.array([[np.asarray(probabilities(part, window)) for window in windows] for part in parts])
    replicas, ends = np.split(tables, [len(values)], axis=1)
    # The training data's param may be another quantity than the one scanned. Then the classes do not come out right.
    trusted = anchors and np.array_equal(ends[0].argmax(axis=1), np.arange(len(model.classes)))
    never_wrong = np.full(replicas[0].shape, np.inf)
    return Response(np.array(values), replicas[0], never_wrong, [0] * len(values), replicas, ends if trusted else None)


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
    """The response to each of the sweep's states, and the transition.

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
    check_request(model, method, response_class)
    check_backend(using, backend)
    if backend is None and budget is not None:
        raise ValueError("a shot budget is spent on a backend: name one, such as h1-2")
    if runs < 1:
        raise ValueError(f"each point needs at least one shot, not {runs}")
    grid = (sweep.values if values is None else np.unique(values)).tolist()
    response = _exact(model, sweep, grid, using)
    followed = followed_class(model, response_class, response.probabilities)
    about = {"param_name": sweep.name, "using": using, "backend": "exact", "description": EXACT[using]}
    if backend is None:
        return conclude(model, response, followed, method, [], **about)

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

    if budget is None:
        measure(np.full(len(grid), runs))
    else:
        ends = end_responses(response, followed)
        midpoint = None if ends is None or method == "crossing" else float(ends[0].mean())
        stats.adaptive_scan(measure, grid, budget, level=0.5 if midpoint is None else midpoint)
        if method == "auto":  # the shots are too uneven to show the whole slope
            method = "crossing" if midpoint is None else "midpoint"

    totals = counts.sum(axis=1, keepdims=True)
    measured: Float[np.ndarray, "points classes"] = counts[:, : len(model.classes)] / totals.clip(1)
    response = response._replace(probabilities=measured, trials=totals + 0 * measured, shots=totals[:, 0])
    about |= {"backend": backend.name, "description": ran_on(backend)}
    return conclude(model, response, followed, method, problems, complete=not problems, **about)
