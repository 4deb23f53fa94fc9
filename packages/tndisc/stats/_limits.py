"""The best that any classifier could do on given distributions or states."""

import numpy as np
from jaxtyping import Float, Inexact

from ._checks import ROUNDING, Numbers, finite, non_negative
from ._scores import macro_f1

_GAP = 1e-6
_MAX_STEPS = 500


def bayes_f1(joint: Float[Numbers, "classes outcomes"]) -> float:
    """The class-averaged F1 of a classifier that knows the joint probabilities (or counts) of class and outcome.

    For two classes it is that of the best threshold on the likelihood ratio. For more it is that of the Bayes rule,
    which has the best accuracy; another rule can trade accuracy for a little more F1.
    """
    table = finite("joint", joint)
    if table.ndim != 2 or len(table) < 2 or not table.any():
        raise ValueError(f"`joint` must be a non-zero table of two or more classes by outcomes, but has {table.shape}.")
    table = non_negative("joint", np.where(np.abs(table) < 1e-12 * table.max(), 0, table))
    if len(table) > 2:
        return float(macro_f1(table @ np.eye(len(table))[table.argmax(axis=0)]))
    ranked = table[:, np.argsort(np.arctan2(table[1], table[0]))]
    called_zero = np.cumsum(np.pad(ranked, ((0, 0), (1, 0))), axis=1).T
    return float(macro_f1(np.stack([called_zero, called_zero[-1] - called_zero], axis=-1)).max())


def helstrom(
    density_matrices: Inexact[Numbers, "classes dim dim"], priors: Float[Numbers, " classes"] | None = None
) -> float:
    """The highest probability with which any measurement on one copy names the state. Priors default to equal.

    Exact for two classes. For more it is a certified upper bound, tightened until a measurement comes within 1e-6
    of it or for 500 steps.
    """
    states = _checked_states(density_matrices)
    shares = np.ones(len(states)) if priors is None else non_negative("priors", priors, (len(states),))
    if not shares.any():
        raise ValueError("All `priors` are zero: give each class its probability.")
    weighted = states * (shares / shares.sum())[:, None, None]
    if len(states) == 2:
        return min(1.0, float(1 + np.abs(np.linalg.eigvalsh(weighted[0] - weighted[1])).sum()) / 2)

    # The iteration of Ježek, Řeháček and Fiurášek, which starts at the square-root measurement.
    bound, effects = 1.0, _normalised(weighted)
    for step in range(_MAX_STEPS):
        if step % 10 == 0:
            # Any Y ≥ every weighted state bounds the success by tr Y. Adding each shortfall to a guess makes it one.
            guess = (weighted @ effects).sum(axis=0)
            guess = (guess + guess.conj().T) / 2
            success = np.trace(guess).real
            bound = min(bound, success + np.linalg.eigvalsh(weighted - guess).clip(0).sum())
            if bound - success < _GAP:
                break
        effects = _normalised(weighted @ effects @ weighted)
    return float(bound)


def _normalised(operators: np.ndarray) -> np.ndarray:
    """Positive operators rescaled to sum to the identity on their support, which makes them a measurement."""
    values, vectors = np.linalg.eigh(operators.sum(axis=0))
    kept = values > 1e-14 * values[-1]
    inverse_root = (vectors[:, kept] / np.sqrt(values[kept])) @ vectors[:, kept].conj().T
    return inverse_root @ operators @ inverse_root


def _checked_states(density_matrices: Numbers) -> np.ndarray:
    states = np.asarray(density_matrices) * np.ones(1)
    if states.ndim != 3 or len(states) < 2 or states.shape[1] != states.shape[2]:
        raise ValueError(f"`density_matrices` must be two or more square matrices, but has shape {states.shape}.")
    for index, state in enumerate(states):
        hermitian = np.allclose(state, state.conj().T, atol=ROUNDING)
        if not hermitian or abs(np.trace(state) - 1) > ROUNDING or np.linalg.eigvalsh(state)[0] < -ROUNDING:
            raise ValueError(f"State {index} is no density matrix: it must be Hermitian and positive, with trace 1.")
    return states
