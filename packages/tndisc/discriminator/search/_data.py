"""What a search does to shots before it contracts them 20,000 times: it smooths their counts, and thins large data."""

from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Float, Int
from scipy.special import gammaln, xlogy

from .._inputs import Examples, ShotBatch, distinct_rows, merged, paulis_of, unpack
from ._segment import best_segments

# Data within these sizes is quick enough to search on: bond states carried through a site, and distinct inputs.
_QUICK_NODES, _QUICK_ROWS = 800, 4096
_SEGMENT_SITES = 6  # the fewest on which structures are sought, however slow that is
_PAULI_STATES = 6
_SPREADS = np.geomspace(1e-3, 1e2, 31)[:, None]  # the relative variances among which the likeliest is taken
_POOLED_COUNT = 10  # pairs rarer than this cannot show that their bonds differ, so they are not pooled
_COVERAGE = 0.95  # the share of the Markov chain's weight that must fall on seen rows, if they are to be smoothed


def _shrunk(counts: Float[np.ndarray, " rows"], expected: Float[np.ndarray, " rows"]) -> Float[np.ndarray, " rows"]:
    """The posterior mean of Poisson rates that scatter around `expected`, with the likeliest relative variance."""
    shape, mean = 1 / _SPREADS, _SPREADS * expected
    likelihood = gammaln(counts + shape) - gammaln(shape) + xlogy(counts, mean) - (counts + shape) * np.log1p(mean)
    spread = _SPREADS[np.argmax(likelihood.sum(axis=1))]
    return expected * (1 + spread * counts) / (1 + spread * expected)


def _markov_counts(symbols: Int[np.ndarray, "rows sites"], counts: Float[np.ndarray, " rows"]) -> np.ndarray:
    """The counts expected if each site depended on its left neighbour alone.

    The bonds of a chain are often alike, so each one's counts of pairs are shrunk towards the mean over the bonds.
    """
    pairs = symbols[:, :-1] * _PAULI_STATES + symbols[:, 1:]
    tables = np.stack([np.bincount(bond, counts, _PAULI_STATES**2) for bond in pairs.T])
    mean = np.broadcast_to(tables.mean(axis=0), tables.shape)
    pooled = mean >= _POOLED_COUNT
    tables[pooled] = _shrunk(tables[pooled], mean[pooled])
    tables = tables.reshape(-1, _PAULI_STATES, _PAULI_STATES)
    lefts = tables.sum(axis=2)
    steps = (tables / lefts[..., None].clip(1e-300)).reshape(len(tables), -1)
    first = counts.sum() * lefts[0] / lefts[0].sum()
    return first[symbols[:, 0]] * np.prod(steps[np.arange(len(steps)), pairs], axis=1)


def smoothed(examples: Examples) -> Examples:
    """The examples with their shot noise damped, by shrinking each class's counts towards a Markov chain.

    Smoothing stops the search from misclassifying outcomes that are rare in this sample only by chance.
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
        if expected.sum() > _COVERAGE * column.sum():
            column[rows] = _shrunk(column[rows], expected)
    return Examples(examples.inputs, weights, examples.held_out)


def _is_quick(examples: Examples) -> bool:
    if not isinstance(batch := examples.inputs, ShotBatch):
        return True
    return (batch.left.size + batch.right.size) // paulis_of(batch) <= _QUICK_NODES and batch.rows <= _QUICK_ROWS


def _sampled(bloch: Float[np.ndarray, "rows sites paulis"], weights: np.ndarray, rng: np.random.Generator) -> Examples:
    """Examples of these rows, or of a sample of their shots if too many are distinct."""
    if len(distinct_rows(bloch)[0]) > _QUICK_ROWS:
        weights = rng.multinomial(_QUICK_ROWS // weights.shape[1], (weights / weights.sum(axis=0)).T).T
    used = weights.any(axis=1)
    return merged(bloch[used], weights[used], 0 * weights[used])


def best_segment(examples: Examples, rng: np.random.Generator) -> tuple[Examples, int]:
    """The shots on the run of sites where the classes differ most, as long as it can be quick; and its first site."""
    bloch, weights = unpack(cast(ShotBatch, examples.inputs)), np.asarray(examples.weights)
    sample = _sampled(bloch, weights, rng)
    if examples.window <= _SEGMENT_SITES:
        return sample, 0
    segments = best_segments(unpack(cast(ShotBatch, sample.inputs)), np.asarray(sample.weights), _SEGMENT_SITES)
    shortest, *longer = [(_sampled(bloch[:, sites], weights, rng), sites.start) for sites in segments]
    return [shortest, *(each for each in longer if _is_quick(each[0]))][-1]


def pooled_segments(examples: Examples, period: int, rng: np.random.Generator) -> Examples:
    """The shots cut into short segments that each begin a period: what a shared circuit meets all along the window."""
    bloch, weights = unpack(cast(ShotBatch, examples.inputs)), np.asarray(examples.weights)
    length = min(max(_SEGMENT_SITES, 2 * period), examples.window)
    firsts = range(0, examples.window - length + 1, period * -(-length // period))
    pieces = np.concatenate([bloch[:, first : first + length] for first in firsts])
    return _sampled(pieces, np.tile(weights, (len(firsts), 1)), rng)


class SearchData(NamedTuple):
    """The examples of one search, with smoothed counts.

    Attributes:
        examples: All of them.
        fitted: Those outside the validation split.
        thinned: The part of `fitted` on which structures are sought: fewer sites, or fewer rows. `None` for all of it.
        first_site: Where in the window those sites begin.
    """

    examples: Examples
    fitted: Examples
    thinned: Examples | None
    first_site: int

    @property
    def searched(self) -> Examples:
        return self.fitted if self.thinned is None else self.thinned


def prepare(examples: Examples, rng: np.random.Generator, *, period: int | None, may_thin: bool) -> SearchData:
    """Smooth the examples, and thin them if they are slow to contract."""
    fitted = Examples(examples.inputs, examples.weights - examples.held_out, 0 * examples.held_out)
    if not may_thin or _is_quick(fitted):
        return SearchData(smoothed(examples), smoothed(fitted), None, 0)
    thinned, first_site = best_segment(fitted, rng) if period is None else (pooled_segments(fitted, period, rng), 0)
    return SearchData(smoothed(examples), smoothed(fitted), smoothed(thinned), first_site)
