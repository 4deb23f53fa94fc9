"""Whether the refined angles did better than the old ones, beyond chance."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jaxtyping import Float

from ._checkpoint import Round

if TYPE_CHECKING:
    from tndisc.compile import ClassifierGates

_SIGNIFICANT_ERRORS = 2.33  # A one-sided test: a refinement that gains nothing passes once in a hundred times.


class _Fields(NamedTuple):
    gates: ClassifierGates
    before: float
    after: float
    shots: int


class Refinement(_Fields):
    """The result of `refine`. It unpacks as its first four attributes.

    Attributes:
        gates: The refined classifier; or the one given, unless `improved`.
        before: The single-run accuracy of the classifier given, as the last round measured it.
        after: That of the refined angles, measured on the same examples.
        shots: The shots that came back in all rounds.
        error: The standard error of `after - before`.
    """

    error: float = 0.0

    def __new__(
        cls, gates: ClassifierGates, before: float, after: float, shots: int, *, error: float = 0.0
    ) -> Refinement:
        self = super().__new__(cls, gates, before, after, shots)
        self.error = error
        return self

    def _replace(self, /, **fields: Any) -> Refinement:
        return Refinement(**{**self._asdict(), "error": self.error, **fields})

    @property
    def improved(self) -> bool:
        """Whether the gain is significant: more than 2.33 times its error."""
        return self.after - self.before > _SIGNIFICANT_ERRORS * self.error


class RefinementStopped(ValueError):
    """Raised by `refine` if the money runs out, or a round is lost, after some rounds have come back.

    Attributes:
        partial: The angles fitted so far: a `Refinement`, or from `study.refine` a `Model`. No round has checked
            them, so `before` and `after` are the fit's predictions, and the gain's error is infinite.
    """

    partial: Any = None


def measured_gain(check: Round, control_variate: Float[np.ndarray, "2 pairs"]) -> tuple[float, float, float]:
    """The accuracy of the first half of a round and of the second, and the standard error of their difference.

    Both halves ran the same examples, and those count that came back in both. So few examples are a poor sample, and
    `control_variate` is how far above the mean of all examples each is predicted to lie. Subtracting it removes most of
    that variance, and adds no bias if the prediction is wrong.
    """
    correct, shots = check.correct.reshape(2, -1), check.shots.reshape(2, -1)
    both = shots.all(axis=0)
    correct, shots, pairs = correct[:, both], shots[:, both], both.sum()
    accuracies, smoothed = correct / shots - control_variate[:, both], (correct + 0.5) / (shots + 1)
    shot_variance = np.sum(smoothed * (1 - smoothed) / shots) / pairs**2
    # The gain also differs between examples. They are a systematic sample, whose variance shows in successive
    # differences; so few of those can fall below the shot noise by chance.
    gains = accuracies[1] - accuracies[0]
    sample_variance = np.sum(np.diff(gains) ** 2) / (2 * pairs * max(pairs - 1, 1))
    before, after = accuracies.mean(axis=1).clip(0, 1)
    return float(before), float(after), float(np.sqrt(max(shot_variance, sample_variance)))
