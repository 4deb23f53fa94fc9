"""A phase diagram: classes as colours, and lines where the answer changes."""

import numpy as np
from jaxtyping import Float
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from ._canvas import FAINT, INK, PALETTE, Canvas, drawable
from ._words import Json

# The strength of a colour where its class only just leads. It rises to 1 with the lead.
_PALEST = 0.2


def _colours(count: int) -> Float[np.ndarray, "classes 3"]:
    if count <= len(PALETTE):
        return np.array([to_rgb(colour) for colour in PALETTE[:count]])
    return colormaps["turbo"](np.linspace(0.05, 0.95, count))[:, :3]


def _arrays(diagram: Json) -> tuple[np.ndarray, np.ndarray, Float[np.ndarray, "y x classes"]]:
    """The values along each axis, and the probabilities, which are NaN where no run came back."""
    points, classes = diagram["points"], len(diagram["classes"])
    (x, columns), (y, rows) = (
        np.unique([point["params"][name] for point in points], return_inverse=True) for name in diagram["param_names"]
    )
    table = np.full((len(y), len(x), classes), np.nan)
    table[rows, columns] = [point["probabilities"] or [np.nan] * classes for point in points]
    return x, y, table


def _draw_boundaries(axes: Axes, x: np.ndarray, y: np.ndarray, table: np.ndarray) -> None:
    """The outline of each class's region: where its lead over the best of the others is zero."""
    for number in range(table.shape[-1]):
        lead = np.ma.masked_invalid(table[..., number] - np.delete(table, number, axis=-1).max(axis=-1))
        if lead.count() and lead.min() < 0 < lead.max():
            axes.contour(x, y, lead, levels=[0], colors=INK, linewidths=1.4)


def phase_plot(diagram: Json) -> bytes:
    x, y, table = _arrays(diagram)
    colours, missing = _colours(table.shape[-1]), np.isnan(table[..., 0])
    ranked = np.sort(table, axis=-1)
    strength = _PALEST + (1 - _PALEST) * (ranked[..., -1:] - ranked[..., -2:-1])
    picture = np.where(missing[..., None], to_rgb(FAINT), 1 - strength * (1 - colours[table.argmax(axis=-1)]))

    key = {
        drawable(name, f"class {number}"): {"color": tuple(colour), "lw": 8}
        for number, (name, colour) in enumerate(zip(diagram["classes"], colours, strict=True))
    }
    key |= {"the answer changes": {"color": INK, "lw": 1.4}}
    key |= {"no runs": {"color": FAINT, "lw": 8}} if missing.any() else {}
    canvas = Canvas(1, 1, key, height=4.8)
    across, upwards = (drawable(name, "parameter") for name in diagram["param_names"])
    axes = canvas.panel(x=across, y=upwards)
    axes.grid(visible=False)
    axes.pcolormesh(x, y, picture.clip(0, 1), shading="nearest", edgecolors="face", lw=0.4)  # the edges hide seams
    _draw_boundaries(axes, x, y, table)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    return canvas.svg()
