"""Shots as the model sees them: cut into windows, each distinct window once."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from jaxtyping import Float, Inexact, Int

from tndisc import shots as shot_tables
from tndisc.compile import ClassifierGates
from tndisc.discriminator import ShotBatch, Tensors, pack, probabilities
from tndisc.lattice import Patch
from tndisc.shots import Shots
from tndisc.tn_core import product_states

from .model import Model
from .record import ShotData

Using = Literal["circuit", "tensors"]


def patch_of(model: Model) -> Patch:
    """How the model's training shots were cut. A model of a chain reads a line."""
    data = model.record.data
    return model.patch or Patch.of(model.window, data.offsets if isinstance(data, ShotData) else 1)


def as_measured(model: Model) -> Patch:
    """The model's window laid side by side, as it is for scores and predictions."""
    return Patch.of(model.patch or model.window).side_by_side


def cut(shots: Shots, patch: Patch) -> Shots:
    """The distinct labelled windows of the shots."""
    shots = replace(shots, params=None, param_names=())
    return shot_tables.distinct(shot_tables.take_sites(shots, shot_tables.window_index(shots, patch)))


def class_numbers(shots: Shots, classes: tuple[str, ...]) -> Int[np.ndarray, " rows"]:
    """Each row's place in `classes`, or -1."""
    numbers = np.full(len(shots.bits), -1)
    for number, name in enumerate(classes if shots.labels is not None else ()):
        numbers[shots.labels == name] = number
    return numbers


def part_of(model: Model, using: Using) -> Tensors | ClassifierGates:
    if using not in ("circuit", "tensors"):
        raise ValueError(f"a model is used as its 'circuit' or its 'tensors', not {using!r}")
    if using == "circuit":
        return model.gates
    if model.tensors is None:
        raise ValueError("this model has a circuit but no tensors: use the circuit")
    return model.tensors


def training_runs(model: Model, using: Using) -> list[Tensors | ClassifierGates]:
    """The model's own part, then the rivals that it keeps of that kind."""
    return [part_of(model, using), *(model.rivals if using == "circuit" else ())]


class Windows:
    """The windows of some shots.

    Attributes:
        states: The distinct windows, as product states.
        index: Which of them each window of each shot is.
    """

    states: Inexact[np.ndarray, "distinct sites 2"]
    index: Int[np.ndarray, "rows windows"]

    def __init__(self, shots: Shots, window: int | Patch) -> None:
        if not shots.total:
            raise ValueError("there are no shots")
        sites = shot_tables.window_index(shots, Patch.of(window))
        pieces = shot_tables.take_sites(Shots(shots.bits, shots.bases), sites)
        first, index = shot_tables.group_rows(pieces, pieces.symbols)
        self.states = np.asarray(product_states(pieces.bases[first], pieces.bits[first]))
        self.index = index.reshape(len(shots.bits), -1)

    @cached_property
    def _batch(self) -> ShotBatch:
        # Padded, so that the training, test and scan shots of one task share a trace.
        return pack(np.pad(self.states, [(0, -len(self.states) % 128), (0, 0), (0, 0)], mode="edge"))

    def of_distinct(self, part: Tensors | ClassifierGates, **options: Any) -> Float[np.ndarray, "distinct classes"]:
        return np.asarray(probabilities(part, self._batch, **options))[: len(self.states)]

    def of_shots(self, part: Tensors | ClassifierGates, **options: Any) -> Float[np.ndarray, "rows classes"]:
        """Each shot's class probabilities, averaged over its windows."""
        return self.of_distinct(part, **options)[self.index].mean(axis=1)
