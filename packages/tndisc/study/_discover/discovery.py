"""The phases along a parameter, found with no labels."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from tndisc import phases
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, silent
from tndisc.phases import Boundary, Findings, Phase, StructureFactor, Thresholds
from tndisc.shots import Shots
from tndisc.tomography import ReadoutError

from .._sources.grid import Grid
from .._sources.opening import as_source
from .._sources.saved import SavedStates
from .._sources.sweep import Sweep
from .plane import DiscoveredDiagram, discover_plane
from .sizes import discover_sizes


@dataclass(frozen=True, eq=False)
class Discovery:
    """The phases along a parameter.

    Attributes:
        transitions: Every boundary, in ascending order. One whose verdict is `change` may be a crossover.
        phases: The ranges between the boundaries' intervals.
        findings: The signals behind them.
        shots: The shots, labelled by phase and ready for `train`; those within a boundary's interval have no label.
            For states, they are simulated.
        source: What was searched.
        structure_factors: S(q) in the middle of each phase, in each uniform basis.
    """

    transitions: tuple[Boundary, ...]
    phases: tuple[Phase, ...]
    findings: Findings
    shots: Shots
    param_name: str
    source: str
    warnings: tuple[str, ...]
    structure_factors: tuple[StructureFactor, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """All but the shots, as plain JSON."""
        return {
            "param_name": self.param_name,
            "source": self.source,
            "transitions": [each.to_dict() for each in self.transitions],
            "phases": [each.to_dict() for each in self.phases],
            "signals": [each.to_dict() for each in self.findings.signals],
            "correlation_lengths": [each.to_dict() for each in self.findings.lengths],
            "structure_factors": [each.to_dict() for each in self.structure_factors],
            "unsigned": list(self.findings.unsigned),
            "warnings": list(self.warnings),
        }


def discover(
    data: Shots | tuple[Shots, ...] | Sweep | Grid | SavedStates,
    *,
    readout_error: ReadoutError | None = None,
    spin_flip: str | None = None,
    thresholds: Thresholds | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Discovery | DiscoveredDiagram:
    """Find every transition along a parameter, and name the phases between them. Any labels are ignored.

    Args:
        data: Shots with a param each; a Hamiltonian's ground states; or saved states with a param each. A tuple
            of shots of several sizes gives the transitions of the infinite system, each an `InfiniteBoundary`.
            A `Grid`, or shots with two parameters, give a `DiscoveredDiagram`.
        readout_error: The chance that a 0 was read as 1, and a 1 as 0, for shots. The verdicts at one size allow
            for such errors whether they are declared or not.
        spin_flip: Ignore the sign that this Pauli flips, for data that break the symmetry. It is usually detected.
        thresholds: What counts as a boundary, and as a transition.
        seed: Deals the shots into blocks for the errors, and seeds the shots of states.
    """
    if spin_flip not in (None, "x", "y", "z"):
        raise ValueError(f"the axis of a spin flip must be x, y or z, not {spin_flip!r}")
    if isinstance(data, tuple | list):
        one_size: Any = partial(
            discover, readout_error=readout_error, spin_flip=spin_flip, thresholds=thresholds, seed=seed
        )
        return discover_sizes(data, one_size, readout_error, thresholds, seed, progress)
    progress("comparing the values", 0, 1)
    source = as_source(
        replace(data, labels=None) if isinstance(data, Shots) else data, readout_error=readout_error, seed=seed
    )
    if source.plane is not None:
        diagram = discover_plane(source, source.plane, seed, spin_flip=spin_flip, thresholds=thresholds)
        progress("comparing the values", 1, 1)
        return diagram
    patterns, searched, *_ = source.evidence()
    if (most := max((len(each.params) for each in patterns), default=0)) < phases.MIN_VALUES:
        raise ValueError(
            f"finding a boundary takes at least {phases.MIN_VALUES} values of the param in one basis, and these data "
            f"have {most}"
        )

    findings = phases.find_boundaries(patterns, spin_flip=spin_flip, thresholds=thresholds)
    named = phases.name_phases(patterns, findings)
    labelled = shot_tables.label_by_param(source.shots(seed), {phase.label: (phase.low, phase.high) for phase in named})
    progress("comparing the values", 1, 1)
    warnings = (*dict.fromkeys(source.warnings), *findings.warnings, *phases.caveats(findings, patterns))
    factors = tuple(phases.structure_factors(patterns, findings, named))
    return Discovery(findings.boundaries, named, findings, labelled, source.param_name, searched, warnings, factors)
