"""A picture of raw shots, in which a reversed, inverted or transposed reading shows at a glance."""

import io
import math
import warnings
from collections.abc import Sequence

import numpy as np
from jaxtyping import Int, UInt8
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

BIT_COLOURS = ListedColormap(["#f1f1ec", "#1f3a5f"])
_MAX_PANELS = 24
_MAX_TITLE = 32


def shot_picture(
    bits: UInt8[np.ndarray, "rows sites"],
    counts: Int[np.ndarray, " rows"],
    group_names: Sequence[str],
    groups: Int[np.ndarray, " rows"],
    *,
    shots_per_group: int = 80,
) -> bytes:
    """A PNG with one panel a group, one row a shot and one column a site.

    `groups` holds each row's index into `group_names`. Shots are picked at even steps through a group, so rows appear
    in proportion to their counts; of more than 24 groups, 24 are picked likewise.
    """
    present = np.unique(groups[counts > 0])
    if not present.size:
        raise ValueError("there are no shots to draw")
    shown = present[np.linspace(0, len(present) - 1, min(len(present), _MAX_PANELS)).round().astype(int)]
    columns = min(len(shown), 6 if bits.shape[1] <= 40 else 4)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(max(5.0, columns * (2.0 if bits.shape[1] <= 40 else 3.2)), 0.7 + 2.3 * rows))
    figure.set_layout_engine("constrained")
    for place, group in enumerate(shown, start=1):
        members = np.flatnonzero(groups == group)
        ends = np.cumsum(counts[members])
        number = min(shots_per_group, int(ends[-1]))
        picked = members[np.searchsorted(ends, (np.arange(number) + 0.5) * (ends[-1] / number))]
        axes = figure.add_subplot(rows, columns, place)
        axes.imshow(bits[picked], cmap=BIT_COLOURS, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
        name = group_names[group]
        name = name if len(name) <= _MAX_TITLE else f"{name[: _MAX_TITLE - 1]}…"
        axes.set_title(f"{name}\n{number} of {ends[-1]:,} shots", fontsize=9, parse_math=False, usetex=False)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        axes.tick_params(labelsize=8, left=False, labelleft=False)
    subset = f" ({len(shown)} of {len(present):,} groups)" if len(shown) < len(present) else ""
    figure.supxlabel(f"site; one row a shot, dark is bit 1{subset}", fontsize=10)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
        figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()
