"""What all plots share: colours for χ, lines for recipes, a fixed layout, and SVG that is the same each time."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator, StrMethodFormatter

Style = dict[str, Any]

INK, QUIET, FAINT = "#1d2530", "#6b7684", "#e6e9ee"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
RECIPES: dict[str, Style] = {"paper": {"ls": (0, (4, 2)), "marker": "s"}, "tuned": {"ls": "-", "marker": "o"}}
PUBLISHED: Style = {"ls": "none", "marker": "*", "ms": 12, "mew": 0}
LIMIT: Style = {"color": INK, "ls": ":", "lw": 1.2}
FOREST: Style = {"color": QUIET, "ls": "-.", "lw": 1.2}
GUIDE: Style = {"color": "#aab2bd", "lw": 0.9, "zorder": 1}

_CHI_COLOURS = dict(zip((2, 4, 8, 16), PALETTE, strict=False))
_TEXT: Style = {"parse_math": False, "usetex": False, "color": INK, "fontsize": 10}
_WIDTH = 10.2  # inches: the page's column, at 96 pixels an inch
_LONGEST_LABEL = 36


def colour(chi: int | None) -> str:
    return _CHI_COLOURS.get(chi or 0, INK)


def line(chi: int | None = None, recipe: str | None = None, **changes: Any) -> Style:
    """The colour of a bond dimension, with the dashes and the marker of a recipe."""
    return {"color": colour(chi), "lw": 1.6, "ms": 5, **RECIPES.get(recipe or "", RECIPES["tuned"]), **changes}


def series(place: int, marker: str = "o") -> Style:
    """The style of the first, second, ... curve of a panel."""
    return line(color=PALETTE[place % len(PALETTE)], marker=marker, ms=4.5)


def model_key(chis: Iterable[int | None], recipes: Iterable[str | None], **changes: Any) -> dict[str, Style]:
    """The legend's entries for these bond dimensions and recipes."""
    colours = {f"χ = {chi}": line(chi, marker="", lw=4) for chi in chis if chi is not None}
    return colours | {f"{recipe} recipe": line(None, recipe, **changes) for recipe in recipes if recipe in RECIPES}


def drawable(text: str, otherwise: str) -> str:
    """A user's label, shortened; or `otherwise`, if the font would draw it as empty boxes."""
    glyphs = font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap()
    if not text.strip() or any(ord(letter) not in glyphs or not letter.isprintable() for letter in text):
        return otherwise
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"


class Canvas:
    """A grid of panels under one legend. Margins are fixed in inches, as a layout engine would draw it all twice."""

    def __init__(
        self,
        rows: int,
        columns: int,
        key: dict[str, Style],
        *,
        height: float = 2.5,
        left: float = 0.75,
        gap: float = 0.75,
    ) -> None:
        width = _WIDTH if columns > 1 else 7.6
        # A handle and its spacing are as wide as about eight letters, and an inch holds about thirteen.
        room = int(13 * width)
        fits = sum(len(name) + 8 for name in key) <= room
        across = max(1, len(key) if fits else room // (max(map(len, key)) + 8))
        top, between, bottom = 0.4 + 0.26 * -(-len(key) // across), 0.9, 0.6
        total = top + rows * height + (rows - 1) * between + bottom
        self._figure = Figure(figsize=(width, total), facecolor="white")
        self._across = (width - left - 0.2 - (columns - 1) * gap) / columns
        self._boxes = [
            (
                (left + column * (self._across + gap)) / width,
                (bottom + (rows - 1 - row) * (height + between)) / total,
                self._across / width,
                height / total,
            )
            for row in range(rows)
            for column in range(columns)
        ]
        if key:
            handles = [Line2D([], [], **style) for style in key.values()]
            legend = self._figure.legend(
                handles, [""] * len(key), loc="upper center", ncols=across, frameon=False, borderaxespad=0.1
            )
            for text, name in zip(legend.get_texts(), key, strict=True):
                text.set(text=name, **_TEXT | {"fontsize": 9.5})

    def panel(self, title: str = "", x: str = "", y: str = "") -> Axes:
        """The next panel, in reading order."""
        axes = self._figure.add_axes(self._boxes.pop(0), facecolor="white", axisbelow=True)
        axes.set_title(title, loc="left", y=1.0, fontweight="bold", **_TEXT)
        axes.set_xlabel(x, **_TEXT)
        axes.set_ylabel(y, **_TEXT)
        # Placing the labels spares measuring every tick label.
        axes.xaxis.set_label_coords(0.5, -0.3 / (axes.bbox.height / self._figure.dpi))
        axes.yaxis.set_label_coords(-0.52 / self._across, 0.5)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(QUIET)
        axes.tick_params(labelsize=9, color=QUIET, labelcolor=INK, length=3)
        axes.grid(axis="y", color=FAINT, lw=0.8)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        return axes

    def svg(self) -> bytes:
        buffer = io.StringIO()
        self._figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        # Matplotlib salts its ids at random, and copies each label into a comment.
        text = re.sub(r"<!--.*?-->|<!DOCTYPE.*?>", "", buffer.getvalue(), flags=re.DOTALL)
        ids: dict[str, str] = {}
        text = re.sub(r'(?<=["#])\w+?[0-9a-f]{10}(?=[")])', lambda m: ids.setdefault(m[0], f"i{len(ids)}"), text)
        return re.sub(r"\s*\n\s*", " ", text).encode()


def log_axis(axes: Axes, ticks: Sequence[float]) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(FixedLocator(ticks))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.7g}"))
    axes.xaxis.set_minor_locator(NullLocator())


def named_ticks(axes: Axes, names: Sequence[str], step: int = 1) -> None:
    """One name at each of x = 0, 1, 2, ...; or only at every `step`-th."""
    axes.set_xticks(range(0, len(names), step), names[::step], parse_math=False, usetex=False)
    axes.set_xlim(-0.5, len(names) - 0.5)
