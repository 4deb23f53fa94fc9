"""How the runs lie along the path that the states take: whether they scatter about it, turn round, or swing.

A run is a point whose coordinates are the roots of its patterns' frequencies, so that distances are Fisher's.
"""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from tndisc.stats import count_swings

from ._blocks import jackknife_error
from ._information import Information
from ._patterns import Patterns, comparable_counts

Frequencies = Float[np.ndarray, "replicates values patterns"]


def frequencies(patterns: Sequence[Patterns]) -> Frequencies:
    """Those of all settings side by side."""
    return np.concatenate([each.frequencies() for each in comparable_counts(patterns)], axis=-1)


def jitter(neighbours: Information) -> float:
    """How far the control misses its values, as a standard deviation in steps of the grid.

    Jitter makes the speed of the states zigzag along the whole scan, where a transition bends it in one place. So this
    is the median of its third differences that do not span the highest cell, beyond shot noise.
    """
    signal, errors = neighbours.per_site[0], neighbours.error(neighbours.per_site)
    clear = np.convolve(signal > 2 * errors, np.ones(4), "valid") == 4 if len(signal) >= 4 else np.zeros(0, bool)
    clear[max(np.argmax(signal) - 3, 0) : np.argmax(signal) + 1] = False
    if clear.sum() < 4 or np.isinf(neighbours.shots).all():
        return 0.0
    signal = np.maximum(signal, np.maximum(errors, 1e-300))
    zigzag = np.median(np.abs(np.diff(np.log(signal) / 2, 3))[clear]) / ndtri(0.75)
    noise = np.median(np.convolve((errors / signal / 2) ** 2, np.ones(4) / 4, "valid")[clear]) / 2
    return float(np.sqrt(max(zigzag**2 / 70 - noise, 0)))  # 70 = 1 + 4² + 6² + 4² + 1, from the values' own offsets


def scatter(found: Information, runs: Frequencies, cell: int) -> float:
    """How far the other runs stray in the direction that the states take in a cell, in steps of that cell's move.

    A detector that differs from run to run does this even where the states stand still. It is the median of the third
    differences that do not span the cell, beyond shot noise.
    """
    others = np.abs(np.arange(len(found.params) - 3) + 1 - cell) > 1
    if others.sum() < 4 or np.isinf(found.shots).all():
        return 0.0
    roots = np.sqrt(runs.clip(0))
    move = found.slopes[cell] @ roots[0] * np.diff(found.params)[cell]
    places = sliding_window_view(found.params, 4)[others]
    weights = 1 / np.prod(places[:, :, None] - places[:, None] + np.eye(4), axis=2)  # divided differences
    along = sliding_window_view(roots @ move / max(move @ move, 1e-100), 4, axis=1)[:, others]
    differences = np.sum(along * weights, axis=2) / np.linalg.norm(weights, axis=1)
    spread, noise = np.median(np.abs(differences[0])) / ndtri(0.75), np.median(jackknife_error(differences))
    return float(np.sqrt(max(spread**2 - noise**2, 0)))


def turns_round(runs: Frequencies, first: int, last: int, span: int) -> bool:
    """Whether the shots leave the value `last` the way they came to `first`, over `span` steps on each side."""
    roots = np.sqrt(runs[0].clip(0))
    before, after = roots[first] - roots[max(first - span, 0)], roots[min(last + span, len(roots) - 1)] - roots[last]
    return bool(before @ after < 0)


def swings(runs: Frequencies) -> int:
    """How often the frequencies rise and fall along their first principal component."""
    component = runs @ np.linalg.svd(runs[0] - runs[0].mean(axis=0), full_matrices=False)[2][0]
    return count_swings(component[0], jackknife_error(component))
