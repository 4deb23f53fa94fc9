"""Immutable results that convert to plain JSON."""

from dataclasses import dataclass, field
from typing import Any, Literal

from tndisc._common.schema import plain

Method = Literal["crossing", "midpoint", "steepest"]
Verdict = Literal["transition", "change", "none"]


@dataclass(frozen=True)
class Result:
    """The base of the immutable results that convert to plain JSON."""

    def to_dict(self) -> dict[str, Any]:
        """The fields as dicts, lists, strings, finite numbers and None."""
        return plain(self)


@dataclass(frozen=True)
class LinearFit(Result):
    """The weighted line, response = slope * param + intercept, through the points near a level.

    Attributes:
        mae, r2: The mean absolute error and the R² of the line over those points, unweighted.
        params, response: The points.
    """

    slope: float
    intercept: float
    mae: float
    r2: float
    params: tuple[float, ...]
    response: tuple[float, ...]


@dataclass(frozen=True)
class Estimate(Result):
    """One estimator's answer. `value`, `low` and `high` are None if it has none.

    Attributes:
        resolved: Whether the data pin the value down: there is one crossing, or one clear peak of the slope.
        level: The response whose crossing was sought; None for the steepest point.
        fit: The line that gave the crossing.
    """

    value: float | None = None
    low: float | None = None
    high: float | None = None
    resolved: bool = False
    level: float | None = None
    fit: LinearFit | None = None


@dataclass(frozen=True)
class Estimates(Result):
    """Every estimator's answer, as `estimates.crossing` or `estimates["crossing"]`.

    `information` is the peak of the states' Fisher information, which `phases.judge` fills in for a transition.
    """

    crossing: Estimate
    midpoint: Estimate
    steepest: Estimate
    information: Estimate = field(default_factory=Estimate)

    def __getitem__(self, method: str) -> Estimate:
        return vars(self)[method]


@dataclass(frozen=True)
class Transition(Result):
    """The reported transition. `value`, `low`, `high` and `method` are None if the scan shows none.

    Attributes:
        method: The estimator that gave `value`; `scaling` if several sizes were extrapolated.
        confidence: The level of the estimators' intervals.
        estimates: The answers of all the estimators.
        warnings: What a reader of the value should know, in plain sentences.
        verdict: `transition`, with evidence of criticality or of a jump; `change`, if the response moves but this may
            be a crossover or the classifier's own boundary; or `none`. A response alone never gives `transition`.
        evidence: The reason for the verdict.
        interval: What `low` to `high` is. A `confidence` interval has the level `confidence`. A `peak width`, that of
            the Fisher information at half its height, has no level: more shots do not narrow it.
    """

    value: float | None
    low: float | None
    high: float | None
    method: Method | Literal["information", "scaling"] | None
    confidence: float
    estimates: Estimates
    warnings: tuple[str, ...]
    verdict: Verdict = "none"
    evidence: str = ""
    interval: Literal["confidence", "peak width"] = "confidence"
