"""What `discover` writes: the results for its report, and labels for `train`."""

from dataclasses import replace
from typing import Any

import numpy as np

from tndisc import shots as shot_tables
from tndisc.lattice import Lattice
from tndisc.shots import Shots

from .._results import results_of
from .discovery import Discovery
from .plane import DiscoveredDiagram, label_boxes

_TYPICAL_SHOTS, _TYPICAL_SITES, _TYPICAL_SETTINGS = 40, 64, 3  # what a page has room for
_TYPICAL_OUTCOMES = _TYPICAL_SITES**2


def _drawn(shots: Shots, rng: np.random.Generator) -> dict[str, Any]:
    """The central sites of some shots as text, in which an outcome is the character so many places after 0."""
    lattice = shots.lattice
    centre = Lattice(*np.minimum(lattice.shape, _TYPICAL_SITES).tolist())
    count = min(_TYPICAL_SHOTS, shots.total, _TYPICAL_OUTCOMES // centre.sites)
    rows = rng.choice(len(shots.bits), count, p=shots.counts / shots.total)
    top, left = (np.subtract(lattice.shape, centre.shape) // 2).tolist()
    index = lattice.grid[top : top + centre.rows, left : left + centre.columns].ravel()
    drawn: dict[str, Any] = {"bits": [row.tobytes().decode("latin-1") for row in shots.bits[rows][:, index] + ord("0")]}
    drawn |= {"shape": list(centre.shape), "diagonal": lattice.diagonal} if lattice.rows > 1 else {}
    return drawn | ({"levels": shots.levels} if shots.levels > 2 else {})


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
            place = {"phase": phase.label, "param": float(params[len(params) // 2]), "basis": name}
            typical.append(place | _drawn(own, rng))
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
