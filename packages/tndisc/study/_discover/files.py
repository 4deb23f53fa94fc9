"""What `discover` writes: the results for its report, and labels for `train`."""

from dataclasses import replace
from typing import Any

import numpy as np

from tndisc import shots as shot_tables

from .._results import results_of
from .discovery import Discovery
from .plane import DiscoveredDiagram, label_boxes

_TYPICAL_SHOTS, _TYPICAL_SITES, _TYPICAL_SETTINGS = 40, 64, 3  # what a page has room for


def discovery_results(found: Discovery | DiscoveredDiagram) -> dict[str, Any]:
    """What the report on a discovery shows: `to_dict`, with some shots from the middle of each phase."""
    if isinstance(found, DiscoveredDiagram):
        return results_of("discover-diagram", **found.to_dict())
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


def labelled_files(found: Discovery | DiscoveredDiagram) -> dict[str, bytes | str]:
    """`labelled.toml`, a manifest that `train` takes, and the `shots.csv` that it lists."""
    if isinstance(found, DiscoveredDiagram):
        ranges = label_boxes(found)
    else:
        ranges = "".join(f'"{phase.label}" = [{phase.low!r}, {phase.high!r}]\n' for phase in found.phases)
    manifest = (
        "# Labels from `tndisc discover`. Rename the phases or narrow their ranges as you see fit.\n"
        f'version = 1\n\n[[source]]\npath = "shots.csv"\n\n[source.label_ranges]\n{ranges}'
    )
    return {"shots.csv": shot_tables.csv_bytes(replace(found.shots, labels=None)), "labelled.toml": manifest}
