"""The phases along a parameter, found with no labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tndisc import phases
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, silent
from tndisc.phases import Boundary, Findings, Phase
from tndisc.shots import Shots
from tndisc.tn_core import Window

from ._hamiltonians import measure
from ._patterns import by_param, for_evidence, saved_patterns, shot_patterns, sweep_patterns, with_params
from ._results import results_of
from ._saved_states import SavedStates
from ._sources import Sweep
from ._state_responses import ReadoutError

_TYPICAL_SHOTS, _TYPICAL_SITES, _TYPICAL_SETTINGS = 40, 64, 3  # what a page has room for
_SIMULATED_SHOTS, _SIMULATED_BASES = 1000, ("z", "x")  # of each state, as the paper takes them
_SIMULATED_SITES = 6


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
    """

    transitions: tuple[Boundary, ...]
    phases: tuple[Phase, ...]
    findings: Findings
    shots: Shots
    param_name: str
    source: str
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """All but the shots, as plain JSON."""
        return {
            "param_name": self.param_name,
            "source": self.source,
            "transitions": [each.to_dict() for each in self.transitions],
            "phases": [each.to_dict() for each in self.phases],
            "signals": [each.to_dict() for each in self.findings.signals],
            "unsigned": list(self.findings.unsigned),
            "warnings": list(self.warnings),
        }


def discover(
    data: Shots | Sweep | SavedStates,
    *,
    readout_error: ReadoutError | None = None,
    spin_flip: str | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Discovery:
    """Find every transition along a parameter, and name the phases between them. Any labels are ignored.

    Args:
        data: Shots with a param each; a Hamiltonian's ground states; or saved states with a param each.
        readout_error: The chance that a 0 was read as 1, and a 1 as 0, for shots.
        spin_flip: Ignore the sign that this Pauli flips, for data that break the symmetry. It is usually detected.
        seed: Deals the shots into blocks for the errors, and seeds the shots of states.
    """
    if spin_flip not in (None, "x", "y", "z"):
        raise ValueError(f"the axis of a spin flip must be x, y or z, not {spin_flip!r}")
    if readout_error is not None and not isinstance(data, Shots):
        raise ValueError("a readout error applies to shots, not to states")
    progress("comparing the values", 0, 1)
    name = "param"
    if isinstance(data, Shots):
        shots, notes = with_params(replace(data, labels=None))
        shots, notes = shot_tables.without_lost(shots), [*data.notes, *notes]
        patterns, source = shot_patterns(shots, readout_error, seed), f"{shots.total:,} shots of {shots.sites} sites"
    elif isinstance(data, Sweep):
        data = for_evidence(data)
        name, values = data.name, data.values.tolist()
        patterns, notes = sweep_patterns(data, values), list(data.warnings)
        shots = _simulated(data.windows(_SIMULATED_SITES, values), values, seed)
        source = f"simulated infinite ground states of bond dimension {data.input_chi}"
    else:
        saved, values = by_param(data)
        patterns, notes, source = saved_patterns(saved), [], f"{len(values)} saved states"
        shots = _simulated(saved.windows(min(_SIMULATED_SITES, saved.max_window)), values, seed)
    if max((len(each.params) for each in patterns), default=0) < phases.MIN_VALUES:
        raise ValueError(
            f"finding a boundary takes at least {phases.MIN_VALUES} values of the param in one basis, and these data "
            f"have {max((len(each.params) for each in patterns), default=0)}"
        )

    findings = phases.find_boundaries(patterns, spin_flip=spin_flip)
    named = phases.name_phases(patterns, findings)
    labelled = shot_tables.label_by_param(shots, {phase.label: (phase.low, phase.high) for phase in named})
    progress("comparing the values", 1, 1)
    warnings = (*notes, *findings.warnings, *_caveats(findings, patterns))
    return Discovery(findings.boundaries, named, findings, labelled, name, source, warnings)


def _simulated(windows: Sequence[Window], values: Sequence[float], seed: int) -> Shots:
    return shot_tables.concatenate(
        measure(window, _SIMULATED_BASES, _SIMULATED_SHOTS, seed=[seed, index], param=value)
        for index, (window, value) in enumerate(zip(windows, values, strict=True))
    )


def _caveats(findings: Findings, patterns: Sequence[phases.Patterns]) -> list[str]:
    if findings.boundaries:
        return [
            f"The boundary at {each.value:.4g} may be a crossover, with the same phase on both sides."
            for each in findings.boundaries
            if each.verdict == "change"
        ]
    shots = np.median(np.concatenate([each.shots for each in patterns]))
    few = f" With {shots:.0f} independent shots a value and basis, a weak one would be missed." if shots < 100 else ""
    return [f"No boundary was found inside the scanned range. One in its first or last step cannot be seen.{few}"]


def discovery_results(found: Discovery) -> dict[str, Any]:
    """What the report on a discovery shows: `to_dict`, with some shots from the middle of each phase."""
    rng, typical = np.random.default_rng(0), []
    for phase in found.phases:
        params = np.unique(np.asarray(found.shots.params)[found.shots.labels == phase.label])
        middle = found.shots.take(found.shots.params == params[len(params) // 2])
        names, setting = shot_tables.settings(middle)
        for number, name in enumerate(names[:_TYPICAL_SETTINGS]):
            own = middle.take(setting == number)
            rows = rng.choice(len(own.bits), min(_TYPICAL_SHOTS, own.total), p=own.counts / own.total)
            first = max(own.sites - _TYPICAL_SITES, 0) // 2
            bits = ["".join(map(str, row)) for row in own.bits[rows, first : first + _TYPICAL_SITES].tolist()]
            typical.append(
                {"phase": phase.label, "param": float(params[len(params) // 2]), "basis": name, "bits": bits}
            )
    return results_of("discover", **found.to_dict(), typical_shots=typical)


def labelled_files(found: Discovery) -> dict[str, bytes | str]:
    """`labelled.toml`, a manifest that `train` takes, and the `shots.csv` that it lists."""
    ranges = "".join(f'"{phase.label}" = [{phase.low!r}, {phase.high!r}]\n' for phase in found.phases)
    manifest = (
        "# Labels from `tndisc discover`. Rename the phases or narrow their ranges as you see fit.\n"
        f'version = 1\n\n[[source]]\npath = "shots.csv"\n\n[source.label_ranges]\n{ranges}'
    )
    return {"shots.csv": shot_tables.csv_bytes(replace(found.shots, labels=None)), "labelled.toml": manifest}
