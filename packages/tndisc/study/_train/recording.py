"""What a recipe made, as a model with its scores and its record."""

from dataclasses import replace
from typing import Any

import numpy as np

import tndisc
from tndisc import discriminator
from tndisc._common.schema import plain

from .._model.model import Model
from .._model.record import Comparison, CompiledScores, FrontierPoint, Limits, Responses, TrainingRecord
from .._model.scores import Benchmark
from .comparison import compared
from .data import Prepared
from .explanation import explanations
from .held_out import chance_warnings, trailing_warnings, with_shots
from .options import TrainingOptions, recipe_settings, training_noise
from .recipes import Trained


def recorded(
    trained: Trained,
    classes: tuple[str, ...],
    settings: TrainingOptions,
    seen: Benchmark,
    test: Benchmark,
    states: discriminator.Examples | None,
    **origin: Any,
) -> Model:
    """The model with its record.

    Args:
        states: The entangled states that it was trained on, if it was.
        origin: The record's `seed`, `data` and `scored_on`.
    """
    gates, tensors, compiled = trained.gates, trained.tensors, trained.compiled
    noise, limits = training_noise(settings), test.limits()
    record = TrainingRecord(
        made_by=f"tndisc {tndisc.__version__}",
        recipe=settings.recipe,
        settings=recipe_settings(settings),
        **origin,
        **plain(test.scores(gates, tensors)),
        limits=limits,
        train_scores=seen.scores(gates, tensors),
        noisy_scores=None if noise is None else test.table_scores(test.run(gates, noise=noise)),
        loss=trained.loss,
        residual=trained.residual,
        histogram=seen.histogram(gates),
        responses=Responses([seen.responses(each) for each in (gates, *trained.rivals)], [seen.responses(tensors)]),
        frontier=[
            FrontierPoint(two_qubit_gates=each.two_qubit_gates, **plain(test.table_scores(test.run(each))))
            for each in trained.frontier
        ],
        compiled=None if compiled is None else _compiled_scores(compiled, seen, test),
        comparison=None if states is None else _comparison(trained, states, seen, limits, settings.noise),
        learned=explanations(gates, classes, seen),
    )
    return Model(classes, gates, tensors, trained.rivals, record.to_dict())


def _comparison(
    trained: Trained, states: discriminator.Examples, seen: Benchmark, limits: Limits, machine: str | None
) -> Comparison:
    """It counts every class equally, so it needs a limit of its own if the classes differ in size."""
    if np.ptp(shares := seen.weights.sum(axis=0)) > 1e-9:
        limits = seen._replace(weights=seen.weights / shares).limits()
    return compared(trained.gates, states, dense_loss=trained.dense_loss, helstrom=limits.helstrom, machine=machine)


def _compiled_scores(compiled: discriminator.CompiledTensors, seen: Benchmark, test: Benchmark) -> CompiledScores:
    return CompiledScores(
        residual=float(compiled.residual),
        converged=bool(compiled.converged),
        f1_postselected=test.f1(compiled.gates, postselect=True),
        f1_untuned=test.f1(compiled.gates),
        train_f1_postselected=seen.f1(compiled.gates, postselect=True),
        train_f1_untuned=seen.f1(compiled.gates),
    )


def recorded_on_shots(trained: Trained, prepared: Prepared, settings: TrainingOptions) -> Model:
    """The model scored on its test split, with what it keeps of its shots and any warnings about its scores."""
    (train, test), fitted, seed = prepared.split, prepared.fitted, int(prepared.training_set.seed)
    classes, window = train.classes, prepared.patch.side_by_side
    if fitted is not None:
        seen, testable, scored = fitted.seen, fitted.tested, fitted.test
    else:
        seen, testable = Benchmark.of_shots(train, window, classes), test.classes == classes
        scored = Benchmark.of_shots(test, window, classes) if testable else seen
    scored_on = "test split" if testable else "training shots"
    states, data = None if fitted is None else fitted.examples, prepared.data
    model = recorded(trained, classes, settings, seen, scored, states, seed=seed, data=data, scored_on=scored_on)
    model = replace(model, patch=prepared.patch if prepared.on_lattice else None)
    model = with_shots(model if fitted is None else fitted.recorded(model), train, test, seed)
    return model.with_warnings(*chance_warnings(model) or trailing_warnings(model))
