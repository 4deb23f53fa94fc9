"""What a scan over two parameters returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from tndisc import stats

from .._model.model import Model
from .._model.windows import Using
from .._results import model_entry, results_of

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


def phase_diagram_results(model: Model, diagram: PhaseDiagram) -> dict[str, Any]:
    """What the report on a phase diagram shows."""
    return results_of("phase-diagram", **diagram.to_dict(), models=[model_entry(model)])
