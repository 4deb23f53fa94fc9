"""What a scan along one parameter returns."""

from dataclasses import dataclass
from typing import Any

from tndisc import phases, stats

from .._model.model import Model
from .._results import model_entry, results_of


@dataclass(frozen=True)
class ScanPoint:
    """One point of a scan: the followed class's probability `p`, its 90% interval, and its `shots` (0 if exact)."""

    param: float
    p: float
    low: float
    high: float
    shots: int
    probabilities: tuple[float, ...]


@dataclass(frozen=True)
class Scan(stats.Result):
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


def scan_results(model: Model, scan: Scan) -> dict[str, Any]:
    """What the report on a scan shows."""
    return results_of("scan", **scan.to_dict(), models=[model_entry(model)])
