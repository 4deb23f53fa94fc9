"""A phase diagram: phases or classes as colours, with the places where grid lines show a boundary."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool, Float
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb

from ._canvas import FAINT, INK, PALETTE, Canvas, Style, drawable
from ._words import Json

# The strength of a colour where its class only just leads. It rises to 1 with the lead.
_PALEST = 0.2
_CROSSINGS: dict[str, Style] = {
    verdict: {"ls": "none", "marker": "o", "ms": 5, "mec": INK, "mfc": fill}
    for verdict, fill in (("transition", INK), ("change", "white"))
}


def phase_plot(diagram: Json) -> bytes:
    """A model's likeliest class, outlined."""
    classes, points = diagram["classes"], _points(diagram)
    rows = (point.get("shares", point["probabilities"]) for point in diagram["points"])
    table = np.array([row or [np.nan] * len(classes) for row in rows])
    ranked, missing = np.sort(table, axis=-1), np.isnan(table[:, 0])
    key: dict[str, Style] = {"the answer changes": {"color": INK, "lw": 1.4}}
    key |= {"no runs": {"color": FAINT, "lw": 8}} if missing.any() else {}
    borders = diagram.get("phase_boundaries") or []
    canvas, axes = _plot(diagram, classes, table.argmax(axis=-1), ranked[:, -1] - ranked[:, -2], missing, borders, key)
    _draw_outlines(axes, points, table)
    return canvas.svg()


def regions_plot(found: Json) -> bytes:
    """The phases that were found with no labels, pale on a boundary."""
    labels, points = [phase["label"] for phase in found["phases"]], found["points"]
    numbers = np.array([labels.index(point["nearest"] or labels[0]) for point in points])
    clear, missing = np.array([[point["phase"] is not None, point["nearest"] is None] for point in points]).T
    key: dict[str, Style] = {"not searched": {"color": FAINT, "lw": 8}} if missing.any() else {}
    return _plot(found, labels, numbers, np.where(clear, 1, _PALEST), missing, found["boundaries"], key)[0].svg()


def _plot(
    result: Json,
    labels: Sequence[str],
    numbers: np.ndarray,
    leads: Float[np.ndarray, " points"],
    missing: Bool[np.ndarray, " points"],
    borders: Sequence[Json],
    more_keys: dict[str, Style],
) -> tuple[Canvas, Axes]:
    colours, points, names = _colours(len(labels)), _points(result), result["param_names"]
    strength = _PALEST + (1 - _PALEST) * leads[:, None].clip(max=1)
    fills = np.where(missing[:, None], to_rgb(FAINT), 1 - strength * (1 - colours[numbers])).clip(0, 1)
    key = {
        drawable(name, f"class {number}"): {"color": tuple(colour), "lw": 8}
        for number, (name, colour) in enumerate(zip(labels, colours, strict=True))
    }
    crossings = [crossing for border in borders for crossing in border["crossings"]]
    shown = {verdict: style for verdict, style in _CROSSINGS.items() if any(c["verdict"] == verdict for c in crossings)}
    canvas = Canvas(1, 1, key | more_keys | shown, height=4.8)
    axes = canvas.panel(x=drawable(names[0], "parameter"), y=drawable(names[1], "parameter"))
    axes.grid(visible=False)
    cells = _cells(points)
    axes.add_collection(PolyCollection(list(cells), facecolors=fills, edgecolors="face", lw=0.4))  # edges hide seams
    ends = [
        [[c[end] if name == c["along"] else c["params"][name] for name in names] for end in ("low", "high")]
        for c in crossings
    ]
    axes.add_collection(LineCollection(ends, colors=INK, lw=0.7))
    for verdict, style in shown.items():
        axes.plot(*([c["params"][name] for c in crossings if c["verdict"] == verdict] for name in names), **style)
    (left, bottom), (right, top) = cells.min(axis=(0, 1)), cells.max(axis=(0, 1))
    axes.set(xlim=(left, right), ylim=(bottom, top))
    return canvas, axes


def _colours(count: int) -> Float[np.ndarray, "classes 3"]:
    if count <= len(PALETTE):
        return np.array([to_rgb(colour) for colour in PALETTE[:count]])
    return colormaps["turbo"](np.linspace(0.05, 0.95, count))[:, :3]


def _points(result: Json) -> Float[np.ndarray, "points 2"]:
    return np.array([[point["params"][name] for name in result["param_names"]] for point in result["points"]], float)


def _cells(points: Float[np.ndarray, "points 2"]) -> Float[np.ndarray, "points 4 2"]:
    """The corners of each point's cell, halfway to the next values. A line with values of its own goes by those."""
    counts, sides = [len(np.unique(column)) for column in points.T], []
    for axis, (own, other) in enumerate((points.T, points.T[::-1])):
        shared = 2 * len(points) >= np.prod(counts) or axis == np.argmin(counts)
        side = _halfway(own)
        for line in () if shared else (other == value for value in np.unique(other)):
            side[:, line] = _halfway(own[line]) if line.sum() > 1 else side[:, line]
        sides.append(side)
    return np.stack([sides[0][[0, 1, 1, 0]].T, sides[1][[0, 0, 1, 1]].T], axis=-1)


def _halfway(values: Float[np.ndarray, " points"]) -> Float[np.ndarray, "2 points"]:
    distinct, place = np.unique(values, return_inverse=True)
    padded = np.pad(distinct, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.stack([edges[place], edges[place + 1]])


def _draw_outlines(
    axes: Axes, points: Float[np.ndarray, "points 2"], probabilities: Float[np.ndarray, "points classes"]
) -> None:
    """The outline of each class's region: where its lead over the best of the others is zero."""
    (x, columns), (y, rows) = (np.unique(values, return_inverse=True) for values in points.T)
    table = np.full((len(y), len(x), probabilities.shape[1]), np.nan)
    table[rows, columns] = probabilities
    for number in range(table.shape[-1]):
        lead = np.ma.masked_invalid(table[..., number] - np.delete(table, number, axis=-1).max(axis=-1))
        if lead.count() and lead.min() < 0 < lead.max():
            axes.contour(x, y, lead, levels=[0], colors=INK, linewidths=1.4)
