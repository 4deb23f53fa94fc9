"""What a table holds, and what in it would mislead a classifier."""

import unicodedata
from typing import Any

import numpy as np
from jaxtyping import Int64

from ._correlation import correlated_groups
from ._geometry import geometry_warnings
from ._operations import group_rows
from ._sites import site_warnings
from ._table import BASIS_LETTERS, Shots, basis_text, factorize, lost_sites, without_empty_rows

_MAX_LISTED_BASES = 32
_IMBALANCE = 2.0
_POLARISED = 0.8

Correlated = tuple[Int64[np.ndarray, " members"], float]  # the rows of a group, and their correlation time


def summarize(shots: Shots) -> dict[str, Any]:
    """The totals, the groups and the warnings, ready for JSON.

    A group is one label, param and basis, with its number of shots and its mean bit at each site. A missing label or
    param is None. Where the table has more than 32 mixed bases, they are pooled under the name "random".

    Where they apply there are also `shape` and `diagonal`, `levels`, and for several parameters `param_names` and
    each group's `params`.
    """
    described, group = group_shots(shots)
    totals = np.bincount(group, shots.counts, len(described))

    def sum_by_group(flags: np.ndarray) -> np.ndarray:
        return np.stack([np.bincount(group, shots.counts * column, len(described)) for column in flags.T], axis=1)

    measured = totals[:, None] if shots.lost is None else sum_by_group(~shots.lost)
    means = sum_by_group(shots.bits) / np.maximum(measured, 1)
    return {
        "shots": shots.total,
        "sites": shots.sites,
        **({"shape": list(shots.lattice.shape), "diagonal": shots.lattice.diagonal} if shots.lattice.rows > 1 else {}),
        **({"levels": shots.levels} if shots.levels > 2 else {}),
        **({"param_names": list(shots.param_names)} if shots.points.shape[1] > 1 else {}),
        "dropped": shots.dropped,
        "groups": [
            {**description, "shots": int(total), "mean_bit": row.tolist()}
            for description, total, row in zip(described, totals, means, strict=True)
            if total
        ],
        "warnings": data_warnings(shots),
    }


