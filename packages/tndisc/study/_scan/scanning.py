"""A model's response over any source, and the transition that it shows."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, get_args, overload

import numpy as np

from tndisc import phases
from tndisc._common.convergence import ConvergenceWarning
from tndisc._common.progress import Progress, silent
from tndisc.backends import Backend
from tndisc.shots import Shots
from tndisc.stats import Response
from tndisc.tomography import ReadoutError

from .._discover.sizes import ascending
from .._model.model import Model
from .._model.windows import Using, part_of
from .._predict.prediction import EXACT, check_backend, checked_runs, ran_on
from .._sources.grid import Grid
from .._sources.opening import Data, as_source
from .._sources.saved import SavedStates
from .._sources.shots import ShotSource
from .._sources.source import Source
from .._sources.states import SweepSource
from .._sources.sweep import Sweep
from .._train.options import Target, check_target
from .diagram import PhaseDiagram, diagram_of
from .results import Scan, ScanPoint
from .running import Runs, run_together
from .sizes import scan_sizes

Method = Literal["auto", "crossing", "midpoint", "steepest"]

_TRAINING_NOISE = (
    "The interval covers the other circuits that the search found on the same data. It leaves out how the answer "
    "would move with new training shots, or with other training points."
)
_ONE_RUN = "The interval leaves out the variation between training runs, as only one is stored."


def _inputs(model: Model, data: Data, on_backend: bool, target: Target | None, **options: Any) -> Source:
    """The data as this model meets them. The options are those of `as_source`."""
    check_target(target)
    if target == "states" and on_backend:
        raise ValueError("a backend runs the product states that shots leave: scan for states without one")
    if target is not None and not isinstance(data, Shots):
        raise ValueError("a target applies to shots, not to states")
    if model.patch is not None and model.patch.shape.rows > 1 and not isinstance(data, Shots | ShotSource):
        raise ValueError(f"the model reads a {model.patch.shape} patch of a lattice, but these states are chains")
    if not isinstance(source := as_source(data, **options), ShotSource):
        return source
    by_default = target is None and not on_backend and model.record.tomography is not None
    return source.for_model(model, for_states=target == "states" or by_default)


def scan_circuits(
    model: Model,
    data: Shots | tuple[Shots, ...] | Sweep | Grid,
    *,
    runs: int = 100,
    values: Sequence[float] | None = None,
    physical_qubits: int = 1,
    seed: int = 0,
    progress: Progress = silent,
) -> tuple[list[Any], list[int]]:
    """The circuits that `scan` runs on a backend with these options, and how often, for `Backend.cost`."""
    if isinstance(data, tuple | list):
        parts = [scan_circuits(model, table, runs=runs, seed=seed) for table in ascending(data)]
        return [each for circuits, _ in parts for each in circuits], [each for _, counts in parts for each in counts]
    inputs = _inputs(
        model, data, True, None, values=values, physical_qubits=physical_qubits, seed=seed, progress=progress
    )
    experiment = inputs.experiment(model, np.full(inputs.size, checked_runs(runs)))
    for sentence in () if isinstance(inputs, ShotSource) else dict.fromkeys([*inputs.warnings, *experiment.warnings]):
        warnings.warn(sentence, ConvergenceWarning, stacklevel=2)
    return experiment.circuits, experiment.shots.tolist()


@overload
def scan(model: Model, data: Grid, **options: Any) -> PhaseDiagram: ...
@overload
def scan(model: Model, data: Shots, **options: Any) -> Any: ...
@overload
def scan(model: Model, data: Sweep | SavedStates | SweepSource | tuple[Shots, ...], **options: Any) -> Scan: ...
def scan(  # type: ignore[misc]
    model: Model,
    data: Data | tuple[Shots, ...],
    *,
    using: Using = "circuit",
    backend: Backend | None = None,
    runs: int = 100,
    method: Method = "auto",
    response_class: str | None = None,
    target: Target | None = None,
    readout_error: ReadoutError | None = None,
    values: Sequence[float] | None = None,
    budget: int | None = None,
    physical_qubits: int = 1,
    thresholds: phases.Thresholds | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Scan | PhaseDiagram:
    """The model's response at each value of a parameter, and the verdict on a transition.

    Args:
        data: Shots with a param each, less those that trained the model; a `Sweep`; or `SavedStates`. A `Grid`, or
            shots with two parameters, give a `PhaseDiagram`. A tuple of shots of several sizes gives a `ScanOfSizes`,
            whose transition is that of the infinite system.
        using: The `circuit`, or the `tensors` with postselection.
        backend: Where to run the circuit. Without one, it is contracted exactly.
        runs: The runs at each value, on a backend. Of shots, so many windows are drawn and run once each.
        method: The estimator to report; see `stats.estimate_transition`.
        response_class: The class to follow; by default the second of two, or the one that gains most.
        target: For shots: the response to the `shots` themselves, or to the `states` behind them, which are then
            fitted. By default `states` for a model that was trained for fitted states, unless it runs on a backend.
        readout_error: For shots: the chance that a 0 was read as 1, and a 1 as 0. It is undone in fitted states. The
            verdict allows for such errors whether they are declared or not.
        values: For a sweep: scan these values in place of its own.
        budget: For a sweep: in place of `runs`, so many in all, spent in three rounds where the response crosses.
        physical_qubits: For ground states: 2 gives the input a physical qubit of its own.
        thresholds: What counts as a boundary, and as a transition.
        seed: For shots: seeds the error bars, the fits and the windows that are drawn.
    """
    if method not in get_args(Method):
        raise ValueError(f"unknown method {method!r}: choose from {', '.join(get_args(Method))}")
    if response_class not in (None, *model.classes):
        raise ValueError(f"the model has no class {response_class!r}: its classes are {', '.join(model.classes)}")
    if budget is not None and (backend is None or not isinstance(data, Sweep | SweepSource)):
        raise ValueError("a shot budget is spent on a backend, along a sweep: name one, such as h1-2")
    part_of(model, using)
    check_backend(using, backend)
    runs, budget = checked_runs(runs), None if budget is None else checked_runs(budget, "budget")
    options: dict[str, Any] = {"values": values, "physical_qubits": physical_qubits, "seed": seed, "progress": progress}
    if isinstance(data, tuple | list):
        if backend is not None:
            sources = [_inputs(model, each, True, target, readout_error=readout_error, **options) for each in data]
            backend = run_together(model, sources, backend, runs, progress)
        options |= {"using": using, "backend": backend, "runs": runs, "method": method, "target": target}
        options |= {"thresholds": thresholds}
        one_size: Any = partial(scan, model, response_class=response_class, readout_error=readout_error, **options)
        return scan_sizes(data, one_size, readout_error, thresholds, seed, progress)
    inputs = _inputs(model, data, backend is not None, target, readout_error=readout_error, **options)
    if inputs.plane is not None and (method, response_class) != ("auto", None):
        raise ValueError("a phase diagram has every class and no estimator: it takes no method or response class")

    response, notes = inputs.response(model, using)
    followed = response.rising_class if response_class is None else model.classes.index(response_class)
    description, estimator, losses = EXACT[using], method, []
    if backend is not None:
        ran = Runs(model, inputs, backend, progress)
        if budget is None:
            ran.add(np.full(inputs.size, runs))
        else:
            ran.spend(budget, response, followed, by_half=method == "crossing")
            if method == "auto":  # the runs are too uneven to show the whole slope
                estimator = "crossing" if response.ends is None else "midpoint"
        response, notes, losses = response.measured(ran.counts), [*notes, *ran.warnings], ran.losses
        description = ran_on(backend)
    elif isinstance(inputs, ShotSource) and inputs.for_states:
        description += " on states fitted to the shots"
    notes = list(dict.fromkeys([*inputs.warnings, *notes]))
    common: dict[str, Any] = {"classes": model.classes, "using": using, "description": description}
    common |= {"backend": "exact" if backend is None else backend.name, "complete": not losses}
    if inputs.plane is not None:
        chi = data.input_chi if isinstance(data, Grid) else None
        return diagram_of(inputs, inputs.plane, response, [*notes, *losses], thresholds, input_chi=chi, **common)
    return _judged(inputs, response, followed, method, estimator, [*losses, *notes], thresholds, **common)


def _judged(
    source: Source,
    response: Response,
    followed: int,
    method: Method,
    estimator: Method,
    notes: list[str],
    thresholds: phases.Thresholds | None,
    **fields: Any,
) -> Scan:
    """The verdict from the response and the source's own evidence. Short of a transition, `estimator` places it."""
    curve, transition, evidence = response.curve(followed), response.transition(followed, estimator), source.evidence()
    findings = phases.find_boundaries(evidence.patterns, spin_flip=evidence.spin_flip, thresholds=thresholds)
    if len(curve.params) >= 2:
        origin = evidence.origin_on_backend if response.on_device else evidence.origin
        transition = phases.judge(
            transition, findings, curve.params, curve.p, curve.errors, method=method, source=origin
        )
    left_out = [_TRAINING_NOISE if len(response.replicas) > 1 else _ONE_RUN] * (transition.verdict == "change")
    columns = (
        curve.params,
        curve.p,
        curve.low,
        curve.high,
        response.shots[curve.kept],
        response.probabilities[curve.kept],
    )
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return Scan(
        points=tuple(ScanPoint(param, p, low, high, shots, tuple(every)) for param, p, low, high, shots, every in rows),
        transition=transition,
        response_class=fields["classes"][followed],
        param_name=source.param_name,
        warnings=(*notes, *findings.warnings, *transition.warnings, *left_out),
        findings=findings,
        **fields,
    )
