"""Where in a long window the classes differ most, judged by a classical classifier that costs next to nothing.

The classifier is a Markov model of each class: it predicts each site's outcome from those before it in the segment,
and backs off to fewer of them where they were seldom seen. Each shot is scored with its own count left out, so that a
longer segment gains nothing by learning shots by heart.
"""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float, Int
from scipy.special import softmax

from .._losses import Table, balanced

_SYMBOLS = 6  # the eigenstates of X, Z and Y
_LONGEST_CONTEXT = 5
_BACKOFF_SHOTS = 20.0  # a context seen this often is trusted as much as the next shorter one


def _symbols(bloch: Float[np.ndarray, "rows sites paulis"]) -> Int[np.ndarray, "rows sites"]:
    """The nearest Pauli eigenstate of each site."""
    return np.argmax(np.concatenate([bloch[..., 1:], -bloch[..., 1:]], axis=-1), axis=-1)


def _likelihoods(symbols: Int[np.ndarray, "rows sites"], weights: Table, site: int) -> Iterator[np.ndarray]:
    """[rows, true class, model]: the log-likelihood of this site's outcome, given 0, 1, 2, … sites to its left."""
    own = np.minimum(weights, 1)[:, :, None] * np.eye(weights.shape[1])

    def others(codes: np.ndarray) -> np.ndarray:
        counts = np.stack([np.bincount(codes, column)[codes] for column in weights.T], axis=-1)
        return counts[:, None, :] - own

    context, chance = np.zeros(len(symbols), int), 1 / _SYMBOLS
    for order in range(min(site, _LONGEST_CONTEXT) + 1):
        context = context * _SYMBOLS + symbols[:, site - order] if order else context
        chance = (others(context * _SYMBOLS + symbols[:, site]) + _BACKOFF_SHOTS * chance) / (
            others(context) + _BACKOFF_SHOTS
        )
        yield np.log(chance)


def best_segments(bloch: Float[np.ndarray, "rows sites paulis"], weights: Table, shortest: int) -> Iterator[slice]:
    """The most telling run of `shortest` sites, and then each longer one that beats the last by two standard errors."""
    symbols, sites = _symbols(bloch), bloch.shape[1]
    shares, shots = np.asarray(balanced(weights)), weights.sum()
    likelihoods = [list(_likelihoods(symbols, weights, site)) for site in range(sites)]
    totals = [0.0] * sites  # of the segment that starts at each site, as it grows
    leader = None
    for length in range(1, min(sites, 2 * shortest) + 1):
        order = min(length - 1, _LONGEST_CONTEXT)
        totals = [
            total + likelihoods[first + length - 1][order] for first, total in enumerate(totals[: sites - length + 1])
        ]
        if length < shortest:
            continue
        # The Brier score: unlike the error rate it rewards a clear answer, and unlike the log loss it saturates.
        errors = [(1 - np.diagonal(softmax(total, axis=-1), axis1=1, axis2=2)) ** 2 for total in totals]
        first = int(np.argmin([np.sum(shares * each) for each in errors]))
        gain = np.inf if leader is None else leader - errors[first]
        if leader is None or np.sum(shares * gain) > 2 * np.sqrt(np.sum(shares * gain**2) / shots):
            leader = errors[first]
            yield slice(first, first + length)