def group_shots(shots: Shots) -> tuple[list[dict[str, Any]], Int64[np.ndarray, " rows"]]:
    """The label, param and basis of each group of `summarize`, and the group of each row."""
    names, basis = _named_bases(shots)
    members, group = group_rows(shots, np.stack([basis // 6, basis % 6], axis=1).astype(np.uint8))
    if shots.params is not None:  # a scan reads best in the order of its param
        order = np.lexsort(shots.points[members].T[::-1])
        members, group = members[order], np.argsort(order)[group]

    def describe(row: int) -> dict[str, Any]:
        point = [None if np.isnan(value) else value for value in shots.points[row].tolist()]
        return {
            "label": None if shots.labels is None else str(shots.labels[row]) or None,
            "param": point[0] if len(point) == 1 else None,
            **({"params": dict(zip(shots.param_names, point, strict=True))} if len(point) > 1 else {}),
            "basis": names[basis[row]],
        }

    return [describe(row) for row in members.tolist()], group


def _named_bases(shots: Shots) -> tuple[list[str], Int64[np.ndarray, " rows"]]:
    """At most 35 names of bases, and each row's place among them."""
    members, basis = group_rows(Shots(shots.bits, shots.bases, shots.counts, levels=shots.levels), shots.bases)
    uniform = (shots.bases[members] == shots.bases[members, :1]).all(axis=1)
    if (~uniform).sum() <= _MAX_LISTED_BASES:
        return [basis_text(shots.bases[row]) for row in members], basis
    # Random bases are sometimes uniform by chance; only one that stands far out was measured on purpose.
    totals = np.bincount(basis, shots.counts)
    listed = np.flatnonzero(uniform & (totals > 10 + 3 * totals[~uniform].mean()))
    place = np.full(len(members), len(listed))
    place[listed] = np.arange(len(listed))
    return [*(basis_text(shots.bases[members[index]]) for index in listed), "random"], place[basis]


def reading_warnings(shots: Shots, correlated: list[Correlated] | None = None) -> list[str]:
    """The reader's notes, signs of misread files, and faulty sites. `correlated` is `correlated_groups`, if known."""
    warnings = list(shots.notes)
    if shots.dropped > shots.total:
        warnings.append(f"More shots were dropped ({shots.dropped:,}) than kept ({shots.total:,}).")
    shots = without_empty_rows(shots)
    correlated = correlated_groups(shots) if correlated is None else correlated
    return warnings + geometry_warnings(shots, [rows for rows, _ in correlated]) + site_warnings(shots)


def data_warnings(shots: Shots) -> list[str]:
    """The reader's notes, signs of misread sites, and whatever lets a classifier score without learning the phases."""
    correlated = correlated_groups(shots := without_empty_rows(shots))
    warnings = reading_warnings(shots, correlated) + _serial_correlation(correlated)
    if shots.labels is None or len(shots.classes) < 2:
        return warnings
    shots = shots.take(shots.labels != "")
    assert shots.labels is not None
    names, label = factorize(shots.labels)
    classes = names.tolist()
    bases, basis = _named_bases(shots)
    table = np.zeros((len(classes), len(bases)), np.int64)
    np.add.at(table, (label, basis), shots.counts)
    return [
        *warnings,
        *_look_alike(classes),
        *_imbalance(classes, table.sum(axis=1)),
        *_telling_bases(classes, bases, table),
        *(_broken_symmetry(shots, classes, label) if shots.levels == 2 else []),
    ]


def _serial_correlation(groups: list[Correlated]) -> list[str]:
    if not groups:
        return []
    total = sum(len(rows) for rows, _ in groups)
    effective = sum(len(rows) / time for rows, time in groups)
    where = f" in {len(groups):,} groups" * (len(groups) > 1)
    return [
        f"Successive shots are correlated{where}, as in a Monte Carlo run or under drift: for the slowest observable, "
        f"{total:,} shots have an effective number of about {effective:,.0f} independent ones. Keep the rows in order, "
        "so that tndisc can hold out whole blocks and widen its errors."
    ]


def _look_alike(classes: list[str]) -> list[str]:
    seen: dict[str, str] = {}
    return [
        f"The labels {first!r} and {name!r} look alike but count as two classes."
        for name in classes
        if (first := seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)) != name
    ]


def _imbalance(classes: list[str], totals: Int64[np.ndarray, " classes"]) -> list[str]:
    most, least = totals.argmax(), totals.argmin()
    if totals[most] < _IMBALANCE * totals[least]:
        return []
    return [f"Class imbalance: {classes[most]!r} has {totals[most]:,} shots and {classes[least]!r} {totals[least]:,}."]


def _telling_bases(classes: list[str], bases: list[str], table: Int64[np.ndarray, "classes bases"]) -> list[str]:
    warnings = []
    for basis, totals in zip(bases, table.T, strict=True):
        present = np.flatnonzero(totals)
        # A rare basis can miss a class by chance.
        if len(present) < len(classes) and (len(bases) <= 4 or totals.sum() >= 10):
            where = f"only one class, {classes[present[0]]!r}" if len(present) == 1 else "only some classes"
            warnings.append(f"Basis {basis} occurs in {where}, so a model can learn the basis instead of the phase.")
    return warnings


def _broken_symmetry(shots: Shots, classes: list[str], label: Int64[np.ndarray, " rows"]) -> list[str]:
    measured, spin = np.zeros((2, len(classes), shots.sites))
    for site in range(shots.sites):
        weights = shots.counts * (shots.bases[:, site] == BASIS_LETTERS.index("z")) * ~lost_sites(shots)[:, site]
        measured[:, site] = np.bincount(label, weights, len(classes))
        spin[:, site] = np.bincount(label, weights * (1.0 - 2.0 * shots.bits[:, site]), len(classes))
    polarised = (measured.min(axis=1) >= 20) & (np.abs(spin).sum(axis=1) > _POLARISED * measured.sum(axis=1))
    return [
        f"The z shots of {classes[index]!r} nearly all show one pattern. If that is a broken spin-flip symmetry, a "
        "model will not know the flipped pattern: train with --spin-flip."
        for index in np.flatnonzero(polarised)
    ]
