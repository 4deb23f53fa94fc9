"""Serial correlation: shots that resemble those before them, as in Monte Carlo or on a drifting machine."""

import numpy as np
from jaxtyping import Bool, Float, Int64, UInt8
from numpy.typing import ArrayLike

from ._autocorrelation import autocorrelation_time
from ._operations import group_rows
from ._table import Shots

_FALSE_ALARM = 1e-4  # the chance that a table of independent shots is flagged, shared among its groups
_MIN_ROWS = 32  # fewer cannot reach significance
_PERIODS = (1, 2, 3, 4)  # in sites, of the density waves that are followed in time
_MAX_FIELDS = 4  # higher levels are rare where they are occupations, and like the first where they are Potts spins
# Of the steps from row to row, the share that go the same way (up or down in dictionary order) as the step before.
# It is a third for independent shots, about a half for local updates, and near 1 for sorted rows.
_SORTED_SHARE = 0.8
_MIN_STEPS = 12
_LONGEST_RUN = 10_000  # more equal rows on end are a count written out, wherever the same row recurs

Bits = UInt8[np.ndarray, "rows sites"]


def correlation_times(table: Shots, values: ArrayLike | None = None) -> Float[np.ndarray, " rows"]:
    """For each row, the factor by which serial correlation inflates the variance of a mean over its group.

    A group is the rows of one label, param and basis setting, in the table's order. `table.counts` divided by the
    factor is the effective number of shots. The factor is exactly 1 where no significant correlation or drift is
    found, and where the order carries no time: in a group with counts, or whose rows are sorted or collected by
    outcome. Measure whole shots, before `windows` or `distinct`.

    Args:
        table: The shots.
        values: One number a row, such as a model's response, whose factor is wanted. By default the factor is that of
            the slowest of the magnetisation, the density waves of periods 2 to 4, their squares and the bond energy.
    """
    series = None if values is None else np.asarray(values, float)
    if series is not None and (series.shape != table.counts.shape or not np.isfinite(series).all()):
        raise ValueError(f"values must be {len(table.counts):,} finite numbers, one a row; got shape {series.shape}")
    times = np.ones(len(table.bits))
    for rows, time in correlated_groups(table, series):
        times[rows] = time
    return times


def correlated_groups(
    table: Shots, values: Float[np.ndarray, " rows"] | None = None
) -> list[tuple[Int64[np.ndarray, " members"], float]]:
    """The rows, in order, and the correlation time of each group that is correlated."""
    _, group = group_rows(table, table.bases)
    sizes = np.bincount(group)
    tested = np.flatnonzero((sizes >= _MIN_ROWS) & (np.bincount(group, table.counts != 1) == 0))
    if not len(tested):
        return []
    order, ends = np.argsort(group, kind="stable"), np.cumsum(sizes)
    false_alarm = _FALSE_ALARM / len(tested)
    found = []
    for index in tested:
        rows = order[ends[index] - sizes[index] : ends[index]]
        bits = table.bits[rows]
        time = autocorrelation_time(_observables(bits, table) if values is None else values[None, rows], false_alarm)
        if time > 1 and not is_sorted(bits) and not _is_histogram(bits, table, false_alarm):
            found.append((rows, time))
    return found


def _observables(bits: Bits, table: Shots) -> Float[np.ndarray, "observables rows"]:
    """The amplitudes and the power of each density wave, and the number of domain walls, of some rows of the table."""
    sites = np.ascontiguousarray(bits.T).reshape(*table.lattice.shape, -1)
    walls = (sites[:, 1:] != sites[:, :-1]).sum(axis=(0, 1)) + (sites[1:] != sites[:-1]).sum(axis=(0, 1))
    series = [walls]
    # Of more than two levels, each has a density of its own.
    fields = [sites] if table.levels == 2 else [sites == level for level in range(min(table.levels, _MAX_FIELDS))]
    for period in _PERIODS:
        cell = list(np.ndindex(min(period, len(sites)), period))
        parts = [[field[row::period, column::period] for row, column in cell] for field in fields]
        spins = np.array([[p[..., 0].size - 2 * p.sum(axis=(0, 1), dtype=np.int32) for p in part] for part in parts])
        # Along the rows; on a lattice also down the columns and along both diagonals.
        for direction in [(0, 1), (1, 0), (1, 1), (1, -1)][: 1 if len(sites) == 1 or period == 1 else period + 1]:
            angles = 2 * np.pi * (np.array(cell) @ direction) / period
            waves = np.stack([np.cos(angles), np.sin(angles)][: 1 if period <= 2 else 2])
            # A wave that is absent must not show its rounding errors.
            amplitudes = (waves @ spins).round(9).reshape(-1, len(bits))
            series += [*amplitudes, np.square(amplitudes).sum(axis=0)]
    return np.stack(series)


def _changes(bits: Bits) -> Bool[np.ndarray, " steps"]:
    return (bits[1:] != bits[:-1]).any(axis=1)


def is_sorted(bits: Bits) -> bool:
    """Whether the rows come in long sorted runs, up or down, read from either end."""
    bits = bits[np.append(True, _changes(bits))]
    if len(bits) <= _MIN_STEPS:
        return False
    for digits in (bits, bits[:, ::-1]):
        first_difference = (digits[1:] != digits[:-1]).argmax(axis=1)
        rises = (digits[1:] > digits[:-1])[np.arange(len(digits) - 1), first_difference]
        if (rises[1:] == rises[:-1]).mean() > _SORTED_SHARE:
            return True
    return False


def _is_histogram(bits: Bits, table: Shots, false_alarm: float) -> bool:
    """Whether equal rows all stand together, as in counts written out shot by shot.

    A Markov chain on many sites may also never return to a state. It differs in that the rows that occur once are
    still correlated.
    """
    starts = np.append(True, _changes(bits))
    if np.diff(np.flatnonzero(starts), append=len(bits)).max() > _LONGEST_RUN:
        return True
    runs = np.packbits(bits[starts], axis=1) if table.levels == 2 else bits[starts]
    if starts.all() or len(np.unique(np.ascontiguousarray(runs).view(f"V{runs.shape[1]}"))) < len(runs):
        return False
    single = bits[starts & np.append(starts[1:], True)]
    return (
        len(single) < _MIN_ROWS
        or is_sorted(single)
        or autocorrelation_time(_observables(single, table), false_alarm) == 1
    )
