"""Entangled states as sources: those of a sweep, of a grid, or that another library saved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import jax
import numpy as np
from jaxtyping import Int

from tndisc import imps, phases
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, ticker
from tndisc.backends import Purpose
from tndisc.discriminator import window_probabilities
from tndisc.mps_files import SavedMPS
from tndisc.shots import Shots
from tndisc.stats import Response
from tndisc.tn_core import Window

from .._model.model import Model
from .._model.windows import Using, training_runs
from .._sample.sampling import measure
from .grid import Grid, with_bond_dimension
from .saved import SavedStates
from .source import Evidence, Experiment
from .sweep import Input, Sweep, compile_inputs, input_warnings

_SIMULATED_SITES, _SIMULATED_BASES, _SIMULATED_SHOTS = 6, ("z", "x"), 1000  # of each state, as in the paper
_EVIDENCE_CHI = 4  # the least that can place a transition: 2 puts the Ising chain's at 0.85, and 4 at 0.99
_MAX_SAMPLED_SIZE = 2**23  # numbers in a whole chain, such as 64 sites at a bond of 256: its shots take seconds
_NOTICEABLE = 0.05  # a difference in the response as large as the shot noise of the default 100 runs


def _contracted(model: Model, using: Using, params: list[float], windows: list[Window]) -> Response:
    """Every training run's response on a window at each param. Any further windows are one state of each class."""
    replicas, ends = np.split(window_probabilities(training_runs(model, using), windows), [len(params)], axis=1)
    # The training data's param may be another quantity than the one scanned. Then the classes do not come out right.
    trusted = ends.size and np.array_equal(ends[0].argmax(axis=1), np.arange(ends.shape[1]))
    return Response.exact(np.array(params), replicas, ends if trusted else None)


def _class_params(model: Model) -> list[float]:
    return [] if (data := model.record.data) is None else data.params or []


def _simulated(windows: Sequence[Window], values: Sequence[float], seed: int) -> Shots:
    return shot_tables.concatenate(
        measure(window, _SIMULATED_BASES, _SIMULATED_SHOTS, seed=[seed, index], param=value)
        for index, (window, value) in enumerate(zip(windows, values, strict=True))
    )


def _ground_evidence(params: Sequence[float], windows: Callable[[int], list[Window]], chi: int) -> Evidence:
    """That of infinite ground states, which give their `windows` of any length."""
    origin = f"That evidence comes from the simulated ground states, of bond dimension {chi}, and not from the "
    return Evidence(
        # A finite bond rounds a transition as a finite chain does.
        phases.count_states(params, windows(phases.STATE_SITES), sites=chi**2),
        f"simulated infinite ground states of bond dimension {chi}",
        origin + "classifier.",
        origin + "runs, which show only that the response moves there.",
    )


