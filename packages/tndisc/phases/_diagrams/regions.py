"""The phases of a plane, from window counts alone."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from jaxtyping import Bool, Int

from .._boundaries import MIN_VALUES
from .._patterns import Patterns
from .._thresholds import Thresholds
from .borders import Contact, Contacts, Sighting, without_unseen
from .lines import Searched, search_lines
from .plane import Line, Plane
from .results import Border, Crossing, Regions
from .watershed import mutex_watershed, slopes


def find_regions(
    plane: Plane, patterns: Sequence[Patterns], *, spin_flip: str | None = None, thresholds: Thresholds | None = None
) -> Regions | None:
    """Search every line of a grid for boundaries, and join those into the borders of phases.

    The phases that a line tells apart go to different regions. The regions grow until they meet, where the states
    change fastest. A border stays only if the lines that cross it bear it out. If no line has enough points,
    there is no answer.

    Args:
        patterns: The counts of each setting, whose params are the numbers of the plane's points.
    """
    lines = search_lines(plane, patterns, spin_flip, thresholds or Thresholds())
    if not lines:
        return None
    unsigned = tuple(dict.fromkeys(setting for each in lines for setting in each.findings.unsigned))
    links = plane.links([each.line for each in lines])
    heights = slopes(plane, [each.symmetrized() if each.setting in unsigned else each for each in patterns], links)
    apart = [(before[-1], after[0]) for each in lines for before, after in combinations(each.stretches, 2)]
    region, contacts = without_unseen(mutex_watershed(len(plane.points), links, heights, apart), links, heights, lines)

    labels = _labels(plane, region, lines)
    nearest = tuple(labels.get(number) for number in region.tolist())
    on_border = _on_border(region, links, contacts)
    phases = tuple(None if unsure else label for label, unsure in zip(nearest, on_border, strict=True))
    borders = [_border(plane, sorted(labels[each] for each in pair), contact) for pair, contact in contacts.items()]
    borders.sort(key=lambda border: border.between)
    warnings = (
        *_unsearched(plane, lines, nearest.count(None)),
        *_of_lines(plane, lines),
        *_strays(plane, lines, contacts),
    )
    return Regions(plane, tuple(labels.values()), nearest, phases, tuple(borders), unsigned, warnings)


def _labels(plane: Plane, region: Int[np.ndarray, " points"], lines: Sequence[Searched]) -> dict[int, str]:
    """A letter for each region, in the order of its first point, and the order that the lines see deepest within it."""
    places, orders = plane.points / plane.steps, defaultdict[int, Counter[str]](Counter)
    for each in lines:
        for phase, points in zip(each.phases, each.stretches, strict=True):
            middle = points[len(points) // 2]
            outside = np.linalg.norm(places[region != region[middle]] - places[middle], axis=1)
            orders[region[middle]][phase.label.partition("-")[2]] += outside.min(initial=len(places)) ** 2
    searched = np.unique(np.concatenate([each.line.points for each in lines]))
    return {
        number: f"{chr(ord('A') + index % 26)}{index // 26 or ''}"
        + "".join(f"-{order}" for order, _ in orders[number].most_common(1))
        for index, number in enumerate(dict.fromkeys(region[searched].tolist()))
    }


def _on_border(
    region: Int[np.ndarray, " points"], links: Int[np.ndarray, "links 2"], contacts: Contacts
) -> Bool[np.ndarray, " points"]:
    """The points within a boundary's interval, and those next to another region that no line places clear of it."""
    within, placed = np.zeros((2, len(region)), bool)
    for contact in contacts.values():
        for line, boundary in contact.sightings:
            inside = (boundary.low < line.params) & (line.params < boundary.high)
            within[line.points[inside]] = True
            before, after = line.points[line.params <= boundary.low], line.points[line.params >= boundary.high]
            placed[[*before[-1:], *after[:1]]] = True
    touching = np.isin(np.arange(len(region)), links[region[links[:, 0]] != region[links[:, 1]]])
    return np.where(touching, within | ~placed, within & ~placed)


def _border(plane: Plane, between: list[str], contact: Contact) -> Border:
    seen, critical = len(contact.sightings), contact.transitions
    evidence = f"Of {max(sum(contact.crossed), seen)} grid lines across it, {seen} show a boundary"
    if contact.is_transition:
        evidence += f", and {critical} a transition."
    elif contact.is_seen:
        evidence += f", but {'only one' if critical else 'none'} shows a transition: it may be a crossover."
    else:
        evidence = "The two touch only where their boundaries with a third phase meet, and too few lines pass there."
    crossings = tuple(_crossing(plane, sighting) for sighting in contact.sightings)
    return Border((between[0], between[1]), "transition" if contact.is_transition else "change", evidence, crossings)


def _crossing(plane: Plane, sighting: Sighting) -> Crossing:
    line, found = sighting
    at = np.where(np.arange(2) == line.axis, found.value, plane.points[line.points[0]])
    return Crossing(plane.named(at), plane.names[line.axis], found.low, found.high, found.verdict, found.evidence)


def _name(plane: Plane, line: Line) -> str:
    return f"{plane.names[1 - line.axis]} = {plane.points[line.points[0], 1 - line.axis]:g}"


def _unsearched(plane: Plane, lines: Sequence[Searched], left_out: int) -> Iterator[str]:
    for axis in {0, 1} - {each.line.axis for each in lines}:
        yield (
            f"No line along {plane.names[axis]} has {MIN_VALUES} points, so only those along {plane.names[1 - axis]} "
            "were searched. A boundary that runs between two of them cannot be seen."
        )
    if left_out:
        yield f"{left_out} of the points are on no grid line of {MIN_VALUES} points or more, and have no phase."


def _of_lines(plane: Plane, lines: Sequence[Searched]) -> Iterator[str]:
    """The warnings of the lines, each said once."""
    places = defaultdict(list)
    for line, findings, _ in lines:
        for sentence in findings.warnings:
            places[sentence].append(_name(plane, line))
    for sentence, names in places.items():
        yield f"For {names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {sentence}"


def _strays(plane: Plane, lines: Sequence[Searched], contacts: Contacts) -> Iterator[str]:
    """A warning for transitions that are on no border."""
    used = {id(boundary) for contact in contacts.values() for _, boundary in contact.sightings}
    places = [
        f"{_name(plane, line)}, {plane.names[line.axis]} = {boundary.value:.4g}"
        for line, findings, _ in lines
        for boundary in findings.boundaries
        if boundary.verdict == "transition" and id(boundary) not in used
    ]
    if places:
        yield (
            f"A single line shows a transition that divides no regions, at {'; '.join(places)}. It may be chance; or "
            "the line may graze a boundary, or cross a phase that is too small for this grid."
        )
