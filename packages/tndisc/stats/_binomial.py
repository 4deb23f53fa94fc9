"""What repeated runs of one circuit tell: the Wilson interval, and the paper's Algorithm 5."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float
from scipy import special

from tndisc._common.checks import require_count

from ._checks import AnyArray, Numbers, check_confidence, check_counts, namespace, non_negative
from ._results import Result

UNDECIDED = -1


def wilson_interval(
    successes: Float[Numbers, "*points"] | float, trials: Float[Numbers, "*points"] | float, confidence: float = 0.9
) -> tuple[Float[AnyArray, "*points"], Float[AnyArray, "*points"]]:
    """The Wilson score interval (low, high) for the probability of success. No trials give (0, 1).

    The counts need not be whole numbers. Works under `jit` and `vmap`, with `confidence` a plain number.
    """
    check_confidence(confidence)
    xp = namespace(successes, trials)
    if xp is np:
        check_counts(successes, trials)
    k, n = xp.asarray(successes, dtype=float), xp.asarray(trials, dtype=float)
    z = float(special.ndtri((1 + confidence) / 2))
    centre = (k + z**2 / 2) / (n + z**2)
    half = z / (n + z**2) * xp.sqrt(k * (n - k) / (n + (n == 0)) + z**2 / 4)
    # Exact ends, so that rounding never leaves an observed 0 or 1 outside its own interval.
    return xp.where(k > 0, centre - half, 0.0)[()], xp.where(k < n, centre + half, 1.0)[()]


def standard_error(
    successes: Float[Numbers, "*points"] | float, trials: Float[Numbers, "*points"] | float
) -> Float[AnyArray, "*points"]:
    """The standard error of successes / trials that the 90% Wilson interval implies. It is never zero."""
    low, high = wilson_interval(successes, trials, 0.9)
    return (high - low) / (2 * float(special.ndtri(0.95)))


@dataclass(frozen=True)
class Decision(Result):
    """Where Algorithm 5 stopped.

    Attributes:
        label: 0, 1, or -1 if the shot cap came first.
        zeros, ones: How many runs gave each answer.
        posterior: The paper's p_<, the posterior probability that class 1 is the likelier answer.
    """

    label: int
    zeros: int
    ones: int
    posterior: float

    @property
    def shots(self) -> int:
        return self.zeros + self.ones


def class_from_samples(sample: Callable[[], int], confidence: float, *, max_shots: int) -> Decision:
    """Algorithm 5, ClassFromSamples: call `sample()` for a 0 or a 1 until one class has posterior above `confidence`.

    The confidence is Bayesian, under a uniform prior. It is no bound on the error rate for an input whose
    probability is near 1/2.
    """
    check_confidence(confidence, above=0.5)
    require_count("`max_shots`", max_shots)
    counts, label = [0, 0], UNDECIDED
    while label == UNDECIDED and sum(counts) < max_shots:
        if (answer := sample()) not in (0, 1):
            raise ValueError(f"`sample` must return class 0 or 1, but returned {answer!r}.")
        counts[int(answer)] += 1
        label = int(_label(counts[0], counts[1], confidence))
    return Decision(label, counts[0], counts[1], float(_posterior(*counts)))


def class_from_counts(
    zeros: Float[Numbers, "*inputs"] | float, ones: Float[Numbers, "*inputs"] | float, confidence: float
) -> Any:
    """Algorithm 5's test on the counts so far: 0, 1, or -1 for undecided. Arrays of counts give an array."""
    check_confidence(confidence, above=0.5)
    labels = _label(non_negative("zeros", zeros), non_negative("ones", ones), confidence)
    return labels if labels.ndim else int(labels)


def _posterior(zeros: Any, ones: Any) -> Any:
    """I_½(n0 + 1, n1 + 1), taken directly: the paper's recurrence gathers rounding errors over a long run."""
    return special.betainc(zeros + 1, ones + 1, 0.5)


def _label(zeros: Any, ones: Any, confidence: float) -> np.ndarray:
    return np.select([_posterior(zeros, ones) > confidence, _posterior(ones, zeros) > confidence], [1, 0], UNDECIDED)
