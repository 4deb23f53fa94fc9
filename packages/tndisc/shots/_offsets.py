"""Orders that repeat every few sites. Which sublattice a run settles on is chance, so no model should learn it."""

from itertools import combinations

import numpy as np
from jaxtyping import Float

from ._operations import group_rows
from ._table import Shots, lost_sites

_PERIODS = (2, 3, 4, 5, 6)
_SIGNIFICANT = 5.0  # standard errors; many groups and periods are tried
_FAINTEST = 0.05  # a modulation of the mean spin (±1) below this is too weak for a model to lean on
_EXPLAINED = 0.5  # the share of the profile's variance that must repeat, which an edge or a defect does not reach
_NEARLY_AS_MUCH = 0.8  # a multiple of the period explains a little more by chance


def order_period(shots: Shots) -> int:
    """The period in sites with which the mean outcome repeats, along the rows and the columns; 1 if it does not.

    Serial correlation plays no part: a model learns whatever its sample shows. The period is 1 too if two
    classes are shifted copies of each other, since then the sublattice is what is to be learnt.
    """
    _, group = group_rows(shots, shots.bases[:, :0])
    group[np.bincount(group, shots.counts)[group] < _SIGNIFICANT**2] = -1  # too small to show anything alone: pooled
    order = np.argsort(group, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
    period = max(_period(*_profile(shots.take(rows), basis)) for rows in members for basis in range(3))
    return 1 if period > 1 and _classes_are_shifted_copies(shots, period) else period


def _profile(shots: Shots, basis: int) -> tuple[Float[np.ndarray, "rows columns"], float]:
    """The mean spin at each site in one basis, and a bound on its standard error: infinite if a site has no shots.

    More levels count as evenly spaced spins from +1 to -1.
    """
    measured = (shots.bases == basis) & ~lost_sites(shots)
    totals = np.einsum("r,rs->s", shots.counts, measured)
    if not totals.all():
        return np.zeros(shots.lattice.shape), np.inf
    means = np.einsum("r,rs->s", shots.counts, measured * shots.bits) / totals / (shots.levels - 1)
    return 1 - 2 * means.reshape(shots.lattice.shape), float(totals.min() ** -0.5)


def _sublattice_means(profile: Float[np.ndarray, "rows columns"], period: int) -> Float[np.ndarray, "down across"]:
    rows, columns = np.minimum(profile.shape, period)
    return np.array([[profile[row::period, column::period].mean() for column in range(columns)] for row in range(rows)])


def _period(profile: Float[np.ndarray, "rows columns"], error: float) -> int:
    wave, least = profile - profile.mean(), max(_FAINTEST, _SIGNIFICANT * error)
    if wave.std() < least:  # no part of it can be larger
        return 1

    def repeating_power(period: int) -> float:
        return float(np.square(_sublattice_means(wave, period)[tuple(np.indices(wave.shape) % period)]).mean())

    powers = {period: repeating_power(period) for period in _PERIODS if 2 * period <= max(wave.shape)}
    best = max(powers.values(), default=0.0)
    if np.sqrt(best) < least or best < _EXPLAINED * wave.var():
        return 1
    return min(period for period, power in powers.items() if power >= _NEARLY_AS_MUCH * best)


def _classes_are_shifted_copies(shots: Shots, period: int) -> bool:
    def sublattices(label: str, basis: int) -> tuple[np.ndarray, float]:
        profile, error = _profile(shots.take(shots.labels == label), basis)
        return _sublattice_means(profile, period), error

    for pair in combinations([[sublattices(label, basis) for basis in range(3)] for label in shots.classes], 2):
        shared = [(a, b, np.hypot(da, db)) for (a, da), (b, db) in zip(*pair, strict=True) if np.isfinite(da + db)]
        alike = [
            all(np.abs(np.roll(a, shift, (0, 1)) - b).max() < _SIGNIFICANT * error for a, b, error in shared)
            for shift in np.ndindex(min(period, shots.lattice.rows), period)
        ]
        if any(alike[1:]) and not alike[0]:
            return True
    return False
