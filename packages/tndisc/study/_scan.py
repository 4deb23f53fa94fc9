"""A model's response along a parameter, and the transition that it shows."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from jaxtyping import Bool, Float, Int

from tndisc import phases, stats
from tndisc.backends import Backend

from ._model import Model
from ._predict import EXACT, ran_on
from ._windows import Using

Method = Literal["auto", "crossing", "midpoint", "steepest"]
_TRAINING_NOISE = (
    "The interval covers the other circuits that the search found on the same data. It leaves out how the answer "
    "would move with new training shots, or with other training points."
)
_ONE_RUN = "The interval leaves out the variation between training runs, as only one is stored."


@dataclass(frozen=True)
class ScanPoint:
    """`p` is the probability of the scan's class, within `low` and `high` at 90%; `shots` is 0 where it is exact."""

    param: float
    p: float
    low: float
    high: float
    shots: int
    probabilities: tuple[float, ...]


@dataclass(frozen=True)
class Scan:
    """The result of a scan.

    Attributes:
        transition: The verdict, and where the transition or the change lies.
        response_class: The class whose probability is `p`.
        using: `circuit` or `tensors`; `description` says more, and says so if the runs were simulated.
        warnings: Those of the transition, and what a backend lost.
        complete: Whether every shot that was asked of a backend came back.
        findings: What the scanned shots or states show without the classifier: the evidence for the verdict.
    """

    points: tuple[ScanPoint, ...]
    transition: stats.Transition
    classes: tuple[str, ...]
    response_class: str
    param_name: str
    using: str
    backend: str
    description: str
    warnings: tuple[str, ...]
    complete: bool = True
    findings: phases.Findings | None = None

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON."""
        points = [{**asdict(point), "probabilities": list(point.probabilities)} for point in self.points]
        lists = {"classes": list(self.classes), "warnings": list(self.warnings)}
        results = {"transition": self.transition.to_dict(), "findings": self.findings and self.findings.to_dict()}
        return {**vars(self), **lists, "points": points, **results}


@dataclass(frozen=True)
class Response:
    """The probability of each class at each point of a scan.

    Attributes:
        trials: The number of coin flips that each probability is worth: infinite if it is exact, and 0 without data.
        shots: The shots or runs behind each point.
        replicas: The response of each training run by exact contraction, the model's own first.
        ends: Each run's response on each class, from data that did not train it; `None` if there is none of this kind.
        end_errors: The standard errors of the first run's `ends`.
        backend: The backend whose runs gave `probabilities`, if they were not contracted.
    """

    params: Float[np.ndarray, " points"]
    probabilities: Float[np.ndarray, "points classes"]
    trials: Float[np.ndarray, "points classes"]
    shots: Int[np.ndarray, " points"]
    replicas: Float[np.ndarray, "runs points classes"]
    ends: Float[np.ndarray, "runs classes classes"] | None = None
    end_errors: Float[np.ndarray, "classes classes"] | None = None
    backend: Backend | None = None

    def measured(self, counts: Int[np.ndarray, "points labels"], backend: Backend) -> "Response":
        """The response that a backend's runs gave. If they resample measured shots, the errors of both add."""
        runs = counts.sum(axis=1, keepdims=True)
        shares = counts[:, : self.probabilities.shape[1]] / runs.clip(1)
        trials = runs / (1 + runs / self.trials)
        return replace(self, probabilities=shares, trials=trials, shots=runs[:, 0], backend=backend)


@dataclass(frozen=True)
class Request:
    """What a scan was asked for."""

    model: Model
    using: Using
    method: Method
    response_class: str | None
    param_name: str = "param"

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise ValueError(f"unknown method {self.method!r}: choose from {', '.join(get_args(Method))}")
        if self.response_class is not None and self.response_class not in (classes := self.model.classes):
            raise ValueError(f"the model has no class {self.response_class!r}: its classes are {', '.join(classes)}")

    def followed(self, response: Response) -> int:
        """The class asked for; or the second of two; or, among more, the one that gains most along the scan."""
        if self.response_class is not None:
            return self.model.classes.index(self.response_class)
        exact = response.replicas[0]
        return 1 if len(self.model.classes) == 2 else int(np.argmax(exact[-1] - exact[0]))


class Evidence(NamedTuple):
    """What the scanned shots or states show without the classifier, and a sentence that says which they are."""

    findings: phases.Findings
    source: str


