"""What a scan over two parameters returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from tndisc import phases, stats

from .._model.model import Model
from .._model.windows import Using
from .._results import model_entry, results_of
from .._sources.source import Source

_CAVEAT = (
    "A boundary is where the classifier changes its answer. That alone is no proof of a transition, and a phase that "
    "the model was not trained on takes the name of one that it was."
)


@dataclass(frozen=True, eq=False)
class PhaseDiagram:
    """What a model says at each point of a plane. Arrays are indexed by the first parameter, then the second.

    Attributes:
        names: The two parameters; `axes` has the values of each, and `fixed` the other parameters.
        input_chi: The bond dimension of the ground states; None for shots.
        probabilities: Of each class in one run; NaN where no run came back, and in the holes of a grid.
        shots: The runs that came back at each point; 0 for exact contraction.
        using: `circuit` or `tensors`; `description` says more.
        complete: Whether every run that was asked for came back.
    """

    names: tuple[str, ...]
    axes: tuple[list[float], ...]
    fixed: dict[str, float]
    input_chi: int | None
    classes: tuple[str, ...]
    probabilities: Float[np.ndarray, "first second classes"]
    shots: Int[np.ndarray, "first second"]
    using: Using
    backend: str
    description: str
    warnings: tuple[str, ...]
    complete: bool
    _holes: Bool[np.ndarray, "first second"] | None = field(default=None, repr=False)
    _regions: phases.Regions | None = field(default=None, repr=False)
    _class_responses: Float[np.ndarray, "classes classes"] | None = field(default=None, repr=False)

    @property
    def _shares(self) -> Float[np.ndarray, "first second classes"]:
        """The mixture of the classes that would give each response, if their own responses are known.

        Shots in a basis that tells no class from another all get the same answer, which could outvote the rest.
        """
        if self._class_responses is None:
            return self.probabilities
        return self.probabilities @ np.linalg.pinv(self._class_responses)

    @property
    def answers(self) -> Int[np.ndarray, "first second"]:
        """The class at each point, or -1 where no run came back.

        For states it is the likeliest answer. For shots it is the class whose own response is most like the point's.
        """
        return stats.likeliest(self._shares)

    @property
    def boundaries(self) -> list[stats.ClassBoundary]:
        """Where the answer changes between neighbouring points. That is no proof of a transition."""
        return stats.class_boundaries(self.axes[0], self.axes[1], self._shares)

    @property
    def verdicts(self) -> list[str]:
        """For each of the `boundaries`, `transition` if the input shows one there by itself; otherwise `change`."""
        return ["change" if self._regions is None else self._regions.verdict_at(at) for at, _ in self.boundaries]

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, which is what `tndisc scan --json` prints for two parameters."""
        shares = self._shares
        points = [
            {
                "params": dict(zip(self.names, (self.axes[0][i], self.axes[1][j]), strict=True)),
                "probabilities": None if answer < 0 else self.probabilities[i, j].tolist(),
                "class": None if answer < 0 else self.classes[answer],
                "shots": int(self.shots[i, j]),
            }
            | ({} if answer < 0 or self._class_responses is None else {"shares": shares[i, j].tolist()})
            for (i, j), answer in np.ndenumerate(self.answers)
            if self._holes is None or not self._holes[i, j]
        ]
        boundaries = [
            {
                "params": dict(zip(self.names, at, strict=True)),
                "between": [self.classes[k] for k in between],
                "verdict": verdict,
            }
            for (at, between), verdict in zip(self.boundaries, self.verdicts, strict=True)
        ]
        return {
            **{name: getattr(self, name) for name in ("fixed", "using", "backend", "description")},
            **({} if self.input_chi is None else {"input_chi": self.input_chi}),
            "param_names": list(self.names),
            "classes": list(self.classes),
            "points": points,
            "boundaries": boundaries,
            "phase_boundaries": self._regions and [border.to_dict() for border in self._regions.borders],
            "note": _CAVEAT,
            "warnings": list(self.warnings),
            "complete": self.complete,
        }


def diagram_of(
    source: Source,
    plane: phases.Plane,
    response: stats.Response,
    notes: list[str],
    thresholds: phases.Thresholds | None,
    **fields: Any,
) -> PhaseDiagram:
    """Lay a response out on its plane, beside the regions that `discover` would find there."""
    (first, column), (second, row) = (np.unique(values, return_inverse=True) for values in plane.points.T)
    shape, answered = (len(first), len(second)), response.params.astype(int)
    table, shots, holes = np.full((*shape, len(fields["classes"])), np.nan), np.zeros(shape, int), np.ones(shape, bool)
    table[column[answered], row[answered]] = np.where(response.trials > 0, response.probabilities, np.nan)
    shots[column[answered], row[answered]], holes[column, row] = response.shots, False
    regions = None
    if phases.long_lines(plane):
        evidence = source.evidence()
        regions = phases.find_regions(plane, evidence.patterns, spin_flip=evidence.spin_flip, thresholds=thresholds)
    return PhaseDiagram(
        names=plane.names,
        axes=(first.tolist(), second.tolist()),
        fixed=dict(plane.fixed),
        probabilities=table,
        shots=shots,
        warnings=(*notes, *(regions.warnings if regions else ())),
        _holes=holes,
        _regions=regions,
        _class_responses=None if response.ends is None else response.ends[0],
        **fields,
    )


def phase_diagram_results(model: Model, diagram: PhaseDiagram) -> dict[str, Any]:
    """What the report on a phase diagram shows."""
    return results_of("phase-diagram", **diagram.to_dict(), models=[model_entry(model)])
