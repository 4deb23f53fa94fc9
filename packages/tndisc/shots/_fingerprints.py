"""Recognising shots that have been used before, without keeping them.

Shots have no identity: two runs can give the same bits. So it is whole groups that are recognised, each the shots of
one label and param in one basis, by the hashes of their rows and how often each occurs.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int64, UInt64

from ._operations import concatenate, group_rows
from ._table import Shots, lost_sites

_MIXED = 3  # in place of a basis code, for rows that have several
_NO_CHANCE = 10.0  # the number of rows that would be new in a fresh sample: e^-10 is the chance that none is


@dataclass(frozen=True, eq=False)
class Fingerprints:
    """Hashes of the rows of a table, and how many of each were used. `fingerprints` makes them.

    Attributes:
        groups: The group of each distinct row, in ascending order.
        hashes: Its hash, ascending within a group.
        totals, used: How often it occurs in the table, and how many of those were used.
        params, bases: Each group's param (NaN unless there is just one), and its basis code (or 3 for mixed bases).
    """

    groups: Int64[np.ndarray, " distinct"]
    hashes: UInt64[np.ndarray, " distinct"]
    totals: Int64[np.ndarray, " distinct"]
    used: Int64[np.ndarray, " distinct"]
    params: Float[np.ndarray, " groups"]
    bases: Int64[np.ndarray, " groups"]

    def __post_init__(self) -> None:
        rows = {np.shape(column) for column in (self.groups, self.hashes, self.totals, self.used)}
        if rows != {(np.size(self.groups),)} or np.shape(self.params) != np.shape(self.bases):
            raise ValueError("the arrays of the shots' fingerprints differ in length")


class _Tally(NamedTuple):
    hashes: UInt64[np.ndarray, " distinct"]
    counts: Int64[np.ndarray, " distinct"]

    def count_of(self, hashes: UInt64[np.ndarray, " others"]) -> Int64[np.ndarray, " others"]:
        at = np.searchsorted(self.hashes, hashes).clip(max=len(self.hashes) - 1)
        return np.where(self.hashes[at] == hashes, self.counts[at], 0)

    def contains(self, other: "_Tally") -> bool:
        return bool(np.all(self.count_of(other.hashes) >= other.counts))

    def new_rows_in(self, other: "_Tally") -> float:
        """How many of `other`'s shots would be unlike any of these, were they fresh (the Good-Turing estimate)."""
        return float(np.sum(self.counts == 1) / self.counts.sum() * other.counts.sum())


def _tally(hashes: UInt64[np.ndarray, " rows"], counts: Int64[np.ndarray, " rows"]) -> _Tally:
    distinct, which = np.unique(hashes, return_inverse=True)
    return _Tally(distinct, np.bincount(which, counts).astype(np.int64))


def _row_hashes(shots: Shots) -> UInt64[np.ndarray, " rows"]:
    """FNV-1a of each site's basis and outcome. Models store these, so the function must never change."""
    hashes = np.full(len(shots.bits), 0xCBF29CE484222325, np.uint64)
    for column in np.where(lost_sites(shots), np.uint8(3 * shots.levels), shots.symbols).T:
        hashes ^= column
        hashes *= np.uint64(0x100000001B3)
    return hashes


def _groups(shots: Shots) -> list[tuple[float, int, Int64[np.ndarray, " members"]]]:
    """The param, basis and rows of each group."""
    basis = np.where((shots.bases == shots.bases[:, :1]).all(axis=1), shots.bases[:, 0], np.uint8(_MIXED))
    _, group = group_rows(shots, basis[:, None])
    order = np.argsort(group, kind="stable")
    order = order[shots.counts[order] > 0]
    members = np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(order) else []
    params = shots.points[:, 0] if shots.points.shape[1] == 1 else np.full(len(basis), np.nan)
    return [(params[rows[0]], basis[rows[0]], rows) for rows in members]


def fingerprints(used: Shots, unused: Shots) -> Fingerprints:
    """What `without_used` needs to find the `used` part of a table again, such as its training split."""
    table = concatenate([used, unused])
    hashes, spent = _row_hashes(table), table.counts * (np.arange(len(table.bits)) < len(used.bits))
    params, bases, members = zip(*_groups(table), strict=True)
    totals = [_tally(hashes[rows], table.counts[rows]) for rows in members]
    return Fingerprints(
        groups=np.repeat(np.arange(len(members)), [len(tally.hashes) for tally in totals]),
        hashes=np.concatenate([tally.hashes for tally in totals]),
        totals=np.concatenate([tally.counts for tally in totals]),
        used=np.concatenate([_tally(hashes[rows], spent[rows]).counts for rows in members]),
        params=np.array(params, float),
        bases=np.array(bases, np.int64),
    )


def without_used(shots: Shots, known: Fingerprints) -> Shots:
    """The shots, less those that the fingerprints mark as used. Labels play no part, and the order of rows is kept.

    A group is recognised if the shots at some param equal it; if they contain it, at its own param; or if one contains
    the other where the rows are too varied for that to be chance.
    """
    hashes, counts = _row_hashes(shots), shots.counts.copy()
    present = [(*group, _tally(hashes[group[2]], counts[group[2]])) for group in _groups(replace(shots, labels=None))]
    edges = np.searchsorted(known.groups, np.arange(len(known.params) + 1))
    for param, basis, start, stop in zip(known.params, known.bases, edges[:-1], edges[1:], strict=True):
        old = _Tally(known.hashes[start:stop], known.totals[start:stop])
        for other_param, _, rows, new in sorted((g for g in present if g[1] == basis), key=lambda g: g[0] != param):
            if _are_the_same_shots(old, new, same_param=other_param == param):
                # Were the first of equal shots always taken, common outcomes would be left at the end, like a drift.
                rows = np.random.default_rng(0).permutation(rows)
                counts[rows] -= _first_of_each(hashes[rows], counts[rows], old._replace(counts=known.used[start:stop]))
                break
    return replace(shots, counts=counts).take(counts > 0)


def _are_the_same_shots(old: _Tally, new: _Tally, *, same_param: bool) -> bool:
    if new.counts.sum() < old.counts.sum():
        return old.new_rows_in(new) > _NO_CHANCE and old.contains(new)
    plausible = same_param or new.counts.sum() == old.counts.sum() or new.new_rows_in(old) > _NO_CHANCE
    return plausible and new.contains(old)


def _first_of_each(
    hashes: UInt64[np.ndarray, " rows"], counts: Int64[np.ndarray, " rows"], wanted: _Tally
) -> Int64[np.ndarray, " rows"]:
    """How many shots to take from each row, to have the wanted number of each hash."""
    order = np.argsort(hashes, kind="stable")
    before = np.cumsum(counts[order]) - counts[order]
    before -= before[np.searchsorted(hashes[order], hashes[order])]
    taken = np.empty_like(counts)
    taken[order] = (wanted.count_of(hashes[order]) - before).clip(0, counts[order])
    return taken
