"""A model's response at several sizes, and the transition of the infinite system that it follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tndisc import phases
from tndisc._common.progress import Progress
from tndisc.phases import InfiniteBoundary
from tndisc.shots import Shots
from tndisc.tomography import ReadoutError

from .._discover.sizes import ascending, at_each_size, by_size
from .results import Scan

_OF_THE_LIMIT = ("nu", "nu_low", "nu_high", "first_order", "by_size")


@dataclass(frozen=True, kw_only=True)
class ScanOfSizes(Scan):
    """A scan of several sizes. Its `points` are the largest size's, and its `transition` the infinite system's.

    Attributes:
        sizes: The scan of each size by itself, under a name such as `24` or `16x16`.
        limit: The boundary that the response follows, with its ν; None if it follows none.
    """

    sizes: dict[str, Scan]
    limit: InfiniteBoundary | None

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON, in which `transition` holds the limit's `nu` and `by_size`."""
        plain, limit = super().to_dict(), self.limit.to_dict() if self.limit else {"by_size": []}
        del plain["limit"]
        plain["transition"] |= {key: limit.get(key) for key in _OF_THE_LIMIT}
        scans = {size: each.to_dict() for size, each in self.sizes.items()}
        sizes = [{"size": size, "points": s["points"], "transition": s["transition"]} for size, s in scans.items()]
        return plain | {"sizes": sizes}


def scan_sizes(
    tables: Sequence[Shots],
    scan: Callable[..., Scan],
    readout_error: ReadoutError | None,
    thresholds: phases.Thresholds | None,
    seed: int,
    progress: Progress,
) -> Scan:
    """`scan` takes one table, and a `response_class`. All sizes follow the class that the largest does."""
    if len(tables := ascending(tables)) == 1:
        return scan(tables[0])
    (largest,) = at_each_size(tables[-1:], scan, progress)
    alone = [*at_each_size(tables[:-1], lambda t: scan(t, response_class=largest.response_class), progress), largest]
    placed, own = [phases.with_params(each)[0] for each in tables], [s.findings for s in alone if s.findings]
    findings = phases.extrapolate(placed, own, readout_error=readout_error, thresholds=thresholds, seed=seed)

    transition, limit = largest.transition, _followed(largest, findings)
    if limit is not None:
        transition = replace(transition, verdict=limit.verdict, evidence=limit.evidence)
    if limit is not None and limit.extrapolated:
        transition = replace(transition, value=limit.value, low=limit.low, high=limit.high, method="scaling")
        transition = replace(transition, interval="confidence")
    missed = tuple(
        f"The sizes show a transition at {each.value:.4g} that this response does not follow: try `tndisc discover`."
        for each in findings.boundaries
        if each.verdict == "transition" and each is not limit
    )
    # Those of a size's own transition are left to that size's scan.
    kept = [[text for text in each.warnings if text not in each.transition.warnings] for each in alone]
    changes: dict[str, Any] = {
        "transition": replace(transition, warnings=missed),
        "warnings": (*by_size(tables, kept), *findings.warnings, *missed),
        "complete": all(each.complete for each in alone),
        "findings": findings,
    }
    sizes = {str(table.lattice): each for table, each in zip(tables, alone, strict=True)}
    return ScanOfSizes(**vars(largest) | changes, sizes=sizes, limit=limit)


def _followed(largest: Scan, findings: phases.Findings) -> InfiniteBoundary | None:
    """The nearest boundary in whose critical region the largest size's response changes."""
    value, low, high = largest.transition.value, largest.transition.low, largest.transition.high
    if value is None or low is None or high is None:
        return None
    near = []
    for each in findings.boundaries:
        if isinstance(each, InfiniteBoundary):
            first, last = each.by_size[-1].fitted or (each.low, each.high)
            near += [each] * (first <= high and low <= last)
    return min(near, key=lambda each: abs(each.value - value), default=None)
