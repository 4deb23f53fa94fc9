"""What a search does to shots before it contracts them 50,000 times: it smooths their counts, and thins large data."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, PRNGKeyArray
from scipy.special import gammaln, xlogy

from tndisc._common.tracing import host_generator

from .._inputs import Examples, ShotBatch, distinct_rows, merged, paulis_of, unpack

_QUICK_NODES, _QUICK_ROWS, _FEWEST_SITES = 800, 4096, 6
_PAULI_STATES = 6
_SPREADS = np.geomspace(1e-3, 1e2, 31)[:, None]


def _markov_counts(symbols: Int[np.ndarray, "rows sites"], counts: Float[np.ndarray, " rows"]) -> np.ndarray:
    """The counts expected if each site depended on its left neighbour alone."""
    expected = np.bincount(symbols[:, 0], counts)[symbols[:, 0]]
    for left, right in zip(symbols.T[:-1], symbols.T[1:], strict=True):
        pair = left * _PAULI_STATES + right
        expected = expected * np.bincount(pair, counts)[pair] / np.bincount(left, counts)[left].clip(1e-300)
    return expected


def _shrunk(counts: Float[np.ndarray, " rows"], expected: Float[np.ndarray, " rows"]) -> Float[np.ndarray, " rows"]:
    """The posterior mean of Poisson rates that scatter around `expected`, with the likeliest relative variance."""
    shape, mean = 1 / _SPREADS, _SPREADS * expected
    likelihood = gammaln(counts + shape) - gammaln(shape) + xlogy(counts, mean) - (counts + shape) * np.log1p(mean)
    spread = _SPREADS[np.argmax(likelihood.sum(axis=1))]
    return expected * (1 + spread * counts) / (1 + spread * expected)


def smoothed(examples: Examples) -> Examples:
    """The examples with their shot noise damped, by shrinking each class's counts towards a Markov chain.

    The best vote gives up some inputs to win the rest, and a search would give up those that happened to be rare.
    Counts move only as far as they look like that chain plus noise, and only where the rows hold nearly every outcome.
    """
    weights = np.array(examples.weights)
    if not isinstance(examples.inputs, ShotBatch) or np.any(weights % 1):
        return examples
    rows = weights.any(axis=1)
    bloch = unpack(examples.inputs)[rows]
    kinds, symbols = distinct_rows(bloch.reshape(-1, bloch.shape[-1]))
    if len(kinds) > _PAULI_STATES:
        return examples
    for column in weights.T:
        expected = _markov_counts(symbols.reshape(bloch.shape[:2]), column[rows])
        if expected.sum() > 0.95 * column.sum():
            column[rows] = _shrunk(column[rows], expected)
    return Examples(examples.inputs, weights, examples.held_out)


def _nodes(examples: Examples) -> int:
    """How many times a contraction carries a bond state through a site."""
    batch = examples.inputs
    return (batch.left.size + batch.right.size) // paulis_of(batch) if isinstance(batch, ShotBatch) else 0


def thinned(examples: Examples, rng: np.random.Generator) -> Examples:
    """The examples themselves if they are quick to contract, or else a part that is: fewer rows, and fewer sites."""
    batch, weights = examples.inputs, np.asarray(examples.weights)
    if not isinstance(batch, ShotBatch) or (_nodes(examples) <= _QUICK_NODES and batch.rows <= _QUICK_ROWS):
        return examples
    bloch = unpack(batch)

    def leftmost(sites: int) -> Examples:
        kept = weights
        if len(distinct_rows(bloch[:, :sites])[0]) > _QUICK_ROWS:
            kept = rng.multinomial(_QUICK_ROWS // examples.n_classes, (weights / weights.sum(axis=0)).T).T
        used = kept.any(axis=1)
        return merged(bloch[used, :sites], kept[used], 0 * kept[used])

    part = leftmost(_FEWEST_SITES)
    while part.window < examples.window and _nodes(longer := leftmost(part.window + 1)) <= _QUICK_NODES:
        part = longer
    return part


class SearchData(NamedTuple):
    """All the examples; those outside the validation split; and the part of those on which structures are tried."""

    examples: Examples
    fitted: Examples
    quick: Examples
    effort: float
    rng: np.random.Generator


def prepare(examples: Examples, key: PRNGKeyArray, effort: float, *, whole: bool) -> SearchData:
    """Smooth the examples, and thin them unless they must stay `whole`."""
    rng = host_generator(key)
    fitted = smoothed(Examples(examples.inputs, examples.weights - examples.held_out, 0 * examples.held_out))
    quick = fitted if whole else thinned(fitted, rng)
    # Many distinct inputs make each step slow, and mean few shots of each, which a long search would only overfit.
    return SearchData(smoothed(examples), fitted, quick, effort * min(1, (256 / len(quick.weights)) ** 0.5), rng)
