"""Regions whose borders follow the ridges of the information, so that a line that misses a boundary leaves no leak."""

from collections.abc import Iterable, Sequence

import numpy as np
from jaxtyping import Float, Int

from .._patterns import Patterns
from .plane import Plane


def slopes(
    plane: Plane, patterns: Sequence[Patterns], links: Int[np.ndarray, "links 2"]
) -> Float[np.ndarray, " links"]:
    """How far the states move per step along each link: their Hellinger distance, in the settings of both ends."""
    squares, settings = np.zeros((2, len(links)))
    for each in patterns:
        amplitudes = np.sqrt(each.frequencies()[0].clip(0))
        shared = np.isin(links, each.params).all(axis=1)
        first, second = np.searchsorted(each.params, links[shared].T)
        squares[shared] += np.sum((amplitudes[first] - amplitudes[second]) ** 2, axis=1)
        settings += shared
    steps = np.linalg.norm(np.subtract(*plane.points[links.T]) / plane.steps, axis=1)
    return np.where(settings > 0, np.sqrt(squares / settings.clip(1)) / steps, np.inf)


def mutex_watershed(
    count: int,
    links: Int[np.ndarray, "links 2"],
    heights: Float[np.ndarray, " links"],
    apart: Iterable[tuple[int, int]],
) -> Int[np.ndarray, " count"]:
    """A region for each point. Links join regions, the lowest first, unless that would join a pair that is `apart`."""
    region, apart_pairs = np.arange(count), np.array(list(apart), int).reshape(-1, 2)
    for link in links[np.argsort(heights, kind="stable")]:
        kept, joined = region[link]
        if kept != joined and not np.isin(region[apart_pairs], (kept, joined)).all(axis=1).any():
            region[region == joined] = kept
    return region
