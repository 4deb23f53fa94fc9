"""Operations on shot tables. Each returns new tables and leaves its arguments alone."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import Int64, UInt8

from tndisc.lattice import Lattice

from ._table import BASIS_LETTERS, Shots, factorize, lost_sites

Box = Mapping[str, float | Sequence[float]]
Region = Sequence[float] | Box | Sequence[Box]


def concatenate(tables: Iterable[Shots]) -> Shots:
    """Join tables of equal width. Where only some have labels or params, the others get "" and NaN."""
    tables = list(tables)
    if not tables:
        raise ValueError("there are no shot tables to join")
    if len(widths := sorted({table.sites for table in tables})) > 1:
        raise ValueError(f"cannot join shots of {widths[0]} and {widths[-1]} sites; cut them to the same length")
    if len(tables) == 1:
        return tables[0]
    if len(shapes := sorted({str(table.lattice) for table in tables})) > 1:
        raise ValueError(f"cannot join shots of the shapes {shapes[0]} and {shapes[-1]}")
    if len({table.lattice for table in tables}) > 1:
        raise ValueError("cannot join shots of lattices whose diagonals differ")
    order = max((table.param_names for table in tables), key=len)
    tables = [_with_params_in_order(table, order) for table in tables]
    named = {table.param_names if table.points.shape[1] > 1 else () for table in tables if table.params is not None}
    if len(named) > 1:
        listed = " and ".join(sorted(f"({', '.join(names) or 'param'})" for names in named))
        raise ValueError(f"cannot join shots whose parameters differ: {listed}")
    names = {table.param_names for table in tables} - {()}

    def join(columns: list[np.ndarray | None], blank: str | float) -> np.ndarray | None:
        if all(column is None for column in columns):
            return None
        pairs, more = zip(tables, columns, strict=True), next(c for c in columns if c is not None).shape[1:]
        return np.concatenate([np.full((len(table.bits), *more), blank) if c is None else c for table, c in pairs])

    lost = None if all(table.lost is None for table in tables) else np.concatenate([lost_sites(t) for t in tables])
    return Shots(
        np.concatenate([table.bits for table in tables]),
        np.concatenate([table.bases for table in tables]),
        np.concatenate([table.counts for table in tables]),
        join([table.labels for table in tables], ""),
        join([table.params for table in tables], np.nan),
        sum(table.dropped for table in tables),
        tuple(dict.fromkeys(note for table in tables for note in table.notes)),
        lost,
        tables[0].lattice,
        max(table.levels for table in tables),
        names.pop() if len(names) == 1 else (),
    )


def _with_params_in_order(shots: Shots, names: tuple[str, ...]) -> Shots:
    if shots.params is None or shots.param_names == names or sorted(shots.param_names) != sorted(names):
        return shots
    return replace(shots, params=shots.params[:, [shots.param_names.index(name) for name in names]], param_names=names)


def distinct(shots: Shots) -> Shots:
    """Merge equal rows, summing their counts.

    The rows come sorted by label, param and outcome, so that equal multisets of shots give equal tables.
    """
    if not shots.counts.all():
        shots = shots.take(shots.counts > 0)
    digits = shots.symbols
    first, group = group_rows(shots, digits if shots.lost is None else np.hstack([digits, shots.lost]))
    counts = np.bincount(group, weights=shots.counts, minlength=len(first))
    return replace(shots.take(first), counts=counts.astype(np.int64))


def group_rows(
    shots: Shots, digits: UInt8[np.ndarray, "rows width"]
) -> tuple[Int64[np.ndarray, " groups"], Int64[np.ndarray, " rows"]]:
    """Group rows by label, param and `digits` (symbols or less), in that order: a row of each group, and each row's."""
    (rows, width), base = digits.shape, 3 * shots.levels
    if base**width * max(rows, 1) < 2**62:
        key, size = np.zeros(rows, np.int64), base**width
        for column in digits.T:
            key *= base
            key += column
    else:
        names, key = np.unique(np.ascontiguousarray(digits).view(f"V{width}").ravel(), return_inverse=True)
        size = len(names)
    for column in (*shots.points.T[::-1], shots.labels):
        if column is not None:
            names, codes = factorize(column)
            key, size = _ranks(codes * size + key, len(names) * size)
    key, size = _ranks(key, size)
    member = np.empty(size, np.int64)
    member[key] = np.arange(rows)
    return member, key


def _ranks(key: Int64[np.ndarray, " rows"], size: int) -> tuple[Int64[np.ndarray, " rows"], int]:
    """Renumber keys below `size` from 0 without gaps, keeping their order. Few possible keys need no sort."""
    if size > 4 * len(key):
        names, ranks = np.unique(key, return_inverse=True)
        return ranks, len(names)
    present = np.zeros(size, bool)
    present[key] = True
    return (np.cumsum(present) - 1)[key], int(present.sum())


