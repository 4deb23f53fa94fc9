"""The choice between a search's finalists."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from tndisc._common.compiling import quick_jit

from .._inputs import Examples
from .._losses import Table, VoteLoss, balanced

_FALSE_REJECTION = 0.023  # the chance that a finalist as good as the rest is rejected: two standard errors, of a pair
_GATE_PRICE = 2e-5  # what a gate must take off the loss to stay


def choose(tables: Sequence[Table], sizes: Sequence[int], examples: Examples, loss: VoteLoss) -> int:
    """The finalist of lowest loss on all examples, among those that the validation split does not reject.

    A validation split is too small to rank close rivals, but it does expose one that has fitted noise: a finalist is
    out if it trails the leader there by more than chance explains. The leader is the luckiest of them all, so the
    margin grows with their number: from two standard errors of the difference for two, to 2.8 for nine.

    Args:
        tables: Each finalist's class probabilities on the examples.
        sizes: Each finalist's two-qubit gates.
    """
    errors_of = quick_jit(VoteLoss.errors, optimise=False)
    errors = np.stack([errors_of(loss, table, examples.weights) for table in tables])
    scores = np.sum(errors * np.asarray(balanced(examples.weights)), axis=(1, 2)) + _GATE_PRICE * np.array(sizes)
    held_out = np.asarray(examples.held_out)
    if np.all((shots := held_out.sum(axis=0)) > 1):
        shares = held_out / shots
        gaps = errors - errors[np.argmin(np.sum(errors * shares, axis=(1, 2)))]
        means = np.sum(gaps * shares, axis=1)
        variances = np.sum((gaps - means[:, None]) ** 2 * shares, axis=1) / shots
        margin = -ndtri(_FALSE_REJECTION / max(len(tables) - 1, 1))
        scores[means.sum(axis=1) > margin * np.sqrt(variances.sum(axis=1))] = np.inf
    return int(np.argmin(scores))
