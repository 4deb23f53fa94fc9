"""A model's answers over two parameters of a Hamiltonian."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from tndisc import stats
from tndisc._common.progress import Progress, in_stage, silent, ticker
from tndisc.backends import Backend
from tndisc.discriminator import window_probabilities

from ._grid import Grid
from ._model import Model
from ._one_copy import one_copy_warnings
from ._predict import EXACT, check_backend, checked_runs, counts_of, kept_state_circuits, ran_on
from ._results import model_entry, results_of
from ._scan_states import state_scan_circuits
from ._windows import Using, part_of

_CAVEAT = (
    "A boundary is where the classifier changes its answer. It is no proof of a transition, and a phase that the model "
    "was not trained on takes the name of one that it was."
)


@dataclass(frozen=True, eq=False)
class PhaseDiagram:
    """What a model says at each point of a `Grid`. Arrays are indexed by the first parameter, then the second.

    Attributes:
        names: The two parameters; `axes` has the values of each, and `fixed` the other parameters.
        probabilities: Of each class in one run; NaN where no run came back.
        shots: The runs that came back at each point; 0 for exact contraction.
        using: `circuit` or `tensors`; `description` says more.
        complete: Whether every run that was asked for came back.
    """

    names: tuple[str, ...]
    axes: tuple[list[float], ...]
    fixed: dict[str, float]
    input_chi: int
    classes: tuple[str, ...]
    probabilities: Float[np.ndarray, "first second classes"]
    shots: Int[np.ndarray, "first second"]
    using: Using
    backend: str
    description: str
    warnings: tuple[str, ...]
    complete: bool

    @property
    def answers(self) -> Int[np.ndarray, "first second"]:
        """The likeliest class at each point, or -1 where no run came back."""
        return stats.likeliest(self.probabilities)

    @property
    def boundaries(self) -> list[stats.ClassBoundary]:
        """Where the answer changes between neighbouring points. That is no proof of a transition."""
        return stats.class_boundaries(self.axes[0], self.axes[1], self.probabilities)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, which is what `tndisc scan --json` prints for two ranges."""
        points = [
            {
                "params": dict(zip(self.names, (self.axes[0][i], self.axes[1][j]), strict=True)),
                "probabilities": None if answer < 0 else self.probabilities[i, j].tolist(),
                "class": None if answer < 0 else self.classes[answer],
                "shots": int(self.shots[i, j]),
            }
            for (i, j), answer in np.ndenumerate(self.answers)
        ]
        boundaries = [
            {"params": dict(zip(self.names, at, strict=True)), "between": [self.classes[k] for k in between]}
            for at, between in self.boundaries
        ]
        return {
            **{name: getattr(self, name) for name in ("fixed", "input_chi", "using", "backend", "description")},
            "param_names": list(self.names),
            "classes": list(self.classes),
            "points": points,
            "boundaries": boundaries,
            "note": _CAVEAT,
            "warnings": list(self.warnings),
            "complete": self.complete,
        }


def phase_diagram_circuits(
    model: Model, grid: Grid, *, physical_qubits: int = 1, progress: Progress = silent
) -> list[Any]:
    """The circuits that `phase_diagram` runs on a backend, one for each of `grid.points`."""
    tick, circuits = ticker(progress, "compiling the inputs", len(grid.points)), []
    for sweep in grid.sweeps:
        for value in grid.axes[1]:
            circuits += state_scan_circuits(model, sweep, values=[value], physical_qubits=physical_qubits)
            tick()
    return circuits


def phase_diagram(
    model: Model,
    grid: Grid,
    *,
    using: Using = "circuit",
    backend: Backend | None = None,
    runs: int = 100,
    physical_qubits: int = 1,
    progress: Progress = silent,
) -> PhaseDiagram:
    """The probability of each class on each of the grid's ground states.

    Args:
        using: The `circuit`, or the `tensors` with postselection.
        backend: Where to run a circuit for each point. Without one, they are contracted exactly.
        runs: The shots at each point, on a backend.
        physical_qubits: 2 gives the input a physical qubit of its own.
    """
    part, shape = part_of(model, using), (len(grid.axes[0]), len(grid.axes[1]))
    check_backend(using, backend)
    runs = checked_runs(runs)
    problems: list[str] = []
    if backend is None:
        windows = [window for sweep in grid.sweeps for window in sweep.windows(model.window, grid.axes[1])]
        [table] = window_probabilities([part], windows)
        totals, notes = np.zeros(shape, int), []
    else:
        counts, problems = _run(model, grid, backend, runs, physical_qubits, progress)
        notes = grid.by_column(one_copy_warnings(model, sweep, grid.axes[1]) for sweep in grid.sweeps)
        totals = counts.sum(axis=1, keepdims=True)
        table = np.where(totals > 0, counts[:, : len(model.classes)] / totals.clip(1), np.nan)
    return PhaseDiagram(
        names=grid.names,
        axes=grid.axes,
        fixed=grid.fixed,
        input_chi=grid.input_chi,
        classes=model.classes,
        probabilities=table.reshape(*shape, -1),
        shots=totals.reshape(shape),
        using=using,
        backend="exact" if backend is None else backend.name,
        description=EXACT[using] if backend is None else ran_on(backend),
        warnings=(*grid.warnings, *notes, *problems),
        complete=not problems,
    )


def _run(
    model: Model, grid: Grid, backend: Backend, runs: int, physical_qubits: int, progress: Progress
) -> tuple[Int[np.ndarray, "points labels"], list[str]]:
    """The counts at each point, from one call to the backend, and each problem with the points that it struck."""
    compiled, rows = (
        phase_diagram_circuits(model, grid, physical_qubits=physical_qubits, progress=progress),
        grid.axes[1],
    )
    circuits = []
    for column, sweep in enumerate(grid.sweeps):
        own = compiled[column * len(rows) : (column + 1) * len(rows)]
        circuits += kept_state_circuits(backend, own, model, sweep, rows, physical_qubits)
    outcomes = backend.run(circuits, runs, progress=in_stage(progress, "running"))
    places = [", ".join(f"{name} = {value:g}" for name, value in point.items()) for point in grid.points]
    problems = [f"{place}: {o.problem}" for place, o in zip(places, outcomes, strict=True) if o.problem]
    return counts_of(outcomes, model), problems


def phase_diagram_results(model: Model, diagram: PhaseDiagram) -> dict[str, Any]:
    """What the report on a phase diagram shows."""
    return results_of("phase-diagram", **diagram.to_dict(), models=[model_entry(model)])
