"""Plots of a batch study: each result along one axis of the grid, with its spread over the seeds."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ._canvas import Canvas, Style, drawable, line, log_axis, model_key, named_ticks
from ._words import GATES, SCORES, Json, plain

MEASURES = {**SCORES, "two_qubit_gates": GATES, "transition": "Transition"}
STYLED = ("chi", "recipe")  # the axes that a colour and a line style can tell apart
_AXIS_NAMES = {"chi": "χ", "hamiltonian": "Hamiltonian"}
_MOST_TICKS = 8


def axis_name(axis: str) -> str:
    return _AXIS_NAMES.get(axis, axis)


def grouped(rows: Iterable[Json], axes: Sequence[str]) -> dict[tuple[Any, ...], list[Json]]:
    """The rows by their values on these axes, in order of appearance."""
    groups: dict[tuple[Any, ...], list[Json]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(axis) for axis in axes), []).append(row)
    return groups


def known(rows: Iterable[Json], measure: str) -> list[float]:
    return [row[measure] for row in rows if row.get(measure) is not None]


def is_numeric(rows: Iterable[Json], axis: str) -> bool:
    return all(isinstance(row.get(axis), int | float) for row in rows)


def _places(rows: Sequence[Json], axis: str) -> dict[Any, float]:
    """Where each value of the axis is drawn, from left to right."""
    values = list(dict.fromkeys(row.get(axis) for row in rows))
    if is_numeric(rows, axis) and axis != "seed":
        return {value: value for value in sorted(values)}  # type: ignore[misc,type-var]
    return {value: place for place, value in enumerate(values)}


def _mark_axis(axes: Axes, places: dict[Any, float], numeric: bool) -> None:
    at = list(places.values())
    step = -(-len(at) // _MOST_TICKS)
    if not numeric:
        room = max(4, 36 * step // len(at))
        names = [drawable(plain(value), f"no. {place + 1}") for place, value in enumerate(places)]
        names = ["\n".join(textwrap.wrap(name, room)[:3]) for name in names]
        named_ticks(axes, names, step)
    elif at[0] > 0 and at[-1] >= 4 * at[0] and np.ptp(np.diff(at) if len(at) > 1 else 0) > 0:
        log_axis(axes, at[:: -(-len(at) // 5)])
    elif step == 1:
        axes.set_xticks(at)


def _series(
    axes: Axes, x: np.ndarray, cells: Sequence[Sequence[Json]], measure: str, style: Style, joined: bool
) -> None:
    """The mean of each cell's seeds, within their range. A cell without a result leaves a gap."""
    values = [known(cell, measure) or [np.nan] for cell in cells]
    low, mean, high = (np.array([reduce(each) for each in values]) for reduce in (np.min, np.mean, np.max))
    if joined:
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)
    axes.vlines(x, low, high, color=style["color"], alpha=0.25, lw=2 if joined else 7)
    style = style if joined else {**style, "ls": "none"}
    axes.plot(x, mean, **style)
    for place, cell in zip(x, cells, strict=True):
        if measure == "transition" and len(found := [row for row in cell if row.get(measure) is not None]) == 1:
            ends = np.array([found[0].get("transition_low"), found[0].get("transition_high")], float)
            axes.plot([place, place], ends, color=style["color"], lw=1, marker="_", ms=5)


def along(rows: Sequence[Json], axis: str) -> bytes:
    """A panel for each measure that has any result, with a series for each χ and recipe."""
    measures = [measure for measure in MEASURES if known(rows, measure)]
    styled = [name for name in STYLED if name != axis]
    series = [(dict(zip(styled, key, strict=True)), group) for key, group in grouped(rows, styled).items()]
    key = model_key(*(dict.fromkeys(look.get(name) for look, _ in series) for name in STYLED))
    columns = 2 if len(measures) == 4 else min(len(measures), 3)
    canvas = Canvas(-(-len(measures) // columns), columns, key, height=2.1, left=0.6, gap=0.65)
    places, joined = _places(rows, axis), is_numeric(rows, axis) and axis != "seed"
    for measure in measures:
        axes = canvas.panel(MEASURES[measure], drawable(axis_name(axis), "setting") * (joined or axis == "seed"))
        for number, (look, group) in enumerate(series):
            cells, style = grouped(group, [axis]), line(**look)
            shift = 0 if joined else 0.5 * ((number + 0.5) / len(series) - 0.5)
            x = np.array(list(places.values())) + shift
            _series(axes, x, [cells.get((value,), []) for value in places], measure, style, joined)
            if axis == "seed" and (values := known(group, measure)):
                axes.axhspan(min(values), max(values), color=style["color"], alpha=0.1, lw=0)
                axes.axhline(float(np.mean(values)), **line(**look, marker="", lw=1.1))
        _mark_axis(axes, places, joined)
        axes.use_sticky_edges = False
        axes.ticklabel_format(axis="y", useOffset=False)
    return canvas.svg()
