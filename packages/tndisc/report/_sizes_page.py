"""The part of a report that compares sizes: their curves, the collapse, and the extrapolation."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from ._canvas import GUIDE, INK, QUIET, Canvas, Style, drawable, line
from ._html import Block, Heading, Picture, table
from ._information_plots import mark_boundary
from ._words import MISSING, VERDICTS, Json, located, with_interval


def exponent_cards(boundaries: Sequence[Json]) -> list[tuple[str, str, str]]:
    """A card for the ν of each transition of the infinite system."""
    cards = []
    for each in (each for each in boundaries if each.get("by_size") and each["verdict"] == "transition"):
        if each["nu"] is None:
            cards.append(("Exponent ν", "none", "looks first-order" if each["first_order"] else "undetermined"))
        else:
            cards.append(("Exponent ν", f"{each['nu']:.2f}", f"{each['nu_low']:.2f} to {each['nu_high']:.2f}"))
    return cards


def size_sections(boundaries: Sequence[Json], param: str) -> Iterator[Block]:
    """A section for each boundary that several sizes were compared at."""
    for number, each in enumerate((each for each in boundaries if each.get("by_size")), start=1):
        yield Heading(f"Sizes, at the {each['verdict']} near {located(each)[0]}")
        if each["order_parameter"] is not None:
            caption = (
                f"The order parameter is {each['order_parameter']}. Its Binder cumulant tends to 1 with order and to 0 "
                "without, so the curves cross at a critical point. The peak of its susceptibility grows with size "
                "there, and saturates at a crossover. Bars are standard errors."
            )
            caption += (
                " The collapse shows the fitted points with no correction to scaling, so small sizes may stand apart."
            ) * (each["nu"] is not None)
            yield Picture(f"sizes-{number}", _scaling(each, param), f"Each size's curves against {param}.", caption)
        rows = [
            [size["size"], with_interval(size), VERDICTS.get(size["verdict"], MISSING)] for size in each["by_size"]
        ] + [["Infinite", with_interval(each), VERDICTS[each["verdict"]]]] * each["extrapolated"]
        yield table("The boundary that each size shows by itself.", ["Size", param, "Verdict"], rows)


def responses_picture(scan: Json) -> Picture:
    """A model's response at each size."""
    name, styles = scan["param_name"], _styles(scan["sizes"])
    canvas = Canvas(1, 1, styles, height=2.9)
    axes = canvas.panel("", drawable(name, "parameter"), f"P({drawable(scan['response_class'], 'class')})")
    for size, style in zip(scan["sizes"], styles.values(), strict=True):
        params, p, low, high = ([point[key] for point in size["points"]] for key in ("param", "p", "low", "high"))
        axes.vlines(params, low, high, color=style["color"], lw=1.1)
        axes.plot(params, p, **style)
    if (transition := scan["transition"])["value"] is not None:
        mark_boundary(axes, transition, transition["verdict"])
    caption = "The response at each size, with 90% intervals. The table below is the largest size's."
    return Picture("response", canvas.svg(), f"The response of each size against {name}.", caption)


def _styles(sizes: Sequence[Json]) -> dict[str, Style]:
    """From light for the smallest to dark for the largest."""
    colours = colormaps["viridis"](np.linspace(0.85, 0, len(sizes)))
    return {each["size"]: line(color=c, marker="o", ms=3.5, lw=1.2) for each, c in zip(sizes, colours, strict=True)}


def _curve(
    axes: Axes, x: np.ndarray, size: Json, key: str, style: Style, kept: np.ndarray | slice = slice(None)
) -> None:
    y, errors = np.array(size[key])[kept], np.array(size[f"{key}_errors"])[kept]
    axes.vlines(x[kept], y - errors, y + errors, color=style["color"], lw=1)
    axes.plot(x[kept], y, **style)


def _scaling(boundary: Json, param: str) -> bytes:
    name, styles = drawable(param, "parameter"), _styles(boundary["by_size"])
    sizes = [(each, styles[each["size"]]) for each in boundary["by_size"] if each["params"]]
    canvas = Canvas(1 + boundary["extrapolated"], 2, {f"size {size}": style for size, style in styles.items()})
    for title, key in ("Binder cumulant", "binder"), ("Susceptibility", "susceptibility"):
        axes = canvas.panel(title, name)
        for size, style in sizes:
            _curve(axes, np.array(size["params"]), size, key, style)
        mark_boundary(axes, boundary, boundary["verdict"])
    if boundary["extrapolated"]:
        _extrapolation(canvas.panel("Extrapolation", "1 / L", f"{name} at the susceptibility's peak"), boundary, sizes)
    if (nu := boundary["nu"]) is not None:
        axes = canvas.panel(f"Collapse, with ν = {nu:.2f}", f"({name} − {located(boundary)[0]}) · L^(1/ν)", "cumulant")
        axes.axvline(0, **GUIDE)
        for size, style in sizes:
            scaled = (np.array(size["params"]) - boundary["value"]) * size["length"] ** (1 / nu)
            _curve(axes, scaled, size, "binder", style | {"ls": "none"}, _fitted(size))
    return canvas.svg()


def _fitted(size: Json) -> np.ndarray:
    return (np.array(size["params"]) >= size["fitted"][0]) & (np.array(size["params"]) <= size["fitted"][1])


def _extrapolation(axes: Axes, boundary: Json, sizes: Sequence[tuple[Json, Style]]) -> None:
    """Each size's peak, beside the limit from the collapse. The dashes are the shift L^(-1/ν) that scaling predicts."""
    inverse, peaks = np.array([1 / size["length"] for size, _ in sizes]), np.array([_peak(size) for size, _ in sizes])
    for x, y, (_, style) in zip(inverse, peaks, sizes, strict=True):
        axes.plot(x, y, "o", color=style["color"])
    if (nu := boundary["nu"]) is not None:
        amplitude = np.sum((peaks - boundary["value"]) * inverse ** (1 / nu)) / np.sum(inverse ** (2 / nu))
        x = np.linspace(0, inverse.max(), 50)
        axes.plot(x, boundary["value"] + amplitude * x ** (1 / nu), color=QUIET, lw=1, ls=(0, (3, 2)), zorder=1)
    axes.vlines(0, boundary["low"], boundary["high"], color=INK, lw=1.4)
    axes.plot(0, boundary["value"], marker="*", ms=11, mew=0, color=INK)


def _peak(size: Json) -> float:
    """The centre of mass of the susceptibility's top quarter, which noise moves less than the highest point."""
    params, heights = np.array(size["params"]), np.array(size["susceptibility"])
    top = np.flatnonzero(_fitted(size))[heights[_fitted(size)].argmax()]
    excess = heights - 0.75 * heights[top]
    stretch = np.cumsum(excess < 0)
    same = (stretch == stretch[top]) & (excess >= 0)
    return float(np.average(params[same], weights=excess[same] * np.gradient(params)[same] + np.finfo(float).tiny))
