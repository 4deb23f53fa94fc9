"""How well a model does on labelled data, and how well anything could."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Inexact

from tndisc import stats
from tndisc._common.schema import plain
from tndisc.compile import ClassifierGates
from tndisc.discriminator import Examples, Tensors, probabilities
from tndisc.lattice import Patch
from tndisc.shots import Shots
from tndisc.tn_core import Window, mixed_density_matrices, mixtures_on_support

from .model import Model
from .record import CircuitScores, Limits, Scores
from .windows import Windows, as_measured, class_numbers

Table = Float[np.ndarray, "inputs classes"]
_DENSE_SITES = 8  # for shots, the Helstrom bound takes the eigenvalues of a 2^L × 2^L matrix


class Benchmark(NamedTuple):
    """Labelled inputs to score on: how much of the data each input is in each class, and how to classify them."""

    weights: Table
    run: Callable[..., Table]
    states: Inexact[np.ndarray, "inputs sites 2"] | Window

    @classmethod
    def of_shots(cls, shots: Shots, window: int | Patch, classes: tuple[str, ...]) -> "Benchmark":
        numbers = class_numbers(shots, classes)
        if not np.any(known := numbers >= 0):
            raise ValueError(f"no shot has one of the model's labels: {', '.join(classes)}")
        windows = Windows(shots.take(known), window)
        weights = np.zeros((len(windows.states), len(classes)))
        np.add.at(weights, (windows.index, numbers[known, None]), shots.counts[known, None])
        return cls(weights, windows.of_distinct, windows.states)

    @classmethod
    def of_states(cls, examples: Examples, states: Window) -> "Benchmark":
        def run(part: Tensors | ClassifierGates, **options: Any) -> Table:
            return np.asarray(probabilities(part, examples.inputs, **options))

        return cls(np.asarray(examples.weights), run, states)

    def measure(self, score: Callable[..., Any], table: Table) -> float:
        inputs, truth = np.nonzero(self.weights)
        return float(score(table[inputs], truth, weights=self.weights[inputs, truth]))

    def f1(self, part: Tensors | ClassifierGates, **options: Any) -> float:
        return self.measure(stats.f1, self.run(part, **options))

    def table_scores(self, table: Table) -> CircuitScores:
        return CircuitScores(
            self.measure(stats.f1, table), self.measure(stats.f1_vote, table), self.measure(stats.single_shot, table)
        )

    def scores(self, gates: ClassifierGates, tensors: Tensors | None) -> Scores:
        f1_tensor = None if tensors is None else self.f1(tensors)
        return Scores(f1_tensor=f1_tensor, **plain(self.table_scores(self.run(gates))))

    def responses(self, part: Tensors | ClassifierGates) -> list[list[float]]:
        """The mean probability of each answer (column) on each true class (row)."""
        return ((self.weights / self.weights.sum(axis=0)).T @ self.run(part)).clip(0, 1).tolist()

    def histogram(self, gates: ClassifierGates) -> list[float]:
        """The share of the data in each twentieth of the single-run probability of success."""
        return np.histogram(self.run(gates), 20, (0, 1), weights=self.weights / self.weights.sum())[0].tolist()

    def limits(self) -> Limits:
        """The best F1 of any classifier on these inputs, and the best single-run success of any measurement."""
        shares = self.weights.sum(axis=0)
        if not shares.all() or (mixtures := self._mixtures()) is None:
            return Limits(None, None)
        return Limits(stats.bayes_f1(self.weights.T), stats.helstrom(mixtures, shares))

    def _mixtures(self) -> Inexact[np.ndarray, "classes dim dim"] | None:
        """The density matrix of each class, where it is small enough to compute and has a meaning."""
        if isinstance(self.states, Window):
            is_short = self.states.length <= _DENSE_SITES
            return (mixed_density_matrices if is_short else mixtures_on_support)(self.states, self.weights.T)
        # A bound fitted to shots that mostly occur once says only that they can be learnt by heart.
        sparse = np.sum(self.weights.sum(axis=1) == 1) > 0.2 * self.weights.sum()
        if sparse or self.states.shape[1] > _DENSE_SITES:
            return None
        return mixed_density_matrices(self.states, self.weights.T)


def score(model: Model, shots: Shots) -> dict[str, float | None]:
    """`f1_tensor`, `f1_circuit`, `f1_vote` and `single_shot` over the windows of the shots with the model's labels."""
    return plain(Benchmark.of_shots(shots, as_measured(model), model.classes).scores(model.gates, model.tensors))
