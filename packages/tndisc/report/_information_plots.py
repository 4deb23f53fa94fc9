"""Plots of the evidence for a transition, and of the shots of each phase."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from ._canvas import GUIDE, INK, QUIET, Canvas, Style, drawable, series
from ._html import Picture
from ._shot_picture import draw_shots
from ._words import Json, listed

_CITES_GROWTH = "site adds"
VERDICT_STYLES: dict[str, Style] = {
    "transition": {"color": INK, "lw": 1.2},
    "change": {"color": QUIET, "lw": 1.2, "ls": (0, (3, 2))},
}


def mark_boundary(axes: Axes, boundary: Json, verdict: str) -> None:
    """A line at the value, in a band for its interval."""
    axes.axvline(boundary["value"], **VERDICT_STYLES[verdict])
    if boundary["low"] is not None:
        axes.axvspan(boundary["low"], boundary["high"], color=INK, alpha=0.09, lw=0)


def verdict_key(boundaries: Sequence[Json]) -> dict[str, Style]:
    return {each["verdict"]: VERDICT_STYLES[each["verdict"]] for each in boundaries}


def _with_errors(axes: Axes, x: Sequence[float] | np.ndarray, y: Json, errors: Json, style: Style) -> None:
    axes.vlines(x, np.subtract(y, errors), np.add(y, errors), color=style["color"], lw=1.1)  # type: ignore[call-overload]
    axes.plot(x, y, **style)  # type: ignore[arg-type]


def _information(signals: Sequence[Json], boundaries: Sequence[Json], grown: Sequence[Json], param: str) -> bytes:
    curves = {f"in {listed(each['settings'], 'and')}"[:40]: series(i) for i, each in enumerate(signals)}
    growths = [series(len(signals) + i, "s") for i in range(len(grown))]
    key = curves | verdict_key(boundaries)
    key |= {f"at {each['value']:.3g}": style for each, style in zip(grown, growths, strict=True)}
    canvas = Canvas(1, 2 if grown else 1, key, height=2.9 if grown else 2.5)

    axes = canvas.panel("How fast the states change", drawable(param, "parameter"), "Fisher information per site")
    axes.axhline(0, **GUIDE)
    for place, signal in enumerate(signals):
        _with_errors(axes, signal["params"], signal["information"], signal["errors"], series(place))
    for boundary in boundaries:
        mark_boundary(axes, boundary, boundary["verdict"])
    if grown:
        axes = canvas.panel("Growth with the window", "site of the window", "information that it adds")
        axes.axhline(0, **GUIDE)
        for boundary, style in zip(grown, growths, strict=True):
            sites = np.arange(1, len(boundary["growth"]) + 1)
            _with_errors(axes, sites, boundary["growth"], boundary["growth_errors"], style)
            axes.set_xticks(sites)
    return canvas.svg()


def information_picture(signals: Sequence[Json], boundaries: Sequence[Json], param: str) -> Iterator[Picture]:
    """The signal along the scan and, beside it, its growth with the window at each boundary that was judged by that."""
    if not signals:
        return
    caption = (
        f"The Fisher information says how well a window of {signals[0]['window']} sites tells a value of {param} from "
        "its neighbours. It is computed without a classifier, and peaks at a crossover as well as at a transition."
    )
    caption += " Bars are standard errors." * any(any(each["errors"]) for each in signals)
    caption += " Neighbouring values are pooled, so their errors are correlated." * any(s["bandwidth"] for s in signals)
    if grown := [each for each in boundaries if _CITES_GROWTH in each["evidence"]]:
        caption += (
            " Its growth with the window decides only where the correlations show no order. At a crossover, every "
            "site after the first two or three adds the same information. At a critical point, each adds more than "
            "the last."
        )
    svg = _information(signals, boundaries, grown, param)
    yield Picture("information", svg, f"The Fisher information against {param}.", caption)


def typical_caption(panel: Json) -> str:
    layout = "Each tile is a snapshot" if "shape" in panel else "Each row is a shot"
    shades = f"outcomes darken from 0 to {panel['levels'] - 1}" if "levels" in panel else "dark is bit 1"
    return f"Shots drawn at random from the middle of each phase. {layout}, and {shades}."


def typical_shots(panels: Sequence[Json], param: str) -> bytes:
    """A column for each phase and a row for each basis."""
    phases, bases = (list(dict.fromkeys(each[key] for each in panels)) for key in ("phase", "basis"))
    by_place = {(each["basis"], each["phase"]): each for each in panels}
    shape = panels[0].get("shape")
    canvas = Canvas(len(bases), len(phases), {}, height=2.6 if shape else 1.7, gap=0.3)
    for row, basis in enumerate(bases):
        for column, phase in enumerate(phases):
            if (panel := by_place.get((basis, phase))) is None:
                canvas.panel().set_axis_off()
                continue
            title = drawable(phase, f"phase {column + 1}") * (row == 0)
            place = f"{'' if shape else 'site, '}at {drawable(param, 'parameter')} = {panel['param']:.4g}"
            axes = canvas.panel(title, place, f"shots in {basis[:12]}" * (column == 0))
            bits = np.array([list(map(ord, shot)) for shot in panel["bits"]]) - ord("0")
            axes.set_xticks(range(0, bits.shape[1], -(-bits.shape[1] // 8)))
            bits = bits.reshape(len(bits), *shape or [-1])
            draw_shots(axes, bits, panel.get("levels", 2), panel.get("diagonal", 0))
    return canvas.svg()
