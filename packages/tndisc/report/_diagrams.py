"""Circuit diagrams, written straight to SVG: they are a few hundred lines and boxes on a grid."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from ._canvas import INK, QUIET, colour
from ._html import Picture, escape
from ._words import Json, count

_WIDTH, _MARGIN = 980, 84
_MOST_WIRES = 16  # over all the lines of a wrapped circuit


def _text(x: float, y: float, text: str, size: float = 13, anchor: str = "middle", fill: str = INK) -> str:
    place = f'x="{x:g}" y="{y + 0.35 * size:g}"'
    return f'<text {place} font-size="{size}" text-anchor="{anchor}" fill="{fill}">{text}</text>'


def _wire(x0: float, y0: float, x1: float, y1: float, dashes: str = "none") -> str:
    return f'<path d="M{x0:g} {y0:g}L{x1:g} {y1:g}" stroke="{INK}" stroke-width="1.2" stroke-dasharray="{dashes}"/>'


def _box(x: float, y: float, width: float, height: float, tint: str) -> str:
    shape = f'x="{x - width / 2:g}" y="{y - height / 2:g}" width="{width:g}" height="{height:g}" rx="4"'
    return f'<rect {shape} fill="#fff"/><rect {shape} fill="{tint}" fill-opacity="0.12" stroke="{tint}"/>'


def _dot(x: float, y: float, radius: float, fill: str) -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="{radius}" fill="{fill}" stroke="{INK}" stroke-width="1.2"/>'


def _sub(letter: str, index: object) -> str:
    return f'{letter}<tspan dy="0.3em" font-size="75%">{escape(str(index))}</tspan><tspan dy="-0.225em">&#8203;</tspan>'


def _svg(width: float, height: float, shapes: Sequence[str]) -> bytes:
    size = f'width="{width:g}" height="{height:g}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width:g} {height:g}"'
    return f'{opening} font-family="sans-serif"><rect {size} fill="#fff"/>{"".join(shapes)}</svg>'.encode()


def _stages(model: Json) -> Iterator[tuple[str, str, str, int] | None]:
    """Each part's letter, what its physical qubit starts in, its role and its two-qubit gates; None for a gap."""
    cnots, last = model["cnots"], model["window"] - 1
    if "R" in model["gates"]:
        yield "R", "", "boundary", cnots["R"]
    if "G" in model["gates"] and model["burn_in"]:
        yield "G", "|0⟩", f"burn-in, × {int(model['burn_in'])}", cnots["G"]
    for site in range(last, -1, -1) if last < 3 else (last, last - 1, None, 0):
        yield None if site is None else ("D", f"|{_sub('x', site)}⟩", f"site {site}", model["cnots_by_site"][site])
    yield "C", "|0⟩", "readout", cnots["C"]


def architecture(model: Json, name: str, title: str) -> Picture:
    """The parts of one run, as in the paper's Fig. 2."""
    bond, physical, tint = 34, 94, colour(model["chi"])
    wires, shapes, x = [], [], _MARGIN + 34
    for stage in _stages(model):
        if stage is None:
            shapes += [f'<rect x="{x}" y="{bond - 5}" width="30" height="10" fill="#fff"/>']
            shapes += [_text(x + 15, y, "···", 18) for y in (bond, physical)]
            x += 40
            continue
        letter, start, role, gates = stage
        middle, low = (x + 74, physical) if start else (x + 36, bond)
        if start:
            wires += [_text(x + 34, physical, start, anchor="end"), _wire(x + 37, physical, middle + 42, physical)]
            wires += [_wire(middle + 42, physical - 6, middle + 42, physical + 6)] * (letter != "C")
        shapes += [
            _box(middle, (bond + low) / 2, 54, low - bond + 40, tint),
            _text(middle, (bond + low) / 2, _sub("U", letter), 17),
            _text(middle, physical + 40, role, 12.5),
            _text(middle, physical + 58, count(gates, "gate"), 12.5, fill=QUIET),
        ]
        x = middle + 52
    qubits, labels = model["chi"].bit_length() - 1, (len(model["classes"]) - 1).bit_length()
    top = physical if labels == 1 else bond  # further label bits are read from the bond qubits
    wires += [_wire(_MARGIN + 22, bond, x - 10, bond), _wire(x - 10, bond - 6, x - 10, bond + 6) * (labels == 1)]
    shapes += [
        _text(4, bond, f"bond ({qubits})", 12.5, "start", QUIET),
        _text(4, physical, "physical", 12.5, "start", QUIET),
        _text(_MARGIN + 18, bond, "|0⟩", anchor="end"),
        _box(x + 18, (top + physical) / 2, 56, physical - top + 30, INK),
        _text(x + 18, (top + physical) / 2, "class"),
    ]
    sites = count(model["window"], "site")
    caption = (
        f"{title}: one run reads {sites} from right to left on {count(qubits, 'bond qubit')}. A bar discards a qubit, "
        "and the counts are of two-qubit gates."
    )
    alt = f"Circuit diagram: {count(qubits, 'bond qubit')} meet {sites} in turn, then the class is measured."
    return Picture(name, _svg(x + 54, physical + 72, wires + shapes), alt, caption)


