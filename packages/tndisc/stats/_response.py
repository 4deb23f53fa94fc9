"""A classifier's response along a scan, its intervals, and where it alone would place a transition."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ._binomial import standard_error, wilson_interval
from ._results import Estimate, Estimates, Transition
from ._runs import through_noise
from ._transition import estimate_transition


class ClassCurve(NamedTuple):
    """One class's probability at the points that have data, with its 90% interval. `kept` says which those are."""

    kept: Bool[np.ndarray, " points"]
    params: Float[np.ndarray, " kept"]
    p: Float[np.ndarray, " kept"]
    low: Float[np.ndarray, " kept"]
    high: Float[np.ndarray, " kept"]
    errors: Float[np.ndarray, " kept"]


@dataclass(frozen=True)
class Response:
    """The probability of each class at each point of a scan.

    Attributes:
        trials: The number of coin flips that each probability is worth: infinite if it is exact, and 0 without data.
        shots: The shots or runs behind each point.
        replicas: The response of each training run by exact contraction, the model's own first.
        ends: Each run's response on each class, from data that did not train it; `None` if there is none of this kind.
        end_errors: The standard errors of the first run's `ends`.
        on_device: Whether a backend's runs gave `probabilities`, and not a contraction.
    """

    params: Float[np.ndarray, " points"]
    probabilities: Float[np.ndarray, "points classes"]
    trials: Float[np.ndarray, "points classes"]
    shots: Int[np.ndarray, " points"]
    replicas: Float[np.ndarray, "runs points classes"]
    ends: Float[np.ndarray, "runs classes classes"] | None = None
    end_errors: Float[np.ndarray, "classes classes"] | None = None
    on_device: bool = False

    @classmethod
    def exact(cls, params: np.ndarray, replicas: np.ndarray, ends: np.ndarray | None = None) -> "Response":
        return cls(params, replicas[0], np.full(replicas[0].shape, np.inf), np.zeros(len(params), int), replicas, ends)

    def measured(self, counts: Int[np.ndarray, "points labels"]) -> "Response":
        """The response that a backend's runs gave. If they resample measured shots, the errors of both add."""
        runs = counts.sum(axis=1, keepdims=True)
        shares = counts[:, : self.probabilities.shape[1]] / runs.clip(1)
        trials = runs / (1 + runs / self.trials)
        return replace(self, probabilities=shares, trials=trials, shots=runs[:, 0], on_device=True)

    @property
    def rising_class(self) -> int:
        """The second of two classes; or, among more, the one that gains most along the scan."""
        exact = self.replicas[0]
        return 1 if exact.shape[1] == 2 else int(np.argmax(exact[-1] - exact[0]))

    def end_classes(self, followed: int) -> list[int]:
        """The class that the followed one takes over from, and the followed one."""
        others = np.delete(np.arange(self.replicas.shape[2]), followed)
        return [int(others[np.argmax(self.replicas[0].max(axis=0)[others])]), followed]

    def curve(self, followed: int) -> ClassCurve:
        kept = self.trials[:, followed] > 0
        p, trials = self.probabilities[kept, followed].clip(0, 1), self.trials[kept, followed]
        low, high, errors = p.copy(), p.copy(), np.zeros_like(p)
        if np.any(noisy := np.isfinite(trials)):
            successes = p[noisy] * trials[noisy]
            low[noisy], high[noisy] = wilson_interval(successes, trials[noisy])
            errors[noisy] = standard_error(successes, trials[noisy])
        return ClassCurve(kept, self.params[kept], p, low, high, errors)

    def transition(self, followed: int, method: Any) -> Transition:
        """`estimate_transition` of one class's curve, with the spread of the training runs."""
        curve = self.curve(followed)
        if len(curve.params) < 2:
            nothing, warning = Estimates(*[Estimate()] * 3), "There is no crossing: that takes two points."
            return Transition(None, None, None, None, 0.9, nothing, (warning,), "none", "A scan needs several values.")
        replicas, pair = self.replicas[:, curve.kept, followed].clip(0, 1), self.end_classes(followed)
        replica_ends = None if self.ends is None else self.ends[:, pair, followed]
        ends = None if replica_ends is None else replica_ends[0]
        if ends is not None and self.on_device:
            ends = through_noise(ends, replicas[0], curve.p, curve.errors)
        several = len(replicas) > 1
        return estimate_transition(
            curve.params,
            curve.p,
            curve.errors,
            ends=ends,
            end_errors=None if self.end_errors is None else self.end_errors[pair, followed],
            replicas=replicas if several else None,
            replica_ends=replica_ends if several else None,
            method=method,
        )
