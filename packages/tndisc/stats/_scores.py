"""The scores of a classifier. Each takes NumPy or JAX arrays, and works under `jit` and `vmap`.

Shapes are always checked; values are checked unless they are being traced.
"""

from typing import Any

import numpy as np
from jaxtyping import Float, Int

from tndisc._common.checks import require_count

from ._checks import AnyArray, Numbers, finite, namespace, non_negative
from ._vote import vote_probabilities


def confusion_matrix(
    truth: Int[Numbers, " rows"],
    predicted: Int[Numbers, " rows"],
    n_classes: int,
    *,
    weights: Float[Numbers, " rows"] | None = None,
) -> Float[AnyArray, "true_class predicted_class"]:
    """The paper's C: the number (or weight) of rows of each true class that went to each predicted class."""
    require_count("`n_classes`", n_classes)
    xp = namespace(truth, predicted, weights)
    answers = _one_hot(xp, "predicted", predicted, n_classes)
    return _members(xp, truth, weights, answers.shape).T @ answers


def f1_scores(confusion: Float[Numbers, "*batch classes classes"]) -> Float[AnyArray, "*batch classes"]:
    """The harmonic mean of precision and recall for each class; 0 for a class that is never rightly predicted."""
    return _f1_by_class(*_tallies(confusion))


def macro_f1(confusion: Float[Numbers, "*batch classes classes"]) -> Float[AnyArray, "*batch"]:
    """The paper's class-averaged F1. A class that neither occurs nor is predicted does not count."""
    return _mean_f1(*_tallies(confusion))


def f1(
    probabilities: Float[Numbers, "rows classes"],
    truth: Int[Numbers, " rows"],
    *,
    weights: Float[Numbers, " rows"] | None = None,
) -> Float[AnyArray, ""]:
    """The class-averaged F1 when each row goes to its likeliest class, however narrow the lead."""
    xp = namespace(probabilities, truth, weights)
    table = _table(xp, probabilities)
    return macro_f1(confusion_matrix(truth, table.argmax(axis=1), table.shape[1], weights=weights))


def f1_vote(
    probabilities: Float[Numbers, "rows classes"],
    truth: Int[Numbers, " rows"],
    *,
    weights: Float[Numbers, " rows"] | None = None,
    runs: int = 101,
) -> Float[AnyArray, ""]:
    """The class-averaged F1 of the expected confusion matrix when each row is decided by a vote of `runs` runs.

    Unlike `f1`, it gives no credit for a lead that so many runs could not resolve. Tracing needs two classes.
    """
    xp = namespace(probabilities, truth, weights)
    table = _table(xp, probabilities)
    members = _members(xp, truth, weights, table.shape)
    confusion = members.T @ vote_probabilities(table, runs)
    # A vote in which no run answers is in no column of the matrix, but is still a miss for the true class.
    return _mean_f1(xp.diagonal(confusion), members.sum(axis=0) + confusion.sum(axis=0))


def single_shot(
    probabilities: Float[Numbers, "rows classes"],
    truth: Int[Numbers, " rows"],
    *,
    weights: Float[Numbers, " rows"] | None = None,
) -> Float[AnyArray, ""]:
    """The probability that one run gives the true class, averaged over the rows."""
    xp = namespace(probabilities, truth, weights)
    table = _table(xp, probabilities)
    members = _members(xp, truth, weights, table.shape)
    return (members * table).sum() / members.sum()


def _table(xp: Any, probabilities: Any) -> Any:
    table = finite("probabilities", probabilities) if xp is np else xp.asarray(probabilities)
    if table.ndim != 2 or table.shape[1] < 2:
        raise ValueError(
            f"`probabilities` must have shape (rows, classes), two classes or more, but has {table.shape}."
        )
    return table


def _one_hot(xp: Any, name: str, classes: Any, n_classes: int) -> Any:
    classes = xp.asarray(classes)
    if classes.ndim != 1 or not classes.size:
        raise ValueError(f"`{name}` must be a list of at least one class number, but has shape {classes.shape}.")
    hot = classes[:, None] == xp.arange(n_classes)
    if xp is np and not (known := hot.any(axis=1)).all():
        stray = classes[~known].tolist()[0]
        raise ValueError(f"`{name}` must hold class numbers from 0 to {n_classes - 1}, but holds {stray!r}.")
    return hot.astype(float)


def _members(xp: Any, truth: Any, weights: Any, shape: tuple[int, ...]) -> Any:
    """Each row's weight, in the column of its true class."""
    rows, n_classes = shape
    members = _one_hot(xp, "truth", truth, n_classes)
    weights = xp.ones(len(members)) if weights is None else xp.asarray(weights)
    if len(members) != rows or weights.shape != (len(members),):
        raise ValueError(
            f"Each row needs one prediction, one true class and one weight, but there are {rows} predictions, "
            f"{len(members)} true classes and weights of shape {weights.shape}."
        )
    if xp is np and not non_negative("weights", weights).any():
        raise ValueError("All `weights` are zero: there is nothing to score.")
    return members * weights[:, None]


def _tallies(confusion: Any) -> tuple[Any, Any]:
    """For each class, its hits, and how often it occurs plus how often it is predicted."""
    xp = namespace(confusion)
    matrix = finite("confusion", confusion) if xp is np else confusion
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise ValueError(f"`confusion` must be a square matrix, but has shape {matrix.shape}.")
    return xp.diagonal(matrix, axis1=-2, axis2=-1), matrix.sum(axis=-1) + matrix.sum(axis=-2)


def _f1_by_class(hits: Any, mentions: Any) -> Any:
    return 2 * hits / (mentions + (mentions == 0))


def _mean_f1(hits: Any, mentions: Any) -> Any:
    return _f1_by_class(hits, mentions).sum(axis=-1) / (mentions > 0).sum(axis=-1).clip(1)
