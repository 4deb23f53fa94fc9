"""A picture of raw shots, in which a reversed, inverted or transposed reading shows at a glance."""

import io
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float, Int, UInt8
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

# Each is darker than the last, so that levels stay apart in grey and for colour-blind readers.
_SHADES = ["#e9e9e2", "#f0c05a", "#d9803f", "#3f7391", "#1f3a5f"]
_MAX_PANELS = 24
_MAX_TITLE = 32
_PANEL_SITES, _MOST_ACROSS, _MOST_DOWN = 42, 4, 8  # a panel of snapshots: its side, and how many share it


def shades(levels: int = 256) -> LinearSegmentedColormap:
    return LinearSegmentedColormap.from_list("levels", _SHADES, levels)


def snapshots_in_panel(shape: Sequence[int]) -> tuple[int, int]:
    """How many snapshots of these rows and columns a panel has room for, down and across."""
    rows, columns = shape
    across = min(max(_PANEL_SITES // (columns + 1), 1), _MOST_ACROSS)
    return min(max(round(across * (columns + 1) / (rows + 1)), 1), _MOST_DOWN), across


def draw_shots(axes: Axes, bits: Int[np.ndarray, "shots *sites"], levels: int = 2, diagonal: int = 0) -> AxesImage:
    """Shots of a chain as the rows of an image, or as many snapshots of a lattice as there is room for."""
    style: dict[str, Any] = {"cmap": shades(levels), "vmin": -0.5, "vmax": levels - 0.5, "interpolation": "none"}
    axes.set_yticks([])
    if bits.ndim == 2:
        return axes.imshow(bits, aspect="auto", **style)
    axes.set_xticks([])
    axes.spines[:].set_visible(False)
    return axes.imshow(_mosaic(bits, diagonal), aspect=3**0.5 if diagonal else 2, **style)


def _mosaic(bits: Int[np.ndarray, "shots rows columns"], diagonal: int) -> Float[np.ndarray, "height width"]:
    """Snapshots side by side, with NaN between. A site is two pixels wide, so that a row can move by half of one."""
    _, rows, columns = bits.shape
    down, across = snapshots_in_panel((rows, columns))
    starts = -diagonal * np.arange(rows)
    image = np.full((down * (rows + 1) - 1, 2 * across * (columns + 1) - 2 + np.ptp(starts)), np.nan)
    y, x = np.indices((rows, 2 * columns))
    x += (starts - starts.min())[:, None]
    for place, snapshot in enumerate(bits[: down * across]):
        image[y + place // across * (rows + 1), x + place % across * 2 * (columns + 1)] = snapshot.repeat(2, axis=1)
    return image


def shot_picture(
    bits: UInt8[np.ndarray, "rows *sites"],
    counts: Int[np.ndarray, " rows"],
    group_names: Sequence[str],
    groups: Int[np.ndarray, " rows"],
    *,
    shots_per_group: int = 80,
    levels: int = 2,
    diagonal: int = 0,
) -> bytes:
    """A PNG with one panel a group: a row for each shot of a chain, or a few snapshots of a lattice.

    `bits` has the shape (rows, sites) or (rows, height, width), and `levels` and `diagonal` are those of a shot table
    and its lattice. `groups` holds each row's index into `group_names`. Shots are picked at even steps through a group,
    so rows appear in proportion to their counts; of more than 24 groups, 24 are picked likewise.
    """
    present = np.unique(groups[counts > 0])
    if not present.size:
        raise ValueError("there are no shots to draw")
    shown = present[np.linspace(0, len(present) - 1, min(len(present), _MAX_PANELS)).round().astype(int)]
    if on_lattice := bits.ndim == 3:
        shots_per_group = min(shots_per_group, math.prod(snapshots_in_panel(bits.shape[1:])))
    wide = bits.shape[-1] > 40
    columns = min(len(shown), 4 if wide else 6)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(max(5.0, columns * (3.2 if wide else 2.0)), 0.7 + 2.3 * rows))
    figure.set_layout_engine("constrained", wspace=0.1 if on_lattice else 0.02)
    for place, group in enumerate(shown, start=1):
        members = np.flatnonzero(groups == group)
        ends = np.cumsum(counts[members])
        number = min(shots_per_group, int(ends[-1]))
        picked = members[np.searchsorted(ends, (np.arange(number) + 0.5) * (ends[-1] / number))]
        axes = figure.add_subplot(rows, columns, place)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        image = draw_shots(axes, bits[picked], levels, diagonal)
        name = group_names[group]
        name = name if len(name) <= _MAX_TITLE else f"{name[: _MAX_TITLE - 1]}…"
        axes.set_title(f"{name}\n{number} of {ends[-1]:,} shots", fontsize=9, parse_math=False, usetex=False)
        axes.tick_params(labelsize=8)
    if levels > 2:
        ticks = MaxNLocator(integer=True)
        figure.colorbar(image, ax=figure.axes, ticks=ticks, label="outcome", shrink=min(1, 1.5 / rows), aspect=15)
    subset = f" ({len(shown)} of {len(present):,} groups)" if len(shown) < len(present) else ""
    layout = "site 0 is at the top left of each snapshot" if on_lattice else "site; one row a shot"
    figure.supxlabel(f"{layout}{', dark is bit 1' * (levels == 2)}{subset}", fontsize=10)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
        figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()
