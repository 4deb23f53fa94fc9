"""A model refined on a device."""

import dataclasses
import math
from typing import Any

import jax
import numpy as np

from tndisc import calibrate
from tndisc._common.progress import Progress, in_stage, silent
from tndisc.backends import Backend
from tndisc.calibrate import RefinementStopped as RefinementStopped
from tndisc.shots import Shots

from .._model.model import Model
from .._model.record import Refined
from .._model.scores import Benchmark
from .._model.windows import Windows, as_measured


def refinement_rounds(model: Model, shots: Shots) -> list[list[Any]]:
    """`refinement_circuits`, by the call of the backend that runs them, for `Backend.quote`."""
    return calibrate.example_rounds(model.gates, Windows(shots, as_measured(model)).states[0])


def refinement_circuits(model: Model, shots: Shots) -> list[Any]:
    """As many circuits as `refine` runs, and of their size, for `Backend.cost`. They share its budget equally."""
    return [circuit for circuits in refinement_rounds(model, shots) for circuit in circuits]


def refine(
    model: Model, shots: Shots, backend: Backend, *, seed: int = 0, progress: Progress = silent, **options: Any
) -> Model:
    """The model with its angles refined from a device's counts on labelled shots; `info["refined"]` tells how.

    The options, among them the required `shot_budget`, are those of `calibrate.refine`. The scores in `info` stay
    those of the model as trained, which is what the refined angles make the device do. If it stops early, the
    `partial` of `RefinementStopped` is a model too.
    """
    data = Benchmark.of_shots(shots, as_measured(model), model.classes)
    states = np.asarray(data.states)
    examples = [(states[row], int(label), float(data.weights[row, label])) for row, label in np.argwhere(data.weights)]

    def with_angles(found: calibrate.Refinement) -> Model:
        error = found.error if math.isfinite(found.error) else None
        refined = Refined(backend.name, found.before, found.after, found.shots, found.improved, error)
        return dataclasses.replace(model, gates=found.gates).with_record(refined=refined)

    key, report = jax.random.key(seed), in_stage(progress, "refining")
    try:
        return with_angles(calibrate.refine(model.gates, examples, backend, key, progress=report, **options))
    except RefinementStopped as stop:
        stop.partial = with_angles(stop.partial)
        raise
