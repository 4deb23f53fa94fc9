"""A model's response along a parameter, and the transition that it shows."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from tndisc import stats

from ._model import Model

Method = Literal["auto", "crossing", "midpoint", "steepest"]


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
        response_class: The class whose probability is `p`.
        using: `circuit` or `tensors`; `description` says more, and says so if the runs were simulated.
        warnings: Those of the transition, and what a backend lost.
        complete: Whether every shot that was asked of a backend came back.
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

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON."""
        points = [{**asdict(point), "probabilities": list(point.probabilities)} for point in self.points]
        lists = {"classes": list(self.classes), "warnings": list(self.warnings)}
        return {**vars(self), **lists, "points": points, "transition": self.transition.to_dict()}


class Response(NamedTuple):
    """The probability of each class at each point, with the number of independent trials that it is worth.

    Attributes:
        trials: Infinite for an exact probability, and 0 where nothing came back.
        replicas: The exact response of each training run, the model's own first.
        ends: Each run's response on each training class, if known for this kind of input.
    """

    params: Float[np.ndarray, " points"]
    probabilities: Float[np.ndarray, "points classes"]
    trials: Float[np.ndarray, "points classes"]
    shots: Sequence[int] | np.ndarray
    replicas: Float[np.ndarray, "runs points classes"]
    ends: Float[np.ndarray, "runs classes classes"] | None


def check_request(model: Model, method: Method, response_class: str | None) -> None:
    if method not in ("auto", "crossing", "midpoint", "steepest"):
        raise ValueError(f"unknown method {method!r}: choose from auto, crossing, midpoint, steepest")
    if response_class is not None and response_class not in model.classes:
        raise ValueError(f"the model has no class {response_class!r}: its classes are {', '.join(model.classes)}")


def followed_class(model: Model, response_class: str | None, exact: Float[np.ndarray, "points classes"]) -> int:
    """The class asked for; or the second of two; or, among more, the one that gains most along the scan."""
    if response_class is not None:
        return model.classes.index(response_class)
    return 1 if len(model.classes) == 2 else int(np.argmax(exact[-1] - exact[0]))


def end_responses(response: Response, followed: int) -> Float[np.ndarray, "runs 2"] | None:
    """Each run's response on the followed class and on the class that it takes over from."""
    if response.ends is None:
        return None
    others = np.delete(np.arange(response.ends.shape[1]), followed)
    rival = others[np.argmax(response.replicas[0].max(axis=0)[others])]
    return response.ends[:, [rival, followed], followed]


def _transition(params: np.ndarray, *curve: Any, **options: Any) -> stats.Transition:
    if len(params) >= 2:
        return stats.estimate_transition(params, *curve, **options)
    nothing = stats.Estimates(stats.Estimate(), stats.Estimate(), stats.Estimate())
    return stats.Transition(None, None, None, None, 0.9, nothing, ("There is no crossing: that takes two points.",))


def conclude(
    model: Model, response: Response, followed: int, method: Method, problems: Sequence[str], **about: Any
) -> Scan:
    """Intervals for each point that has data, and the transition."""
    kept = response.trials[:, followed] > 0
    params, table, trials = response.params[kept], response.probabilities[kept], response.trials[kept, followed]
    p, noisy = table[:, followed].clip(0, 1), np.isfinite(trials)
    low, high, errors = p.copy(), p.copy(), np.zeros_like(p)
    if noisy.any():
        counts = p[noisy] * trials[noisy], trials[noisy]
        (low[noisy], high[noisy]), errors[noisy] = stats.wilson_interval(*counts), stats.standard_error(*counts)

    ends = end_responses(response, followed)
    several = len(response.replicas) > 1
    transition = _transition(
        params,
        p,
        errors,
        ends=None if ends is None else ends[0],
        replicas=response.replicas[:, kept, followed].clip(0, 1) if several else None,
        replica_ends=ends if several else None,
        method=method,
    )
    columns = params.tolist(), p.tolist(), low.tolist(), high.tolist(), np.asarray(response.shots)[kept].tolist()
    points = tuple(ScanPoint(*row, tuple(each)) for *row, each in zip(*columns, table.tolist(), strict=True))  # type: ignore[call-arg]
    alone = [] if several else ["The interval leaves out the variation between training runs, as only one is stored."]
    warnings = (*problems, *transition.warnings, *alone)
    return Scan(points, transition, model.classes, model.classes[followed], warnings=warnings, **about)
