"""Where a classifier's answer changes over a grid of two parameters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int


class ClassBoundary(NamedTuple):
    """A point `at` which the two classes that it lies `between` are equally likely. The lower side's is first."""

    at: tuple[float, float]
    between: tuple[int, int]


def likeliest(probabilities: Float[np.ndarray, "*points classes"]) -> Int[np.ndarray, "*points"]:
    """The likeliest class at each point, or -1 where the probabilities are NaN."""
    return np.where(np.isnan(probabilities).any(axis=-1), -1, probabilities.argmax(axis=-1))


def class_boundaries(
    first: Sequence[float], second: Sequence[float], probabilities: Float[np.ndarray, "first second classes"]
) -> list[ClassBoundary]:
    """One point between each two neighbours of the grid whose likeliest classes differ, by linear interpolation."""
    answers, boundaries = likeliest(probabilities), []
    places = np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1)
    for here in np.ndindex(answers.shape):
        for there in (here[0] + 1, here[1]), (here[0], here[1] + 1):
            if there[0] == len(first) or there[1] == len(second):
                continue
            ours, theirs = int(answers[here]), int(answers[there])
            if ours == theirs or min(ours, theirs) < 0:
                continue
            before, after = (probabilities[at][ours] - probabilities[at][theirs] for at in (here, there))
            x, y = (places[here] + (places[there] - places[here]) * before / (before - after)).tolist()
            boundaries.append(ClassBoundary((x, y), (ours, theirs)))
    return boundaries
