"""What a file's outcomes are, where they are not bits or spins: halves, more levels, or codes that tell a basis too."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .. import _cells
from .._options import Options, ask
from .._table import MAX_LEVELS

# A 2 that is rarer than this may be the mark of a lost site: so many losses would leave hardly any shot whole.
_THIRD_LEVEL_SHARE = 0.05


def with_halves(sample: list[str], options: Options) -> Options:
    """Take the outcomes for spins of ±1/2 if most of a sample of them are."""
    halves = replace(options, values="halves", missing=None)
    found = Counter(_cells.outcome(cell, halves) for cell in sample[:1000])
    # Zeros and 0.5 are more likely probabilities, or a column of params.
    is_half = found[1] + found[-1] > found[None] and (found[-1] or not found[None])
    return replace(options, values="halves") if is_half and options.values in (None, "spins") else options


def evident_levels(tally: Mapping[int, int]) -> int | None:
    """The number of levels, if the outcomes fill the range from 0 or 1 and cannot be bits with a mark for lost ones."""
    above = sorted(value for value in tally if value > 1)
    if not above or min(tally) not in (0, 1) or above[:2] not in ([2], [2, 3]) or above[-1] >= MAX_LEVELS:
        return None
    if len(above) == 1 and tally[2] < _THIRD_LEVEL_SHARE * sum(tally.values()):
        return None
    # Occupations may skip a value in their tail, but packed bits and marks like 99 skip most.
    return above[-1] + 1 if 2 * len(tally) > above[-1] + 1 else None


def with_levels(outcomes: np.ndarray, options: Options) -> tuple[Options, list[str]]:
    """Take the levels from an array of outcomes, where they are evident and no option speaks of them."""
    told = options.levels or options.level_map or options.outcome_codes or options.missing is not None
    if told or outcomes.dtype.kind not in "iuf" or outcomes.shape[1] == 1 or not 1 < outcomes.max() < MAX_LEVELS:
        return options, []
    values, counts = np.unique(outcomes, return_counts=True)
    if values[0] != 0 or (values % 1).any():
        return options, []
    if not (levels := evident_levels(dict(zip(values.astype(int).tolist(), counts.tolist(), strict=True)))):
        return options, []
    note = f"its outcomes go beyond 1, and were read as levels; to confirm that, pass {ask('levels', levels)}."
    return replace(options, levels=levels), [note]


@contextmanager
def explaining_outcomes(sample: Callable[[], list[str]], options: Options) -> Iterator[None]:
    """If reading fails and a `sample` of the cells shows levels, or digits that code a basis too, say that instead."""
    try:
        yield
    except ValueError:
        cells = [re.sub(r"[.,]0*(e\+00)?$", "", cell) for cell in sample() if cell != options.missing]
        digits = "".join(cells)
        told = options.outcome_codes or options.levels or options.level_map
        if told or not re.fullmatch("[0-9]+", digits) or len(set(map(len, cells))) > 1:
            raise
        tally = Counter(map(int, digits.replace(options.missing or " ", "")))
        if not (levels := evident_levels(tally)):
            raise
        advice = f"if sites have {levels} levels, pass {ask('levels', levels)}"
        if 0 not in tally:
            from_one = ",".join(f"{level}={level - 1}" for level in range(1, levels))
            advice = f"if they are levels counted from 1, pass {ask('level_map', from_one)}"
        if 4 <= len(tally) <= 6 and options.basis is None:
            advice += (
                ". If each codes a basis and a result, say what 0, 1, 2, ... stand for with "
                f"{ask('outcome_codes', 'z+,z-,x+,x-,y+,y-')}, in your file's order; start with 1=z+ to count from 1"
            )
        raise ValueError(f"its outcomes go up to {levels - 1}; {advice}") from None
