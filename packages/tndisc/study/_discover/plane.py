"""The phases over two parameters, found with no labels."""

import json
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from tndisc import phases
from tndisc.phases import Border, Plane, Regions
from tndisc.shots import Shots

from .._sources.plane import with_both_params
from .._sources.source import Source


@dataclass(frozen=True, eq=False)
class DiscoveredDiagram:
    """The phases over two parameters.

    Attributes:
        shots: The shots, labelled by phase and ready for `train`; those on a boundary have no label. For states, they
            are simulated.
        source: What was searched.
    """

    _regions: Regions
    shots: Shots
    source: str
    warnings: tuple[str, ...]

    @property
    def phases(self) -> tuple[str, ...]:
        """The label of each region, such as `A-ferro-z`."""
        return self._regions.labels

    @property
    def points(self) -> dict[tuple[float, ...], str | None]:
        """The phase at each pair of values, in the order of `shots.param_names`; None on a boundary."""
        return dict(zip(map(tuple, self._regions.plane.points.tolist()), self._regions.phases, strict=True))

    @property
    def boundaries(self) -> tuple[Border, ...]:
        """One for each two phases that touch, with `between`, `verdict`, `evidence` and `crossings` as in the JSON."""
        return self._regions.borders

    def to_dict(self) -> dict[str, Any]:
        """All but the shots, as plain JSON."""
        return {"source": self.source, **self._regions.to_dict(), "warnings": list(self.warnings)}


def discover_plane(source: Source, plane: Plane, seed: int, **search: Any) -> DiscoveredDiagram:
    """`discover` of a source whose params number the points of a plane. `search` is for `phases.find_regions`."""
    evidence = source.evidence()
    if (regions := phases.find_regions(plane, evidence.patterns, **search)) is None:
        raise ValueError(
            f"finding a boundary takes at least {phases.MIN_VALUES} values of {' or of '.join(plane.names)} in one "
            "basis, at one value of the other parameter"
        )
    numbered = source.shots(seed)
    labels = np.array([label or "" for label in regions.phases])[np.asarray(numbered.params, int)]
    caveats = [
        f"The boundary between {' and '.join(border.between)} may be a crossover, with the same phase on both sides."
        for border in regions.borders
        if border.verdict == "change"
    ]
    caveats += ["No boundary was found. One in the grid's outermost steps cannot be seen."] * (not regions.borders)
    warnings = (*dict.fromkeys(source.warnings), *regions.warnings, *caveats)
    labelled = with_both_params(replace(numbered, labels=labels), plane)
    return DiscoveredDiagram(regions, labelled, evidence.searched, warnings)


def label_boxes(found: DiscoveredDiagram) -> str:
    """The labels as a manifest's `label_ranges`: for each phase, its stretches of each column of the grid."""
    across, upwards = (json.dumps(name, ensure_ascii=False) for name in found.shots.param_names)
    boxes: dict[str | None, str] = {}
    for (label, x), stretch in groupby(found.points.items(), lambda item: (item[1], item[0][0])):
        heights = [y for (_, y), _ in stretch]
        box = f"    {{ {across} = {x!r}, {upwards} = [{heights[0]!r}, {heights[-1]!r}] }},\n"
        boxes[label] = boxes.get(label, "") + box
    return "".join(f'"{label}" = [\n{boxes[label]}]\n' for label in found.phases if label in boxes)
