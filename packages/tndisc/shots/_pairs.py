"""How strongly each pair of sites is correlated, over all the settings of a table."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from ._operations import group_rows
from ._table import Shots, lost_sites

MAX_PAIRED_SITES = 512  # of longer shots, only the first are looked at
_MAX_PRODUCTS = 2**31  # rows x sites x sites: about a tenth of a second
_MAX_ROWS = 2**17
_MAX_GROUPS = 64
_MIN_SHOTS = 10  # in half a group
_SURE_SIGN = 4.0  # standard errors


@dataclass(frozen=True)
class Pairs:
    """Correlations of all pairs of sites.

    Attributes:
        strength: The squared correlation coefficient within a group, less its bias, and averaged over groups and
            bases; in each of two independent halves of the shots.
        size: The root of the same mean with its bias left in, whose noise hardly depends on its value.
        sign: Whether two sites are mostly alike (1) or unlike (-1), a fixed pattern included; 0 if it is not clear.
    """

    strength: Float[np.ndarray, "2 sites sites"]
    size: Float[np.ndarray, "2 sites sites"]
    sign: Int[np.ndarray, "sites sites"]

    @cached_property
    def noise(self) -> Float[np.ndarray, "sites sites"]:
        """A draw of the error of one half's strength."""
        return (self.strength[0] - self.strength[1]) / np.sqrt(2)

    @cached_property
    def typical(self) -> float:
        """The median strength of a pair, which long-range order raises."""
        return float(np.median(self.strength.mean(axis=0)[np.triu_indices(len(self.sign), 1)]))


def pair_correlations(shots: Shots, correlated: list[Int[np.ndarray, " rows"]]) -> Pairs | None:
    """None if there are too few shots, or if some pair was never measured in one basis.

    `correlated` lists the groups of rows that are serially correlated, which are halved in time and not at random.
    """
    sites = min(shots.sites, MAX_PAIRED_SITES)
    generator = np.random.default_rng(0)
    first = generator.binomial(shots.counts, 0.5)
    for rows in correlated:
        first[rows] = np.arange(len(rows)) < len(rows) / 2
    squares, totals = np.zeros((2, 2, sites, sites))
    moments, terms = np.zeros((sites, sites)), np.zeros((2, 1, 1))
    for rows in _sampled_groups(shots, min(_MAX_ROWS, _MAX_PRODUCTS // sites**2), generator):
        for half, counts in enumerate((first[rows], shots.counts[rows] - first[rows])):
            part = replace(shots.take(rows), counts=counts).take(counts > 0)
            for basis in range(3):
                measured = ((part.bases == basis) & ~lost_sites(part))[:, :sites]
                if part.counts @ measured.any(axis=1) >= _MIN_SHOTS:
                    square, moment, total = _sums(part.bits[:, :sites], measured, part.counts)
                    squares[half] += square
                    totals[half] += total
                    terms[half] += 1
                    moments += moment
    if totals.min() < _MIN_SHOTS:
        return None
    sign = np.sign(moments) * (np.abs(moments) > _SURE_SIGN * np.sqrt(totals.sum(axis=0)))
    return Pairs((squares - terms) / totals, np.sqrt(squares / totals), sign.astype(np.int8))


def _sampled_groups(shots: Shots, budget: int, generator: np.random.Generator) -> list[Int[np.ndarray, " rows"]]:
    """The rows of each label and param; of many groups an even selection, and of many rows a random one."""
    _, group = group_rows(shots, shots.bits[:, :0])
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    members = members[:: -(-len(members) // _MAX_GROUPS)]
    share = budget // len(members)
    return [rows if len(rows) <= share else generator.choice(rows, share, replace=False) for rows in members]


def _sums(bits: np.ndarray, measured: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pair, of the n shots that measured both: n r²; n times the moment about the common mean; and n.

    Independent sites have n r² = 1 on average, and a site that never changes is given that value.
    """
    weights = counts.astype(np.float32)[:, None] * measured
    totals = weights.sum(axis=0, dtype=float)
    means = (weights * bits).sum(axis=0, dtype=float) / np.maximum(totals, 1)
    centred = (bits - means.astype(np.float32)) * measured
    products = ((weights * centred).T @ centred).astype(float)
    together = np.full_like(products, counts.sum()) if measured.all() else weights.T @ measured.astype(np.float32)
    variances = np.diag(products) / np.maximum(totals, 1)
    scale = np.outer(variances, variances) * together
    squares = np.divide(products**2, scale, out=np.ones_like(scale), where=scale > 0)
    offsets = means - np.average(means, weights=totals)
    spread = np.average(variances + offsets**2, weights=totals)
    return squares, (products + together * np.outer(offsets, offsets)) / (spread or 1), together
