"""Shots of several sizes: each is searched by itself, and then all are extrapolated to the infinite system."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from tndisc import phases
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, ticker
from tndisc.shots import Shots
from tndisc.tomography import ReadoutError

from .._sources.plane import with_one_param

if TYPE_CHECKING:
    from .discovery import Discovery

T = TypeVar("T")


def ascending(tables: Sequence[Shots]) -> list[Shots]:
    """The tables from the smallest to the largest, if they can be sizes of one system."""
    if not tables or not all(isinstance(each, Shots) for each in tables):
        raise TypeError("several sizes are a tuple of shot tables, one for each size: read files with shots.read_sizes")
    if len(tables) > 1:
        tables, planes = zip(*map(with_one_param, tables), strict=True)
        if any(each is not None for each in planes):
            raise ValueError("several sizes are compared along one parameter: give one size, or one line of the plane")
        if len(names := {name for each in tables for name in each.param_names}) > 1:
            raise ValueError(f"the sizes are scanned along different parameters: {' and '.join(sorted(names))}")
        if len({each.levels for each in tables}) > 1:
            raise ValueError("the sizes differ in their number of levels: give --levels")
        phases.linear_sizes([each.lattice for each in tables])
    return sorted(tables, key=lambda each: each.sites)


def at_each_size(tables: Sequence[Shots], job: Callable[[Shots], T], progress: Progress) -> list[T]:
    """The job's result for each table. An error names the size that caused it."""
    tick, results = ticker(progress, "sizes", len(tables)), []
    for table in tables:
        try:
            results.append(job(table))
        except ValueError as error:
            raise ValueError(f"at size {table.lattice}: {error}") from error
        tick()
    return results


def by_size(tables: Sequence[Shots], warnings: Sequence[Sequence[str]]) -> list[str]:
    """Each warning once, with the sizes that gave it, unless all did."""
    sizes: dict[str, list[str]] = {}
    for table, own in zip(tables, warnings, strict=True):
        for sentence in dict.fromkeys(own):
            sizes.setdefault(sentence, []).append(str(table.lattice))
    return [f"At size {', '.join(names)}: " * (len(names) < len(tables)) + text for text, names in sizes.items()]


def discover_sizes(
    tables: Sequence[Shots],
    discover: Callable[[Shots], "Discovery"],
    readout_error: ReadoutError | None,
    thresholds: phases.Thresholds | None,
    seed: int,
    progress: Progress,
) -> "Discovery":
    """The transitions of the infinite system. The phases' names and the labelled shots are the largest size's."""
    if len(tables := ascending(tables)) == 1:
        return discover(tables[0])
    alone = at_each_size(tables, discover, progress)
    placed = [phases.with_params(each)[0] for each in tables]
    progress("extrapolating", 0, 1)
    findings = phases.extrapolate(
        placed, [each.findings for each in alone], readout_error=readout_error, thresholds=thresholds, seed=seed
    )
    progress("extrapolating", 1, 1)

    patterns = phases.shot_patterns(placed[-1], seed)
    named = phases.name_phases(patterns, findings)
    # A size's own caveats are about its own boundaries, which those of the infinite system replace.
    caveats = [phases.caveats(each.findings, patterns) for each in alone]
    own = [each.warnings[: len(each.warnings) - len(last)] for each, last in zip(alone, caveats, strict=True)]
    return replace(
        alone[-1],
        transitions=findings.boundaries,
        phases=named,
        findings=findings,
        structure_factors=tuple(phases.structure_factors(patterns, findings, named)),
        shots=shot_tables.label_by_param(alone[-1].shots, {phase.label: (phase.low, phase.high) for phase in named}),
        source=f"{sum(each.total for each in placed):,} shots of sizes {', '.join(str(t.lattice) for t in tables)}",
        warnings=(*by_size(tables, own), *findings.warnings, *phases.caveats(findings, patterns)),
    )
