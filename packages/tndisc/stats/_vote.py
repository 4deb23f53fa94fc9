"""The outcome of a vote among repeated runs of a probabilistic classifier."""

import numpy as np
from jaxtyping import Float
from scipy import special

from tndisc._common.checks import require_count

from ._checks import ROUNDING, AnyArray, Numbers, namespace, probability

_EXACT_RUNS = 50
_CHUNK = 2**16  # array entries at a time, to stay in the cache


def vote_probabilities(
    probabilities: Float[Numbers, "*rows classes"], runs: int = 101
) -> Float[AnyArray, "*rows classes"]:
    """The probability that each class gets the most votes in `runs` runs, with ties split evenly.

    Two classes are exact, and work under `jit` and `vmap`. More are exact up to 50 runs, and within 0.2 / runs beyond.
    With three or more classes a row may sum to less than 1: the rest is runs that give no answer and cast no vote.
    """
    require_count("`runs`", runs)
    # Once ties are split, an even number of runs decides between two classes just as the odd number below it does.
    majority = (runs + 1) // 2
    if (xp := namespace(probabilities)) is not np:
        from jax.scipy.special import betainc

        if np.shape(probabilities)[-1:] != (2,):
            raise ValueError("Under jit, vmap or grad a vote needs exactly two classes: score more classes outside.")
        return betainc(majority, majority, xp.clip(probabilities, 0, 1))

    table = probability("probabilities", probabilities)
    if table.ndim == 0 or table.shape[-1] < 2:
        raise ValueError(f"`probabilities` needs a last axis of two classes or more, but has shape {table.shape}.")
    totals, two = table.sum(axis=-1), table.shape[-1] == 2
    if (wrong := (totals > 1 + ROUNDING) | (two & (totals < 1 - ROUNDING))).any():
        raise ValueError(f"A row of `probabilities` sums to {totals[wrong][0]:g}: divide each row by its sum.")
    if two:
        return special.betainc(majority, majority, table)
    distinct, inverse = np.unique(table.reshape(-1, table.shape[-1]), axis=0, return_inverse=True)
    return _plurality(distinct, runs)[inverse.ravel()].reshape(table.shape)


def _plurality(table: Float[np.ndarray, "rows classes"], runs: int) -> Float[np.ndarray, "rows classes"]:
    """Multinomial counts are independent Poisson counts, given that their total is `runs`.

    A Fourier sum over the total imposes that condition. For many runs its first term is enough: that is a vote whose
    number of runs is itself Poisson, and so varies by only a small fraction.
    """
    spread = int(6 * np.sqrt(runs)) + 6  # a Poisson total strays no further than this
    if runs <= _EXACT_RUNS:
        votes = np.arange(runs + 1)
        period = 2 * (spread // 2) + 1
        angles = 2 * np.pi * np.arange(period // 2 + 1) / period
        turns = np.exp(1j * angles)
        # Each negative angle gives the conjugate of a positive one.
        factors = np.where(angles > 0, 2, 1) * turns**-runs / period
        factors /= np.exp(runs * np.log(runs) - runs - special.gammaln(runs + 1))
    else:
        votes, turns, factors = np.arange(runs + spread), np.ones(1), np.ones(1)

    phases = turns[:, None] ** votes
    wins = np.empty_like(table)
    step = max(1, _CHUNK // (phases.size * table.shape[1]))
    for start in range(0, len(table), step):
        means = runs * table[start : start + step].T[..., None].clip(1e-300)
        poisson = np.exp(votes * np.log(means) - means - special.gammaln(votes + 1))
        silent = np.exp((runs - means.sum(axis=0)).clip(0) * (turns - 1))
        wins[start : start + step] = ((_leads(poisson[:, :, None] * phases) * silent) @ factors).real.T
    return wins.clip(0, 1)


def _leads(exactly: np.ndarray) -> np.ndarray:
    """The chance that each of several independent counts is the largest, from `exactly[class, ..., count]`.

    A tie with j others is won with probability 1 / (j + 1) = ∫ t^j dt, which Gauss's rule integrates exactly.
    """
    fewer = (np.cumsum(exactly, axis=-1) - exactly)[..., 1:]
    exactly = exactly[..., 1:]  # nobody wins with no votes
    leads = np.zeros(exactly.shape[:-1], exactly.dtype)
    for t, weight in zip(*special.roots_sh_legendre((len(exactly) + 1) // 2), strict=True):
        beaten = fewer + t * exactly
        for leader in range(len(exactly)):
            leads[leader] += weight * (exactly[leader] * np.delete(beaten, leader, axis=0).prod(axis=0)).sum(axis=-1)
    return leads
