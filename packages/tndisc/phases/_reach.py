"""How far the correlations of a scan reach, and how far its shots can test that."""

import numpy as np
from jaxtyping import Bool

from ._blocks import errors_needed, jackknife_error
from ._correlations import DISTANCES, Correlations
from ._patterns import Patterns
from ._results import CorrelationLength
from ._thresholds import Thresholds

STRONG = 0.1  # a correlation below this is no order: an ordered phase has m², and 1000 shots resolve 0.03
_POOLED_SHOTS = 1000  # values of a fine grid are pooled until they have so many
_FEWEST_POOLS = 16

Values = list[int] | np.ndarray  # some of the scan's values, by their indices or as a mask


def longest_distance(patterns: Patterns, axis: int, thresholds: Thresholds) -> int:
    """The longest distance to test along the rows (0) or the columns (1); 0 if the sample is too narrow for any."""
    found = patterns._correlations
    size = found.lattice.shape[1 - axis]
    if size <= 4:
        return 0
    sample = patterns.sites if np.isinf(patterns.shots).all() else size  # an exact state goes on beyond its window
    room = min(sample / 2, size - 1, thresholds.distance)
    if min(found.lattice.shape) < thresholds.distance and _is_ring(found, axis):
        room = min(room, size / 4)  # beyond that, the way back round the ring bends even a plain exponential
    return max(r for r in DISTANCES if r <= max(room, 4))


def longest_string(patterns: Patterns, thresholds: Thresholds) -> int:
    """The same for strings, which need a longer chain: the parity of nearly all its sites is often conserved."""
    reach = longest_distance(patterns, 0, thresholds)
    return reach if patterns._correlations.lattice.rows == 1 and reach > 4 else 0


def _is_ring(found: Correlations, axis: int) -> bool:
    """Whether the two ends are more correlated than sites half the length apart."""
    half = max(r for r in DISTANCES if r <= found.lattice.shape[1 - axis] / 2)
    excess = (found.connected[:, :, axis, -1] - found.connected[:, :, axis, DISTANCES.index(half)]).sum(axis=1)
    return bool(excess[0] > max(errors_needed(0.01, excess) * jackknife_error(excess), STRONG**2))


def well_filled(patterns: Patterns) -> Patterns:
    """The finest pools that have enough shots."""
    filled = int(len(patterns.params) * min(np.median(patterns.shots) / _POOLED_SHOTS, 1))
    return pooled(patterns, max(filled, _FEWEST_POOLS))


def pooled(patterns: Patterns, fewest: int = _FEWEST_POOLS) -> Patterns:
    """Neighbouring values of shots taken together, in at least so many pools."""
    values = len(patterns.params)
    is_noisy = np.isfinite(patterns.shots).all()
    return patterns.pooled(np.arange(0, values, values // fewest)) if is_noisy and values >= 2 * fewest else patterns


def keeps_a_string(patterns: Patterns, values: Values, thresholds: Thresholds) -> bool:
    """Whether the strings of one sublattice keep half their strength at these values. A chain then keeps its phase."""
    if not (reach := longest_string(patterns, thresholds)):
        return False
    squares = patterns._correlations.strings[0, values, :, DISTANCES.index(reach)]
    return bool(np.any(squares.min(axis=0) > np.maximum(squares.max(axis=0) / 4, STRONG**2)))


def interacts(patterns: Patterns, values: Values, thresholds: Thresholds) -> bool:
    """Whether nearby sites are correlated at these values. Independent sites have no transition."""
    near = np.nansum(patterns._correlations.connected[:, values, :, :2], axis=(1, 2, 3))
    is_near = near[0] > errors_needed(thresholds.significance, near) * jackknife_error(near) + 1e-9
    return bool(is_near or (np.isfinite(patterns.shots).all() and reaches_further(patterns, values, thresholds)))


def reaches_further(patterns: Patterns, values: Values, thresholds: Thresholds) -> bool:
    """Whether sites that are three, four or five apart are correlated at any of these values."""
    scores = patterns.correlated[values]
    return bool(scores.max() >= errors_needed(thresholds.significance / (6 * len(scores)), patterns.counts))


def has_long_pairs(patterns: Patterns) -> Bool[np.ndarray, " values"]:
    """Where pairs of sites are strongly correlated across a window.

    Readout errors give such shots a long memory, even if the chain is classical. Only the pairs can judge them.
    """
    return np.nan_to_num(patterns._correlations.connected[0, :, :, DISTANCES.index(4)]).max(axis=1) > STRONG**2


def correlation_length(patterns: Patterns, thresholds: Thresholds) -> CorrelationLength | None:
    """ξ at each value, from the two longest distances at which the correlation is measured well."""
    patterns = well_filled(patterns)
    found = patterns._correlations
    axis, size = int(found.lattice.rows > found.lattice.columns), max(found.lattice.shape)
    distances = np.array([r for r in DISTANCES if r <= max(size / 2, longest_distance(patterns, axis, thresholds))])
    squares = found.connected[:, :, axis, : len(distances)]
    clear = squares[0] > errors_needed(thresholds.significance, squares) * jackknife_error(squares) + 1e-8
    if len(distances) < 3 or not np.any(usable := clear[:, 1:] & clear[:, :-1]):
        return None
    values = np.flatnonzero(usable.any(axis=1))
    near = usable.shape[1] - 1 - np.argmax(usable[values, ::-1], axis=1)
    logs = np.log(squares.clip(1e-300)) / 2
    rates = (logs[:, values, near] - logs[:, values, near + 1]) / distances[near]
    low, lengths, high = map(
        tuple, (1 / np.maximum(rates[0] + np.outer([1, 0, -1], jackknife_error(rates)), 1 / size)).tolist()
    )
    return CorrelationLength(patterns.setting, tuple(patterns.params[values].tolist()), lengths, low, high, size)
