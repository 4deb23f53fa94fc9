"""What makes a peak a transition and not a crossover: a jump, or signs of a diverging correlation length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ._information import Information, jackknife_error
from ._patterns import Patterns
from ._peaks import Peak

# A jump: the states move at least four times as far, and as fast, as in either neighbouring cell. Squared, that is:
_JUMP_RATIO = 16.0
_SMALLEST_JUMP = 0.1  # in χ² distance over the window; a change in a detector's calibration stays below this

# Growth, in standard errors. At 1000 shots it is only 2 to 4 at a true critical point, so it can stand alone from 3,
# and from 1 with the support of memory, which is measured far more precisely.
_GROWTH_ALONE, _GROWTH_WITH_MEMORY = 3.0, 1.0
_LEAST_GROWTH = 0.05  # relative; exact crossovers stay within 2% of zero or fall
_SETTLED = 0.5  # away from the peak, the share of the long window's information that the short one must have

# Memory is the information, in nats, that a window's far sites have about its last bit beyond its two nearest sites.
# Critical Ising-like chains have 0.012 to 0.04. An Ising chain tilted by 0.1 has 0.004, and a Markov chain none.
_NEAREST_SITES = 2
_CRITICAL_MEMORY = 0.006
_MEMORY_ONSET = 3.0  # how much less there must be somewhere else: an ordered phase has memory throughout
_CORRELATED = 4.0  # standard errors of the connected correlations, of which a peak has a dozen


class Evidence(NamedTuple):
    """Whether a peak is a transition, and why or why not."""

    is_transition: bool
    sentence: str


def jumps(found: Information, cell: int) -> bool:
    """Whether the states jump within a cell, as at a first-order transition."""
    rates = found.per_site[:, cell - 1 : cell + 2]
    distances = rates * np.diff(found.params)[cell - 1 : cell + 2] ** 2
    if distances[0, 1] * found.estimates.shape[-1] < _SMALLEST_JUMP:
        return False
    return all(np.all(x[0, 1] > _JUMP_RATIO * (x[0].clip(0) + found.error(x))[[0, 2]]) for x in (rates, distances))


def criticality(found: Information, peak: Peak, patterns: Sequence[Patterns]) -> Evidence:
    """Whether the information keeps growing with the window at a peak, on top of correlations of long range."""
    length = found.estimates.shape[-1]
    if (short := _settled_length(found)) > length - 2:
        return Evidence(False, f"windows of {length} sites are too short to show whether it is critical")
    # Growth is concentrated at the top of the peak, so its flanks count for less.
    added = np.einsum("rscn,c->rn", found.estimates[:, :, peak.cells], found.per_site[0, peak.cells] ** 2)
    gain = added[:, short + 1 :].mean(axis=1) - added[:, short - 1]
    reference = max(added[0, short - 1], added[0].mean() / 2)
    growth, error = gain[0] / reference, float(found.error(gain)) / reference
    amount = f"{growth:+.0%}" + (f" ± {error:.0%}" if error > 0.005 else "")
    compared = f"the information that a further site adds changes by {amount} from {short} sites to {length}"

    values = np.arange(peak.cells[0], peak.cells[-1] + 2)
    has_memory = any(_memory_sets_in(each, values) for each in patterns)
    needed = _GROWTH_WITH_MEMORY if has_memory else _GROWTH_ALONE
    if growth < max(needed * error, _LEAST_GROWTH):
        return Evidence(False, f"{compared}, where a critical point would show a clear rise")
    if max(each.correlated[values].max() for each in patterns) < _CORRELATED:
        return Evidence(False, "distant sites are not correlated there, as they would be at a critical point")
    support = ", and correlations reach across the window" if has_memory else ""
    return Evidence(True, f"{compared}{support}, as at a critical point")


def _settled_length(found: Information) -> int:
    """The shortest window, from 2 sites on, that has most of the information away from any peak.

    Up to there the information grows merely because the interactions have that range.
    """
    signal = found.per_site[0]
    away = (signal < signal.max() / 2) * np.diff(found.params) ** 2
    added = np.einsum("rscn,c->rn", found.estimates, away)
    excess = added - _SETTLED * added[:, -2:].mean(axis=1, keepdims=True)
    enough = excess[0] + 2 * found.error(excess) >= 0
    return next((sites for sites in range(2, len(enough)) if enough[sites - 1]), len(enough))


def _memory_sets_in(patterns: Patterns, values: np.ndarray) -> bool:
    if patterns.length < _NEAREST_SITES + 3:
        return False
    replicates = _memory(patterns.replicates().clip(0))
    memory, error = replicates[0], jackknife_error(replicates)
    if blocks := len(replicates) - 1:  # the jackknife also removes the bias of an entropy from finite counts
        memory = blocks * memory - (blocks - 1) * replicates[1:].mean(axis=0)
    at_peak = (memory - error)[values].max()
    return bool(at_peak > max(_CRITICAL_MEMORY, _MEMORY_ONSET * (memory + error).min()))


def _memory(counts: Float[np.ndarray, "replicates values *symbols"]) -> Float[np.ndarray, "replicates values"]:
    """The conditional mutual information of the last bit and the far sites, given the nearest."""

    def entropy_given(sites: int) -> np.ndarray:
        table = counts.reshape(*counts.shape[:2], -1, counts.shape[-1] ** (sites + 1) // 2, 2).sum(axis=2)
        chances = table / table.sum(axis=-1, keepdims=True).clip(1e-300)
        return -np.sum(table * np.log(chances.clip(1e-300)), axis=(2, 3)) / table.sum(axis=(2, 3)).clip(1e-300)

    return entropy_given(_NEAREST_SITES) - entropy_given(counts.ndim - 3)