def take_sites(shots: Shots, index: Int64[np.ndarray, "windows sites"]) -> Shots:
    """Each of the n rows of `index` as a shot of a chain. Row r becomes rows r·n … r·n + n - 1."""
    count, length = index.shape

    def cut(array: np.ndarray) -> np.ndarray:
        return array.take(index, axis=1).reshape(-1, length)

    def repeat(column: np.ndarray | None) -> np.ndarray | None:
        return None if column is None else np.repeat(column, count, axis=0)

    return replace(
        shots,
        bits=cut(shots.bits),
        bases=cut(shots.bases),
        counts=np.repeat(shots.counts, count),
        labels=repeat(shots.labels),
        params=repeat(shots.params),
        lost=None if shots.lost is None else cut(shots.lost),
        lattice=Lattice(1, length),
    )


def spin_flip(shots: Shots, axis: str = "x") -> Shots:
    """Append each shot's image under the Pauli `axis` on every site, to restore a broken Z2 symmetry.

    Outcomes in the two other bases flip; those measured along `axis` stay.
    """
    if axis not in tuple(BASIS_LETTERS):
        raise ValueError(f"the axis of a spin flip must be x, y or z, not {axis!r}")
    if shots.levels > 2:
        raise ValueError(f"a spin flip needs sites of two levels, not {shots.levels}")
    flipped = shots.bits ^ (shots.bases != BASIS_LETTERS.index(axis))
    return concatenate([shots, replace(shots, bits=flipped, dropped=0)])


def without_lost(shots: Shots) -> Shots:
    """Drop the shots that have a lost site, and count them in `dropped`, as `read` does without `keep_lost`."""
    if shots.lost is None:
        return shots
    damaged = shots.lost.any(axis=1)
    return replace(shots.take(~damaged), lost=None, dropped=shots.dropped + int(shots.counts[damaged].sum()))


def map_levels(shots: Shots, levels: Sequence[int] | Mapping[int, int]) -> Shots:
    """Replace each outcome k by `levels[k]`: [0, 1, 1] turns three levels into empty and occupied, for `train`."""
    levels = dict(levels) if isinstance(levels, Mapping) else dict(enumerate(levels))
    new = np.array([levels.get(outcome, -1) for outcome in range(shots.levels)], np.int16)[shots.bits]
    new[lost_sites(shots)] = 0
    if (new < 0).any():
        raise ValueError(f"the level map gives no level for the outcome {shots.bits[new < 0][0]}")
    return replace(shots, bits=new, levels=max(1, *levels.values()) + 1)


def label_by_param(shots: Shots, ranges: Mapping[str, Region]) -> Shots:
    """Replace the labels: a shot gets the label whose range (low, high), ends included, holds its param, or else "".

    For named parameters a label takes a box, which gives a range or a value for some of them, or a list of boxes.

    >>> label_by_param(shots, {"fast": (0, 0.2), "slow": (2.2, float("inf"))})  # doctest: +SKIP
    >>> label_by_param(plane, {"SPT": {"h": (0, 0.5), "j": 0}, "PM": [{"h": 2}, {"h": 3}]})  # doctest: +SKIP
    """
    if np.isnan(shots.points).all():
        raise ValueError("cannot label by ranges of param, because the shots have no param")
    first, point = group_rows(replace(shots, labels=None), shots.bits[:, :0])
    columns = dict(zip(shots.param_names or ["param"], shots.points[first].T, strict=True))
    names = ["", *ranges]
    codes = np.zeros(len(first), int)
    for code, (name, region) in enumerate(ranges.items(), start=1):
        inside = np.zeros(len(first), bool)
        for box in _boxes(region, list(columns)):
            inside |= np.all([_within(columns[key], ends, name) for key, ends in box.items()], axis=0)
        if (clash := np.flatnonzero(inside & (codes > 0))).size:
            where = ", ".join(f"{column[clash[0]]:g}" for column in columns.values())
            raise ValueError(f"param {where} lies in the ranges of both {names[codes[clash[0]]]!r} and {name!r}")
        codes[inside] = code
    return replace(shots, labels=np.array(names)[codes[point]])


def _boxes(region: Region, parameters: list[str]) -> list[Box]:
    boxes: list[Any] = [region] if isinstance(region, Mapping) else list(region)
    if not all(isinstance(box, Mapping) for box in boxes):
        if len(parameters) > 1:
            raise ValueError(
                f"the shots have the parameters {', '.join(parameters)}; say which one a range is of, as in "
                f"--label-range LABEL={parameters[0]}=0:1,{parameters[1]}=: "
                f"(manifest: LABEL = {{ {parameters[0]} = [0, 1] }})"
            )
        return [{parameters[0]: boxes}]
    for key in {key for box in boxes for key in box} - set(parameters):
        raise ValueError(f"a label's range is of {key!r}, but the shots have only {', '.join(parameters)}")
    return boxes


def _within(params: np.ndarray, ends: float | Sequence[float], label: str) -> np.ndarray:
    low, high = np.broadcast_to(ends, 2)
    if not low <= high:
        raise ValueError(f"the range of {label!r} must run from low to high, not from {low:g} to {high:g}")
    # A scan's 0.30000000000000004 is meant to lie in a range that ends at 0.3.
    return (params >= low - 1e-12 * abs(low)) & (params <= high + 1e-12 * abs(high))