def end_classes(response: Response, followed: int) -> list[int]:
    """The class that the followed one takes over from, and the followed one."""
    others = np.delete(np.arange(response.replicas.shape[2]), followed)
    return [int(others[np.argmax(response.replicas[0].max(axis=0)[others])]), followed]


class _Curve(NamedTuple):
    """The followed class at the points that have data. `kept` says which those are."""

    kept: Bool[np.ndarray, " points"]
    params: Float[np.ndarray, " kept"]
    p: Float[np.ndarray, " kept"]
    low: Float[np.ndarray, " kept"]
    high: Float[np.ndarray, " kept"]
    errors: Float[np.ndarray, " kept"]


def _curve(response: Response, followed: int) -> _Curve:
    kept = response.trials[:, followed] > 0
    p, trials = response.probabilities[kept, followed].clip(0, 1), response.trials[kept, followed]
    low, high, errors = p.copy(), p.copy(), np.zeros_like(p)
    if np.any(noisy := np.isfinite(trials)):
        successes = p[noisy] * trials[noisy]
        low[noisy], high[noisy] = stats.wilson_interval(successes, trials[noisy])
        errors[noisy] = stats.standard_error(successes, trials[noisy])
    return _Curve(kept, response.params[kept], p, low, high, errors)


def _estimated(response: Response, curve: _Curve, followed: int, method: Method) -> stats.Transition:
    """What the response alone says."""
    if len(curve.params) < 2:
        nothing = stats.Estimates(stats.Estimate(), stats.Estimate(), stats.Estimate())
        warning = "There is no crossing: that takes two points."
        return stats.Transition(
            None, None, None, None, 0.9, nothing, (warning,), "none", "A scan needs several values."
        )
    replicas, pair = response.replicas[:, curve.kept, followed].clip(0, 1), end_classes(response, followed)
    replica_ends = None if response.ends is None else response.ends[:, pair, followed]
    ends = None if replica_ends is None else replica_ends[0]
    if ends is not None and response.backend is not None:
        ends = stats.through_noise(ends, replicas[0], curve.p, curve.errors)
    several = len(replicas) > 1
    return stats.estimate_transition(
        curve.params,
        curve.p,
        curve.errors,
        ends=ends,
        end_errors=None if response.end_errors is None else response.end_errors[pair, followed],
        replicas=replicas if several else None,
        replica_ends=replica_ends if several else None,
        method=method,
    )


def conclude(
    request: Request,
    response: Response,
    evidence: Evidence,
    *,
    notes: Sequence[str] = (),
    losses: Sequence[str] = (),
    description: str | None = None,
    estimator: Method | None = None,
) -> Scan:
    """Intervals for each point that has data, and the verdict.

    Args:
        notes: Warnings about the input.
        losses: What a backend lost.
        description: What gave the response, where that is neither a backend nor a contraction on the input itself.
        estimator: What `auto` stands for, short of a transition, where the shots suit only one.
    """
    model, backend, followed = request.model, response.backend, request.followed(response)
    curve = _curve(response, followed)
    transition = _estimated(
        response, curve, followed, estimator if estimator and request.method == "auto" else request.method
    )
    if len(curve.params) >= 2:
        transition = phases.judge(
            transition,
            evidence.findings,
            curve.params,
            curve.p,
            curve.errors,
            method=request.method,
            source=evidence.source,
        )
    left_out = [_TRAINING_NOISE if len(response.replicas) > 1 else _ONE_RUN] if transition.verdict == "change" else []
    points = [
        ScanPoint(
            param=float(curve.params[place]),
            p=float(curve.p[place]),
            low=float(curve.low[place]),
            high=float(curve.high[place]),
            shots=int(response.shots[point]),
            probabilities=tuple(response.probabilities[point].tolist()),
        )
        for place, point in enumerate(np.flatnonzero(curve.kept))
    ]
    return Scan(
        points=tuple(points),
        transition=transition,
        classes=model.classes,
        response_class=model.classes[followed],
        param_name=request.param_name,
        using=request.using,
        backend="exact" if backend is None else backend.name,
        description=description or (EXACT[request.using] if backend is None else ran_on(backend)),
        warnings=(*losses, *notes, *evidence.findings.warnings, *transition.warnings, *left_out),
        complete=not losses,
        findings=evidence.findings,
    )
