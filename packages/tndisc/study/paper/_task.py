"""The paper's task: the Ising chain's shots, their exact distribution, and what is measured of each model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from tndisc import shots as shot_tables
from tndisc import stats, tn_core
from tndisc._common.progress import Progress
from tndisc._common.schema import plain
from tndisc.backends import open_backend
from tndisc.compile import ClassifierGates
from tndisc.discriminator import window_probabilities
from tndisc.shots import Shots
from tndisc.tn_core import Window

from .._model.model import Model
from .._model.scores import Benchmark
from .._model.windows import Windows
from .._sample.sampling import measure
from .._scan.scanning import scan
from .._sources.hamiltonians import ground_windows
from .._sources.states import SweepSource
from .._train.data import train_test_split
from ._forest import RandomForest

PHASES = {"AFM": 0.1, "PM": 10.0}
SITES, WINDOW, BASES, SHOTS, RUNS, DEVICE = 32, 6, ("z", "x"), 1000, 100, "h1-2"
REPEATS, CONTROLS = 200, 10  # simulated experiments for each model, and the untrained circuits that share as many


class Task(NamedTuple):
    """The two ground states, the shots drawn from them, and the distribution of those shots."""

    states: list[Window]
    shots: Shots
    exact: Benchmark

    @classmethod
    def draw(cls, seed: int, progress: Progress) -> "Task":
        states, shots = simulate(list(PHASES.values()), list(PHASES), [seed, 0], progress)
        outcomes = np.arange(2**WINDOW)[:, None] >> np.arange(WINDOW)[::-1] & 1
        every = Windows(shot_tables.concatenate([shot_tables.from_arrays(outcomes, basis) for basis in BASES]), WINDOW)
        weights = np.zeros((len(every.states), len(PHASES)))
        codes = [shot_tables.parse_bases(basis, WINDOW) for basis in BASES]
        for column, state in zip(weights.T, states, strict=True):
            column[every.index[:, 0]] = np.concatenate([tn_core.outcome_probabilities(state, code) for code in codes])
        return cls(states, shots, Benchmark(weights, every.of_distinct, every.states))

    def limits(self) -> dict[str, float | None]:
        dense = np.stack([tn_core.density_matrix(state) for state in self.states])
        return plain(self.exact.limits()) | {"helstrom_states": stats.helstrom(dense)}

    def exact_scores(self, model: Model) -> dict[str, Any]:
        accuracy = window_probabilities([model.gates], self.states)[0].diagonal().tolist()
        return plain(self.exact.scores(model.gates, model.tensors)) | {"state_accuracy": accuracy}


def simulate(
    fields: list[float], labels: Sequence[str | None], seed: list[int], progress: Progress
) -> tuple[list[Window], Shots]:
    """The ground state at each field, and the paper's shots of them."""
    states = ground_windows(map(tn_core.tfim, fields), WINDOW, sites=SITES, progress=progress)
    return states, shot_tables.concatenate(
        measure(state, BASES, SHOTS, seed=[*seed, index], label=label, param=h)
        for index, (state, label, h) in enumerate(zip(states, labels, fields, strict=True))
    )


def _share_called_pm(shots: Shots, answers: np.ndarray) -> dict[str, list[float]]:
    fields, member = np.unique(np.asarray(shots.params), return_inverse=True)
    share = np.bincount(member, shots.counts * answers) / np.bincount(member, shots.counts)
    return {"params": fields.tolist(), "p": share.tolist()}


def forest_results(task: Task, scanned: Shots, seed: int) -> dict[str, Any]:
    split = train_test_split(task.shots, seed=seed)
    forest = RandomForest(split.train, seed=seed)
    curve = _share_called_pm(scanned, forest.probabilities(scanned)[:, 1])
    return {"f1_train": forest.f1(split.train), "f1_test": forest.f1(split.test), "share_called_pm": curve}


def curves(model: Model, scanned: Shots, sweeps: list[SweepSource]) -> dict[str, Any]:
    """The exact phase curves. The reported transition is that on the entangled input of largest bond dimension."""
    on_states = {str(each.sweep.input_chi): scan(model, each).to_dict() for each in sweeps}
    answers = Windows(scanned, WINDOW).of_shots(model.gates).argmax(axis=1)
    return {
        "transition": on_states[max(on_states, key=int)]["transition"],
        "state_scans": on_states,
        "shot_scan": scan(model, scanned).to_dict(),
        "share_called_pm": _share_called_pm(scanned, answers),
    }


def simulated_runs(model: Model, source: SweepSource, seed: int) -> dict[str, Any]:
    """The paper's experiment: 100 shots at each field, with the device's noise and without."""
    # Every scan of a reproduction gets shot noise of its own.
    seeds = np.random.default_rng([seed, model.chi, model.record.recipe == "paper"]).integers(2**31, size=2)
    backends = {"noisy": open_backend(DEVICE, seed=seeds[0]), "noiseless": open_backend("exact", seed=seeds[1])}
    return {name: scan(model, source, backend=backend, runs=RUNS).to_dict() for name, backend in backends.items()}


def untrained(gates: ClassifierGates, rng: np.random.Generator) -> ClassifierGates:
    """The same gates with random angles."""
    return jax.tree.map(lambda x: rng.uniform(-np.pi, np.pi, x.shape) if eqx.is_inexact_array(x) else x, gates)


def repeated_runs(model: Model, source: SweepSource, seed: int) -> dict[str, Any]:
    """The paper's measure over many seeds of the noisy runs, for the model and for untrained copies of it.

    The copies have the model's gates, so they are given the loss of contrast that the device causes in the model.
    """
    fields, sweep = source.values, source.sweep
    outcomes = open_backend(DEVICE).run(source.experiment(model, np.ones(source.size, int)).circuits, 1)
    noisy, rng = np.array([np.asarray(outcome.probabilities)[1] for outcome in outcomes]), np.random.default_rng(seed)
    circuits = [model.gates, *(untrained(model.gates, rng) for _ in range(CONTROLS))]
    noiseless, *others = window_probabilities(circuits, sweep.windows(WINDOW, fields))[..., 1]
    copies = [stats.through_noise(exact, noiseless, noisy, np.full(len(fields), 1e-3)) for exact in others]
    controls = [stats.repeated_crossings(fields, p, RUNS, REPEATS // CONTROLS, seed + i) for i, p in enumerate(copies)]
    return {
        "trained": stats.crossing_summary(stats.repeated_crossings(fields, noisy, RUNS, REPEATS, seed)),
        "untrained": stats.crossing_summary(np.concatenate(controls)),
    }


def on_device(model: Model, source: SweepSource) -> dict[str, Any]:
    """The single-run accuracy on the two phases under the device's noise and without, and the price of 100 shots."""
    circuits = source.experiment(model, np.isin(source.values, list(PHASES.values())).astype(int)).circuits
    device = open_backend(DEVICE)
    accuracy = {
        name: [
            float(np.asarray(outcome.probabilities)[label]) for label, outcome in enumerate(backend.run(circuits, 1))
        ]
        for name, backend in (("accuracy", device), ("noiseless_accuracy", open_backend("exact")))
    }
    costs = [cost._asdict() for cost in device.cost(circuits, RUNS)]
    return {"backend": DEVICE, **accuracy, "cost": max(costs, key=lambda cost: cost["hqc"])}
