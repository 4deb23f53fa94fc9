"""Peaks along a scan: which are real, and where they lie."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ._blocks import errors_needed
from ._information import ROUNDING, Information
from ._runs import Frequencies, scatter, turns_round

VALLEY = 0.7  # the share of a peak below which the signal must fall on each side, since an exact one has no errors
_FOOT = 0.2  # the share of a peak's height above which a cell counts towards its position
_GRID_STEPS = 0.75  # the least half-width of an interval: a transition in the next cell can still raise this one most


class Place(NamedTuple):
    """The centre of a peak, and where it falls to half its height."""

    value: float
    low: float
    high: float


class Peak(NamedTuple):
    """A peak of the information: its highest `cell`, and the `cells` above half its height."""

    cell: int
    cells: Int[np.ndarray, " top"]
    place: Place


def peaks(found: Information, significance: float, jitter: float, runs: Frequencies) -> Iterator[Peak]:
    """Every peak inside the scan that is not explained by shot noise, the runs' scatter or a dip beside it."""
    signal, errors, steps = found.per_site[0], found.error(found.per_site), np.diff(found.params)
    needed = errors_needed(significance / len(signal), found.per_site)
    summits = (signal[1:-1] > np.maximum(signal[:-2], needed * errors[1:-1] / 2)) & (signal[1:-1] >= signal[2:])
    for cell in (1 + np.flatnonzero(summits)).tolist():
        sides, stray = [side_of(signal, cell, direction) for direction in (-1, 1)], scatter(found, runs, cell)
        moves = needed * stray * found.levers[cell] < 1
        if not (moves and all(_falls(found, cell, side, needed, max(jitter, stray)) for side in sides)):
            continue
        left, right = valleys = [int(side[np.argmin(signal[side])]) for side in sides]
        top = _above(signal, cell, signal[cell] / 2, left, right)
        dips = [low for low, side in zip(valleys, sides, strict=True) if 0 < side[-1] < len(signal) - 1]
        # One basis bounds the information from below, and has a dip wherever its correlations turn round.
        beyond_a_dip = any(turns_round(runs, dip, dip + 1, abs(dip - cell)) for dip in dips)
        if signal[cell] * steps[top].sum() ** 2 >= ROUNDING and not beyond_a_dip:
            yield Peak(cell, top, locate(signal, found.params, cell, left, right))


def side_of(signal: Float[np.ndarray, " cells"], cell: int, direction: int) -> Int[np.ndarray, " side"]:
    """The cells on one side, up to the first higher one. Of two equal cells, the left is the peak."""
    side = np.arange(cell + direction, len(signal) if direction > 0 else -1, direction)
    higher = signal[side] > signal[cell] if direction > 0 else signal[side] >= signal[cell]
    return side[np.cumsum(higher) == 0]


def _falls(found: Information, cell: int, side: Int[np.ndarray, " side"], needed: float, stray: float) -> bool:
    """Whether some cell of a side lies clearly lower; or the mean of three, the more precise where all is flat."""
    runs = np.abs(np.arange(len(side))[:, None] - np.arange(len(side)) - 1) <= 1
    means = np.hstack([np.eye(len(side)), runs / runs.sum(axis=0)])
    peak, valleys = found.per_site[:, [cell]], found.per_site[:, side] @ means
    falls = peak - valleys
    # Scatter multiplies the information, so it is weighed against the logarithm of the fall.
    ratio = np.log(
        peak[0] / np.maximum(valleys[0], np.maximum(found.error(valleys), 1e-300)).clip(max=VALLEY * peak[0])
    )
    relative = 2 * stray * np.hypot(found.levers[cell], np.sqrt(found.levers[side] ** 2 @ means**2))
    # A squared slope's error grows with its root. Were the two equal, they would share the error of their mean.
    shared = (1 + np.sqrt(((valleys[0].clip(0) + needed * found.error(valleys)) / peak[0]).clip(max=1))) / 2
    errors = np.hypot(shared * found.error(falls), falls[0] * relative / ratio)
    return bool(np.any((falls[0] > needed * errors) & (valleys[0] < VALLEY * peak[0])))


def locate(
    signal: Float[np.ndarray, " cells"], edges: Float[np.ndarray, " edges"], cell: int, left: int, right: int
) -> Place:
    """The centroid of the peak at a cell, and its width. The cells `left` and `right` lie beyond it."""
    centres, steps, height = (edges[1:] + edges[:-1]) / 2, np.diff(edges), signal[cell]
    top = _above(signal, cell, height / 2, left, right)
    crown = top[signal[top] >= VALLEY * height]  # noise decides which of these is the highest
    middle = round(np.average(crown, weights=signal[crown]))
    reach = 1 + min(middle - top[0], top[-1] - middle)  # equal on both sides, or a shoulder would drag the position
    near = np.arange(middle - reach, middle + reach + 1)
    floor = np.clip(signal[near[[0, -1]]].min(), _FOOT * height, VALLEY * height)
    value = float(np.average(centres[near], weights=(signal[near].clip(max=height) - floor).clip(0) * steps[near]))

    def falls_at(last: int, beyond: int) -> float:
        drop = signal[last] - signal[beyond]
        share = np.clip((signal[last] - height / 2) / drop, 0, 1) if drop > 0 else 1.0
        return centres[last] + share * (centres[beyond] - centres[last])

    margin = _GRID_STEPS * min(steps[cell], np.mean(steps[cell - 1 : cell + 2]))
    low = min(falls_at(top[0], top[0] - 1), edges[cell], value - margin)
    high = max(falls_at(top[-1], top[-1] + 1), edges[cell + 1], value + margin)
    return Place(value, float(max(low, edges[0])), float(min(high, edges[-1])))


def _above(signal: Float[np.ndarray, " cells"], cell: int, height: float, left: int, right: int) -> np.ndarray:
    """The unbroken run of cells around a peak that reach a height, between its two valleys."""
    index = np.arange(len(signal))
    below = index[(signal < height) | (index == left) | (index == right)]
    return np.arange(below[below < cell].max() + 1, below[below > cell].min())