def path(patch: Json) -> Picture:
    """The sites of a patch, numbered along the path."""
    step, radius, diagonal = 46, 14, patch["diagonal"]
    xs = [step * (column - diagonal * row / 2) for row, column in patch["path"]]
    ys = [step * row * (3**0.5 / 2 if diagonal else 1) for row, _ in patch["path"]]
    points = [(x - min(xs) + 2 * radius, y + 2 * radius) for x, y in zip(xs, ys, strict=True)]
    shapes = [_wire(*a, *b) for a, b in pairwise(points)]
    shapes += [_dot(x, y, radius, "#fff") + _text(x, y, str(site)) for site, (x, y) in enumerate(points)]
    laid = {
        "all": "at any position, and in every orientation",
        "shifts": "at any position, in this orientation only",
        "none": "side by side, in this orientation only",
    }
    caption = (
        "The patch, with its first row at the top. Site k of the path is data qubit k of an exported circuit, and "
        f"letter k of a Pauli string. Training laid the patch {laid[patch['symmetries']]}."
    )
    picture = _svg(max(xs) - min(xs) + 4 * radius, max(ys) + 4 * radius, shapes)
    return Picture("path", picture, f"A path through {count(len(points), 'site')} of a lattice.", caption)


class _Gate(NamedTuple):
    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...]


def _columns(gates: Sequence[Sequence[Any]]) -> list[list[_Gate]]:
    """The gates in columns, each as far left as it can go, with Rz Ry Rz on one qubit merged into one box."""
    merged = []
    for qubits, group in groupby(gates, lambda gate: tuple(gate[1])):
        run = [_Gate(name, qubits, (angle,)) for name, _, angle in group]
        euler = [gate.name for gate in run] == ["rz", "ry", "rz"]
        merged += [_Gate("zyz", qubits, tuple(gate.angles[0] for gate in run))] if euler else run
    columns: list[list[_Gate]] = []
    free: dict[int, int] = {}
    for gate in merged:
        crossed = range(min(gate.qubits), max(gate.qubits) + 1)
        place = max(free.get(qubit, 0) for qubit in crossed)
        if place == len(columns):
            columns.append([])
        columns[place].append(gate)
        free |= dict.fromkeys(crossed, place + 1)
    return columns


def _gate(gate: _Gate, x: float, heights: Sequence[float], tint: str) -> list[str]:
    y, *other = (heights[qubit] for qubit in gate.qubits)
    angles = [f"{round(math.remainder(angle, math.tau), 2) + 0:.2f}".replace("-", "−") for angle in gate.angles]
    if gate.name == "cx":
        cross = [_wire(x - 8, other[0], x + 8, other[0]), _wire(x, y, x, other[0] + math.copysign(8, other[0] - y))]
        return [_dot(x, other[0], 8, "#fff"), *cross, _dot(x, y, 3.5, INK)]
    lines = angles if gate.name == "zyz" else ["ZZ" if other else _sub("R", gate.name[1:]), *angles]
    shapes = [_wire(x, y, x, other[0]), _box(x, other[0], 28, 19, INK), _text(x, other[0], "ZZ", 11.5)] if other else []
    shapes.append(_box(x, y, 44, 13 * len(lines) + 6, INK if other else tint))
    return shapes + [_text(x, y + 13 * (row - (len(lines) - 1) / 2), text, 11.5) for row, text in enumerate(lines)]


def compiled_part(model: Json, part: str, name: str, title: str) -> Picture:
    """The gates of one part, as in the paper's Fig. 3(c). A long one wraps, and is cut after a few lines."""
    columns, qubits = _columns(model["gates"][part]), model["chi"].bit_length()
    kinds = {gate.name for column in columns for gate in column}
    pitch = 52 if "zyz" in kinds else 40
    lines: list[list[tuple[float, _Gate]]] = [[]]
    x = right = _MARGIN
    for column in columns:
        width = 26 if all(gate.name == "cx" for gate in column) else 51
        if x + width > _WIDTH - 24:
            lines.append([])
            x = _MARGIN
        lines[-1] += [(x + width / 2, gate) for gate in column]
        x += width
        right = max(right, x)
    shown = lines[: max(1, _MOST_WIRES // qubits)]

    shapes, step = [], qubits * pitch + 26
    for number, placed in enumerate(shown):
        heights = [number * step + (qubit + 0.5) * pitch + 2 for qubit in range(qubits)]
        for qubit, y in enumerate(heights):
            label = "physical" if qubit == qubits - 1 else f"bond {qubit}"
            shapes += [_text(4, y, label, 12.5, "start", QUIET), _wire(_MARGIN - 12, y, right + 6, y)]
            shapes += [_wire(right + 9, y, right + 22, y, "2 3")] * (number < len(lines) - 1)
        shapes += [shape for at, gate in placed for shape in _gate(gate, at, heights, colour(model["chi"]))]

    drawn, total = (sum(len(gate.qubits) == 2 for placed in some for _, gate in placed) for some in (shown, lines))
    caption = f"{title}, with {count(total, 'two-qubit gate')}. Angles are in radians, modulo 2π."
    caption += " A box of three is Rz, Ry, Rz, acting from the top down." * ("zyz" in kinds)
    if len(shown) < len(lines):
        caption += f" The drawing is cut after {drawn} of them; tndisc export writes the whole circuit."
    alt = f"Circuit diagram on {qubits} qubits, with rotations and {count(drawn, 'two-qubit gate')}."
    return Picture(name, _svg(right + 24, len(shown) * step - 22, shapes), alt, caption)