@dataclass(frozen=True)
class SweepSource:
    """Some values of a solved sweep.

    Attributes:
        finer: The sweep that gives the evidence, which may have a larger bond dimension.
        inputs: Circuits that are compiled already, for models of one window.
    """

    sweep: Sweep
    values: list[float]
    finer: Sweep
    physical_qubits: int = 1
    inputs: Mapping[float, Input] = field(default_factory=dict)
    plane = None

    @classmethod
    def of(cls, sweep: Sweep, values: Sequence[float] | None = None, physical_qubits: int = 1) -> "SweepSource":
        values = np.unique(sweep.values if values is None else values).tolist()
        sweep = sweep.solved(values)
        finer = sweep.with_bond_dimension(max(sweep.input_chi, _EVIDENCE_CHI)).solved(values)
        return cls(sweep, list(values), finer, physical_qubits)

    def with_inputs(self, window: int) -> "SweepSource":
        """A copy that holds its input circuits, for several scans on a backend."""
        return replace(self, inputs=compile_inputs(self.sweep, window, self.values))

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def param_name(self) -> str:
        return self.sweep.name

    @property
    def warnings(self) -> Sequence[str]:
        return self.sweep.warnings + self.finer.warnings

    def evidence(self) -> Evidence:
        return _ground_evidence(self.values, lambda sites: self.finer.windows(sites, self.values), self.finer.input_chi)

    def shots(self, seed: int) -> Shots:
        return _simulated(self.finer.windows(_SIMULATED_SITES, self.values), self.values, seed)

    def response(self, model: Model, using: Using) -> tuple[Response, Sequence[str]]:
        sweep = self.sweep.solved(anchors := _class_params(model))
        windows = sweep.windows(model.window, self.values + anchors)
        return _contracted(model, using, self.values, windows), sweep.warnings

    def experiment(self, model: Model, runs: Int[np.ndarray, " points"]) -> Experiment:
        from tndisc.circuits import imps_circuit

        values, qubits = [self.values[point] for point in np.flatnonzero(runs)], self.physical_qubits
        inputs = {value: self.inputs[value] for value in values if value in self.inputs}
        inputs |= compile_inputs(self.sweep, model.window, [value for value in values if value not in inputs])
        classifier = [*jax.tree.leaves(model.gates), model.gates.burn_in, model.gates.n_classes, qubits]
        return Experiment(
            [imps_circuit(model, inputs[value][0], physical_qubits=qubits) for value in values],
            runs[runs > 0],
            [f"{self.param_name} = {value:g}" for value in values],
            lambda counts: counts[np.cumsum(runs > 0) - 1] * (runs > 0)[:, None],
            [Purpose(f"{self.param_name} = {v:.9g}", [*classifier, *self.sweep.definition(v)]) for v in values],
            [*input_warnings(self.sweep, inputs), *_one_copy_warnings(model, self.sweep, self.values)],
        )


def _one_copy_warnings(model: Model, sweep: Sweep, values: Sequence[float]) -> list[str]:
    """A circuit emits one copy of a state that breaks a symmetry. Say if the model answers the mixture otherwise."""
    mixtures = dict(zip(values, sweep.windows(model.window, values), strict=True))
    broken = [value for value in values if len(mixtures[value].boundary) > sweep.ground_state(value).state.chi]
    if not broken:
        return []
    copies = [imps.window(sweep.ground_state(value).state, model.window) for value in broken]
    [table] = window_probabilities([model.gates], copies + [mixtures[value] for value in broken])
    gaps = dict(zip(broken, np.abs(table[: len(broken)] - table[len(broken) :]).max(axis=1), strict=True))
    if not (noticed := [value for value, gap in gaps.items() if gap > _NOTICEABLE]):
        return []
    where = f"At {noticed[0]:g}" if len(noticed) == 1 else f"From {noticed[0]:g} to {noticed[-1]:g}"
    return [
        f"{where} in {sweep.name} the ground state breaks a symmetry, and its circuit prepares only one of the copies. "
        f"The model's response to that copy differs by up to {max(gaps.values()):.2f} from that to their mixture."
    ]


def _windows(grid: Grid, sites: int) -> list[Window]:
    return [window for sweep in grid.sweeps for window in sweep.windows(sites, grid.axes[1])]


