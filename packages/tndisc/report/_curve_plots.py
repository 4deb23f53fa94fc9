"""Plots of a response along a parameter, and of the transitions read from it."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from . import _published as published
from ._canvas import GUIDE, INK, PALETTE, PUBLISHED, QUIET, Canvas, Style, colour, drawable, line, log_axis
from ._information_plots import VERDICT_STYLES, mark_boundary
from ._words import ESTIMATORS, Json, verdict

Curve = tuple[Sequence[float], Sequence[float], Style]

_ZOOM = (0.785, 1.215)
_FIT: Style = {"color": INK, "lw": 1.2, "ls": (0, (6, 2)), "zorder": 4}
_MARKERS = {"crossing": "X", "midpoint": "D", "steepest": "^"}
_MANY_POINTS = 60  # beyond this, markers and bars would merge


def column(scan: Json, name: str) -> np.ndarray:
    points = sorted(scan["points"], key=lambda point: point["param"])
    return np.array([point[name] for point in points], float)


def _field_panels(canvas: Canvas, title: str, y: str) -> tuple[Axes, Axes]:
    """The whole range of the Ising field, and the zoom on its transition."""
    whole, zoom = canvas.panel(title, "transverse field h", y), canvas.panel("Near h = 1", "transverse field h")
    log_axis(whole, [0.1, 0.3, 1, 3, 10])
    whole.set_ylim(-0.02, 1.02)
    whole.axvspan(*_ZOOM, color=INK, alpha=0.05, lw=0)
    zoom.set_xlim(_ZOOM)
    zoom.axvline(published.TRANSITION, **GUIDE)
    for axes in (whole, zoom):
        axes.axhline(0.5, **GUIDE)
    return whole, zoom


def _zoomed(params: np.ndarray) -> np.ndarray:
    return (params >= _ZOOM[0]) & (params <= _ZOOM[1])


def phase_curves(rows: Mapping[str, Sequence[Curve]], y: str, key: dict[str, Style]) -> bytes:
    """One row of panels for each title."""
    canvas = Canvas(len(rows), 2, key)
    for title, curves in rows.items():
        whole, zoom = _field_panels(canvas, title, y)
        for params, response, style in curves:
            whole.plot(params, response, **style)
            near = _zoomed(np.array(params))
            zoom.plot(np.array(params)[near], np.array(response)[near], **style)
    return canvas.svg()


def _bars(axes: Axes, scan: Json, kept: np.ndarray | slice, style: Style, shift: float = 0.0) -> None:
    x, p, low, high = (column(scan, name)[kept] for name in ("param", "p", "low", "high"))
    axes.vlines(x + shift, low, high, color=style["color"], lw=1.1)
    axes.plot(x + shift, p, **style)


def _fitted_line(axes: Axes, estimate: Json) -> None:
    if fit := estimate["fit"]:
        ends = np.array([min(*fit["params"], estimate["value"]), max(*fit["params"], estimate["value"])])
        axes.plot(ends, fit["slope"] * ends + fit["intercept"], **_FIT)


def sampled_runs(models: Sequence[Json]) -> bytes:
    """Figs. 8 and 9: one row for each model of one bond dimension."""
    chi = models[0]["chi"]
    styles = {
        "noiseless": {"color": QUIET, "marker": "o", "mfc": "white", "ls": "none", "ms": 5},
        "noisy": {"color": colour(chi), "marker": "^", "ls": "none", "ms": 6},
    }
    key = {"simulated, H1-2 noise": styles["noisy"], "simulated, no noise": styles["noiseless"], "fit, noisy": _FIT}
    if paper := published.HARDWARE.get(chi):
        key["published, on hardware"] = PUBLISHED | {"color": INK}
    canvas = Canvas(len(models), 2, key)
    for model in models:
        whole, zoom = _field_panels(canvas, f"χ = {chi}, {model['recipe']} recipe (simulated)", "share of runs PM")
        for name, style in styles.items():
            scan = model["runs"][name]
            _bars(whole, scan, slice(None), style | {"ms": 4.5})
            _bars(zoom, scan, _zoomed(column(scan, "param")), style, 0.005 * (name == "noiseless"))
        _fitted_line(zoom, model["runs"]["noisy"]["transition"]["estimates"]["crossing"])
        if paper:
            zoom.plot(paper["value"], 0.5, color=INK, zorder=5, **PUBLISHED)
    return canvas.svg()


def estimates(models: Sequence[Json], panels: Mapping[str, Sequence[Json]]) -> bytes:
    """Each estimator's interval: a row for each model, in a panel for each list of the models' transitions."""
    key = {ESTIMATORS[name]: line(marker=marker, ms=6, lw=1.1) for name, marker in _MARKERS.items()}
    key["unresolved"] = line(ls="none", marker="D", mfc="white")
    canvas = Canvas(1, len(panels), key, height=0.4 + 0.55 * len(models), left=1.2, gap=0.35)
    for place, (title, transitions) in enumerate(panels.items()):
        axes = canvas.panel(title, "transverse field h")
        axes.axvline(published.TRANSITION, **GUIDE)
        for row, (model, transition) in enumerate(zip(models, transitions, strict=True)):
            for offset, (name, marker) in zip((-0.24, 0, 0.24), _MARKERS.items(), strict=True):
                found = transition["estimates"][name]
                span = np.array([found["low"], found["value"], found["high"]], float)
                style = line(model["chi"], marker=marker, ms=6, lw=1.1, mfc=None if found["resolved"] else "white")
                axes.plot(span, [row + offset] * 3, markevery=[1], **style)
        for row in range(1, len(models), 2):
            axes.axhspan(row - 0.5, row + 0.5, color=INK, alpha=0.04, lw=0)
        names = [] if place else [f"χ = {model['chi']}, {model['recipe']}" for model in models]
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(models) - 0.5, -0.5)
        axes.grid(False)
        left, right = axes.get_xlim()
        axes.set_xlim(max(left, 0.5), min(right, 1.5))  # one wide interval must not squash the rest
    return canvas.svg()


def _near(params: np.ndarray, transition: Json) -> np.ndarray | None:
    """The points around the transition, if they are worth a panel of their own."""
    if transition["value"] is None:
        return None
    near = np.zeros(len(params), bool)
    near[np.argsort(abs(params - transition["value"]))[:7]] = True
    if transition["low"] is not None:
        near |= abs(params - transition["value"]) <= 1.5 * (transition["high"] - transition["low"])
    return near if np.ptp(params[near]) < 0.4 * np.ptp(params) else None


def scan_response(scan: Json, chi: int | None) -> bytes:
    """The followed class with its intervals, the others too if there are several, and the transition."""
    params, transition, classes = column(scan, "param"), scan["transition"], scan["classes"]
    names = [drawable(name, f"class {number}") for number, name in enumerate(classes)]
    if len(set(names)) < len(names):
        names = [f"{number}: {name}" for number, name in enumerate(names)]
    followed, dense = classes.index(scan["response_class"]), len(params) > _MANY_POINTS
    styles = {followed: line(chi, marker="" if dense else "o", ms=4.5)}
    if len(classes) > 2:
        others = [shade for shade in PALETTE if shade != colour(chi)]
        for place, number in enumerate(n for n in range(len(classes)) if n != followed):
            dashes = ("-", "--", ":")[place // len(others) % 3]
            styles[number] = line(color=others[place % len(others)], ls=dashes, lw=1.1, marker="" if dense else ".")
    key = {f"P({names[number]})": style for number, style in styles.items()}
    chosen = transition["estimates"].get(transition["method"])
    if chosen:
        key[verdict(transition)] = VERDICT_STYLES[verdict(transition)]
        key |= {"linear fit": _FIT} if chosen["fit"] else {}

    near = _near(params, transition)
    views: dict[str, np.ndarray] = {"Whole scan": np.ones(len(params), bool)}
    views |= {} if near is None else {f"Near the {verdict(transition)}": near}
    canvas = Canvas(1, len(views), key, height=3.1)
    for title, kept in views.items():
        axes = canvas.panel(title if len(views) > 1 else "", drawable(scan["param_name"], "parameter"), "probability")
        for number, style in styles.items():
            if number != followed:
                axes.plot(params[kept], column(scan, "probabilities")[kept, number], **style)
        _bars(axes, scan, kept, styles[followed])
        if kept.all():
            axes.set_ylim(-0.02, 1.02)
            if params.min() > 0 and np.median(params) < 0.15 * params.max() and params.max() >= 30 * params.min():
                decades = np.arange(np.floor(np.log10(params.min())), np.log10(params.max()) + 1)
                log_axis(axes, np.outer(10**decades, [1, 3] if len(decades) < 5 else [1]).ravel().tolist())
        if chosen:
            axes.set_xlim(axes.get_xlim())  # an interval may reach far beyond the scan
            mark_boundary(axes, transition, verdict(transition))
            _fitted_line(axes, chosen)
    return canvas.svg()
