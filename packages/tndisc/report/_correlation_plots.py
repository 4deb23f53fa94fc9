"""Plots of the correlations: their length along a scan, and the structure factor of each phase."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

from ._canvas import GUIDE, Canvas, drawable, series
from ._html import Picture
from ._information_plots import mark_boundary, verdict_key
from ._shot_picture import shades
from ._words import Json

_WAVES = (0, np.pi, 2 * np.pi), ("0", "π", "2π")  # the ticks of a wavevector, and their names


def _lengths(curves: Sequence[Json], signals: Sequence[Json], boundaries: Sequence[Json], param: str) -> bytes:
    key = {f"in {each['setting']}"[:40]: series(place) for place, each in enumerate(curves)}
    canvas = Canvas(1, 1, key | verdict_key(boundaries))
    axes = canvas.panel("How far the correlations reach", drawable(param, "parameter"), "correlation length, in sites")
    for place, each in enumerate(curves):
        axes.vlines(each["params"], each["low"], each["high"], color=series(place)["color"], lw=1.1)
        axes.plot(each["params"], each["lengths"], **series(place))
    axes.update_datalim([(value, 1) for each in signals for value in each["params"]])  # the whole scan, as above it
    axes.axhline(max(each["longest"] for each in curves), **GUIDE)
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(FixedLocator([2.0**power for power in range(-2, 17)]))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_locator(NullLocator())
    for boundary in boundaries:
        mark_boundary(axes, boundary, boundary["verdict"])
    return canvas.svg()


def length_picture(
    curves: Sequence[Json], signals: Sequence[Json], boundaries: Sequence[Json], param: str
) -> Iterator[Picture]:
    """The correlation length along the scan, in each setting that shows one."""
    if curves:
        caption = (
            "The length over which the connected correlation of two sites decays, at the values where it can be "
            "measured. It grows towards a continuous transition, and stays short at a crossover. The level line is the "
            "size of the shots, which stands for any longer length, as in an ordered phase."
        )
        caption += " Bars are standard errors." * any(each["low"] != each["high"] for each in curves)
        svg = _lengths(curves, signals, boundaries, param)
        yield Picture("correlation-length", svg, f"The correlation length against {param}.", caption)


def _of_chain(factors: Sequence[Json], phases: dict[str, str], bases: Sequence[str]) -> bytes:
    """A panel for each basis, with a line for each phase."""
    styles = {phase: series(place, "") for place, phase in enumerate(phases)}
    canvas = Canvas(1, len(bases), {phases[phase]: style for phase, style in styles.items()}, height=2.2)
    for basis in bases:
        axes = canvas.panel(f"In {basis}", "wavevector q", "S(q)" * (basis == bases[0]))
        for each in (each for each in factors if each["setting"] == basis):
            values = np.ravel(each["values"])
            axes.plot(np.linspace(0, 2 * np.pi, len(values)), values, **styles[each["phase"]])
        axes.set_xticks(*_WAVES)
        axes.set_ylim(bottom=0)
    return canvas.svg()


def _of_lattice(factors: Sequence[Json], phases: dict[str, str], bases: Sequence[str]) -> bytes:
    """A column for each phase and a row for each basis, all on one scale."""
    tables = {(each["setting"], each["phase"]): np.array(each["values"]) for each in factors}
    scale = PowerNorm(0.5, 0, max(1, *(table.max() for table in tables.values())), clip=True)
    canvas = Canvas(len(bases), len(phases), {}, height=2.6, gap=0.6)
    for basis in bases:
        for phase, title in phases.items():
            if (table := tables.get((basis, phase))) is None:
                canvas.panel().set_axis_off()
                continue
            across = f"q across; S reaches {table.max():.3g}"
            axes = canvas.panel(title * (basis == bases[0]), across, f"q down, in {basis}")
            low, high = np.array([-1, 2 * len(table) - 1]) * np.pi / (len(table) - 1)  # each pixel is centred on its q
            axes.imshow(table, shades(), scale, extent=(low, high, high, low), interpolation="none")
            axes.set_xticks(*_WAVES)
            axes.set_yticks(*_WAVES)
            axes.grid(visible=False)
    return canvas.svg()


def structure_picture(factors: Sequence[Json]) -> Iterator[Picture]:
    """S(q) in the middle of each phase."""
    if not factors:
        return
    labels, bases = (list(dict.fromkeys(each[key] for each in factors)) for key in ("phase", "setting"))
    phases = {label: drawable(label, f"phase {place + 1}") for place, label in enumerate(labels)}
    caption = (
        "The structure factor S(q) in the middle of each phase: the Fourier transform of the correlations, less the "
        "part that the mean outcome gives. It is flat for independent sites, and peaks at the wavevector of an order. "
    )
    if on_lattice := min(np.shape(factors[0]["values"])) > 1:
        caption += "Darker is larger. A checkerboard peaks at (π, π), and stripes at (0, π) or (π, 0)."
    else:
        caption += "An antiferromagnet peaks at π, and an order of period p at 2π/p."
    svg = (_of_lattice if on_lattice else _of_chain)(factors, phases, bases)
    yield Picture("structure-factor", svg, "The structure factor of each phase.", caption)
