"""Peaks of the Fisher information along a scan: which are real, and where they lie."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ._information import Information

_SIGNIFICANT = 3.5  # standard errors by which the signal must fall on each side; a scan tries some tens of cells
_VALLEY = 0.7  # and the share of the peak below which it must fall, since an exact signal has no errors
_FAINTEST = 1e-4  # the χ² distance per site across the peak, below which a solver's rounding could have made it
_TOP_LEVEL = 0.5  # the share of the peak's height above which a cell belongs to it
_CENTROID_LEVEL = 0.2  # and above which it counts towards the position: low, so that both neighbours do
_GRID_STEPS = 0.75  # the least half-width of an interval: a transition in the next cell can still raise this one most


class Peak(NamedTuple):
    """A peak's highest cell, the cells above half its height, and its position."""

    cell: int
    cells: Int[np.ndarray, " top"]
    value: float
    low: float
    high: float


def peaks(found: Information, level: float) -> Iterator[Peak]:
    """Every peak inside the scan. Its interval is where the signal stays above `level` times its height."""
    signal, centres, steps = found.per_site[0], found.centres, np.diff(found.params)
    errors = found.error(found.per_site)
    summits = (signal[1:-1] > signal[:-2]) & (signal[1:-1] >= signal[2:])
    for cell in (1 + np.flatnonzero(summits)).tolist():
        left, right = (_descent(found, cell, direction) for direction in (-1, 1))
        if left is None or right is None:
            continue
        top = _above(signal, cell, _TOP_LEVEL, left, right)
        if signal[cell] * steps[top].sum() ** 2 < _FAINTEST:
            continue
        reach = 1 + min(cell - top[0], top[-1] - cell)  # equal on both sides, or a shoulder would drag the position
        near = np.arange(cell - reach, cell + reach + 1)
        floor = max(_CENTROID_LEVEL * signal[cell], signal[near[[0, -1]]].min())
        value = float(np.average(centres[near], weights=(signal[near] - floor).clip(0) * steps[near]))
        wide = _above(signal + errors * (np.arange(len(signal)) != cell), cell, level, left, right)
        ends = [
            _falls_at(signal, centres, end, way, level * signal[cell]) for end, way in ((wide[0], -1), (wide[-1], 1))
        ]
        step = min(steps[cell], np.mean(steps[cell - 1 : cell + 2]))
        low = min(ends[0], found.params[cell], value - _GRID_STEPS * step)
        high = max(ends[1], found.params[cell + 1], value + _GRID_STEPS * step)
        yield Peak(cell, top, value, float(max(low, found.params[0])), float(min(high, found.params[-1])))


def _descent(found: Information, cell: int, direction: int) -> int | None:
    """The lowest cell on one side before any higher one, if the signal has clearly fallen by then."""
    signal = found.per_site[0]
    side = np.arange(cell + direction, len(signal) if direction > 0 else -1, direction)
    # Of two equal cells, the left is the peak.
    higher = signal[side] > signal[cell] if direction > 0 else signal[side] >= signal[cell]
    side = side[np.cumsum(higher) == 0]
    # Each cell on the way, and the mean of it and the next two, which is the more precise where the signal is flat.
    runs = np.abs(np.arange(len(side))[:, None] - np.arange(len(side)) - 1) <= 1
    valleys = found.per_site[:, side] @ np.hstack([np.eye(len(side)), runs / runs.sum(axis=0)])
    falls = found.per_site[:, [cell]] - valleys
    clear = (falls[0] > _SIGNIFICANT * found.error(falls)) & (valleys[0] < _VALLEY * signal[cell])
    return int(side[np.argmin(signal[side])]) if clear.any() and signal[cell] > 0 else None


def _above(signal: Float[np.ndarray, " cells"], cell: int, share: float, left: int, right: int) -> np.ndarray:
    """The unbroken run of cells around a peak that reach a share of its height, between its two valleys."""
    index = np.arange(len(signal))
    below = index[(signal < share * signal[cell]) | (index == left) | (index == right)]
    return np.arange(below[below < cell].max() + 1, below[below > cell].min())


def _falls_at(signal: np.ndarray, centres: np.ndarray, last: int, direction: int, height: float) -> float:
    """Where the signal passes a height, between the last cell above it and the next."""
    drop = signal[last] - signal[last + direction]
    share = np.clip((signal[last] - height) / drop, 0, 1) if drop > 0 else 1.0
    return float(centres[last] + share * (centres[last + direction] - centres[last]))