@dataclass(frozen=True)
class GridSource:
    """The points of a solved grid, column after column."""

    grid: Grid
    physical_qubits: int
    progress: Progress
    param_name = "point"

    @cached_property
    def plane(self) -> phases.Plane:
        points = np.array([list(point.values()) for point in self.grid.points])
        return phases.Plane(self.grid.names, points, self.grid.fixed)

    @cached_property
    def _finer(self) -> Grid:
        """The grid that gives the evidence, if it has lines that are long enough to give any."""
        chi = max(self.grid.input_chi, _EVIDENCE_CHI) if phases.long_lines(self.plane) else self.grid.input_chi
        return with_bond_dimension(self.grid, chi).solved()

    @property
    def size(self) -> int:
        return len(self.grid.points)

    @property
    def warnings(self) -> Sequence[str]:
        return self.grid.warnings + self._finer.warnings

    def evidence(self) -> Evidence:
        return _ground_evidence(range(self.size), lambda sites: _windows(self._finer, sites), self._finer.input_chi)

    def shots(self, seed: int) -> Shots:
        return _simulated(_windows(self._finer, _SIMULATED_SITES), range(self.size), seed)

    def response(self, model: Model, using: Using) -> tuple[Response, Sequence[str]]:
        windows = _windows(self.grid, model.window)
        return _contracted(replace(model, rivals=()), using, list(range(self.size)), windows), ()

    def experiment(self, model: Model, runs: Int[np.ndarray, " points"]) -> Experiment:
        tick, columns = ticker(self.progress, "compiling the inputs", len(self.grid.sweeps)), []
        for sweep, own in zip(self.grid.sweeps, runs.reshape(len(self.grid.sweeps), -1), strict=True):
            columns.append(SweepSource(sweep, self.grid.axes[1], sweep, self.physical_qubits).experiment(model, own))
            tick()
        return Experiment(
            [circuit for column in columns for circuit in column.circuits],
            runs,
            [", ".join(f"{name} = {value:g}" for name, value in point.items()) for point in self.grid.points],
            lambda counts: counts,
            [purpose for column in columns for purpose in column.purposes or ()],
            self.grid.by_column(column.warnings for column in columns),
        )


def _order_warnings(state: SavedMPS, name: str) -> list[str]:
    """A state that was saved without its lattice may be folded. Shots of the whole chain show that."""
    if state.sites is None or state.sites * max(tensor.size for tensor in state.tensors) > _MAX_SAMPLED_SIZE:
        return []
    whole = measure(state.window(state.sites), _SIMULATED_BASES, _SIMULATED_SHOTS)
    return [
        f"In shots of {name}: {text}" for text in shot_tables.reading_warnings(whole) if "suggest --site-order" in text
    ]


@dataclass(frozen=True)
class SavedSource:
    """Saved states in the order of their params."""

    saved: SavedStates
    values: list[float]
    param_name: str = "param"
    warnings: Sequence[str] = ()
    plane = None

    @classmethod
    def of(cls, saved: SavedStates) -> "SavedSource":
        if None in saved.params:
            raise ValueError(f"a scan needs each state's param, and {saved.names[saved.params.index(None)]} has none")
        params = np.array(saved.params, float)
        values, order, repeats = np.unique(params, return_index=True, return_counts=True)
        if repeats.max() > 1:
            repeated = values[repeats.argmax()]
            raise ValueError(f"a scan takes one state at each param, and {repeats.max()} have {repeated:g}")
        columns = saved.states, saved.labels, saved.params, saved.names
        saved = SavedStates(*(tuple(column[i] for i in order) for column in columns))  # type: ignore[arg-type]
        middle = len(values) // 2
        return cls(saved, values.tolist(), warnings=_order_warnings(saved.states[middle], saved.names[middle]))

    @property
    def size(self) -> int:
        return len(self.values)

    def evidence(self) -> Evidence:
        windows = self.saved.windows(min(phases.STATE_SITES, self.saved.max_window))
        patterns = phases.count_states(self.values, windows, sites=self.saved.max_window)
        return Evidence(patterns, f"{self.size} saved states", "That is a property of the saved states.", "")

    def shots(self, seed: int) -> Shots:
        return _simulated(self.saved.windows(min(_SIMULATED_SITES, self.saved.max_window)), self.values, seed)

    def response(self, model: Model, using: Using) -> tuple[Response, Sequence[str]]:
        windows, at = self.saved.windows(model.window), _class_params(model)
        anchors = [windows[self.values.index(value)] for value in at] if set(at) <= set(self.values) else []
        return _contracted(model, using, self.values, windows + anchors), ()

    def experiment(self, model: Model, runs: Int[np.ndarray, " points"]) -> Experiment:
        raise ValueError("saved states are contracted exactly: to run them on a backend, sample shots from them")
