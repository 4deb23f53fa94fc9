"""From what a reader found to a table: the steps that all formats share."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from jaxtyping import Float, UInt8

from .._cells import CODED, EMPTY, MISSING
from .._correlation import is_sorted
from .._limits import check_sites
from .._operations import distinct, label_by_param, map_levels
from .._options import Options, ask
from .._table import Shots, parse_bases
from ._block import Block
from ._placing import kept_columns, lattice_of
from ._rows import Rows


class AllOnesError(ValueError):
    """Every outcome is 1, which is bit 1 among bits but bit 0 among spins."""


def assemble(blocks: Iterable[Block], options: Options) -> tuple[Shots, str]:
    """The table, and whether the file held "bits" or "spins"."""
    rows = Rows(options.merge)
    evidence: set[str] = set()
    hint, levels = None, options.written_levels
    for block in blocks:
        block = _decoded(block) if options.outcome_codes else block
        evidence.update(name for name, value in (("bits", 0), ("spins", -1)) if (block.outcomes == value).any())
        hint = hint or block.values
        levels = max(levels, block.levels)
        if rows.merging:
            rows.add_unordered(_table(block, options), partial(_sample, block, options))
        else:
            block = block.in_file_order()
            was_sorted = bool(options.sites or options.site_order) and is_sorted(np.maximum(block.outcomes, 0))
            rows.add(_table(block, options), len(block), was_sorted=was_sorted)
    shots = rows.joined()
    if not shots.total:
        raise ValueError(f"all {shots.dropped:,} of its shots were dropped" if shots.dropped else "it holds no shots")

    values = _values(evidence, options.values, hint) if levels == 2 else _values_of_levels(evidence, options)
    if (values == "spins") != options.invert:
        shots = replace(shots, bits=shots.levels - 1 - shots.bits)
    if options.level_map:
        shots = map_levels(shots, options.level_map)
    if options.label_ranges:
        shots = label_by_param(shots, options.label_ranges)
    return distinct(shots) if rows.merging else shots, values


def _sample(block: Block, options: Options, rows: int) -> Shots:
    """The block's first rows, in file order."""
    order = np.arange(min(rows, len(block))) if block.order is None else block.order[:rows]
    return _table(replace(block, order=order).in_file_order(), options)


def _decoded(block: Block) -> Block:
    """Take apart outcomes that tell their own basis."""
    if block.bases is not None or ((block.outcomes > MISSING) & (block.outcomes < CODED)).any():
        raise ValueError("its outcomes are plain bits, or it states their bases; leave outcome_codes out")
    bases, bits = np.divmod(np.maximum(block.outcomes, CODED) - CODED, 2)
    outcomes = np.where(block.outcomes < CODED, block.outcomes, bits)
    return replace(block, outcomes=outcomes, bases=bases.astype(np.uint8), values="bits")


def _values(evidence: set[str], given: str | None, hint: str | None) -> str:
    given = {"halves": "spins", "numbers": "bits"}.get(given or "", given)
    if len(evidence) == 2:
        raise ValueError(
            "it mixes 0 and -1, so it holds neither bits (0, 1) nor spins (+1, -1); if one of them marks a lost "
            f"site, say so with {ask('missing', '-1', '0')}. For spins of three levels, pass --levels 3 --values spins"
        )
    if given and evidence - {given}:
        raise ValueError(f"values is {given!r}, but it holds {'0' if 'bits' in evidence else '-1'}")
    if (values := next(iter(evidence), given or hint)) is None:
        raise AllOnesError(
            "every outcome is 1, which is bit 1 among bits (0, 1) but bit 0 among spins (+1, -1); pass "
            + ask("values", "bits", "spins")
        )
    return values


def _values_of_levels(evidence: set[str], options: Options) -> str:
    """A file of spins 1 need not hold a -1, so its outcomes cannot tell that it is one."""
    if "spins" in evidence and options.values != "spins":
        raise ValueError(
            f"it holds -1, but levels count from 0; for the spins +1, 0 and -1 pass {ask('values', 'spins')}, or if -1 "
            f"marks a lost site, {ask('missing', '-1')}"
        )
    return options.values or "bits"


def _table(block: Block, options: Options) -> Shots:
    """The block's rows, completed from the options. Spins count from -1 up, and are turned round later."""
    block = _site_zero_first(block)
    rows, width = block.outcomes.shape
    check_sites(width)
    if options.width not in (None, width):
        raise ValueError(f"width is {options.width}, but its shots have {width} sites")
    kept = kept_columns(block, options)
    outcomes = block.outcomes[:, kept].astype(np.int8, copy=False)
    levels = max(block.levels, options.written_levels)
    spin_one = levels > 2 and options.values in ("spins", "halves")
    if spin_one and (levels > 3 or options.values == "halves" or (outcomes > 1).any()):
        raise ValueError("spins have two levels, or the three levels +1, 0 and -1; leave values out")

    counts = np.ones(rows, np.int64) if block.counts is None else block.counts
    if counts.dtype.kind not in "iuf":
        raise ValueError("its counts are not numbers")
    if block.order is not None:
        counts = counts * np.bincount(block.order, minlength=rows).astype(float)
    lost = outcomes == MISSING if options.keep_lost else None
    unusable = (block.outcomes == MISSING) | (block.outcomes == EMPTY)
    if lost is not None:
        unusable[:, kept] &= ~lost
    dropped = unusable.any(axis=1)
    params, names = _params(block, options.param)
    shots = Shots(
        np.maximum(outcomes + 1 if spin_one else outcomes, 0).view(np.uint8),
        _bases(block, options, kept),
        counts,
        _fill("label", block.labels, options.label, rows),
        params,
        block.dropped + int(counts[dropped].sum()),
        tuple(block.notes),
        lost if lost is not None and lost[~dropped].any() else None,
        lattice_of(block, options),
        levels,
        names,
    )
    keep = ~dropped & (counts > 0)
    return shots if keep.all() else shots.take(keep)


def _site_zero_first(block: Block) -> Block:
    if not block.mirrored:
        return block
    if block.bases is not None and (block.bases != block.bases[:, ::-1]).any():
        block = replace(block, bases=block.bases[:, ::-1])
        block = block.noting(["its basis letters were read from right to left, like its bits."])
    return replace(block, outcomes=block.outcomes[:, ::-1], mirrored=False)


def _bases(block: Block, options: Options, kept: slice | np.ndarray) -> UInt8[np.ndarray, "rows sites"]:
    rows, sites = block.outcomes[:, kept].shape
    if options.basis is None:
        if block.bases is None:
            raise ValueError(
                f"it does not say in which basis it was measured; pass {ask('basis', 'z', 'x', 'y')}, one letter a "
                f"site, or a second file with {ask('bases_path', 'FILE')}"
            )
        return block.bases[:, kept].copy()
    if len("".join(options.basis.split())) == sites:
        given = parse_bases(options.basis, sites)
    else:
        given = parse_bases(options.basis, block.outcomes.shape[1])[kept]
    if block.bases is not None and (block.bases[:, kept] != given).any():
        raise ValueError(f"the basis is given as {options.basis!r}, but the data state another; leave the option out")
    return np.tile(given, (rows, 1))


def _fill(name: str, column: np.ndarray | None, given: str | float | None, rows: int) -> np.ndarray | None:
    """An option fills the blanks of a column but never overrules it."""
    if given is None:
        return column
    if column is not None:
        stated = column[column != ""] if name == "label" else column[~np.isnan(column)]
        if (other := stated[stated != given]).size:
            raise ValueError(
                f"the {name} is given as {given!r}, but the data state {other[0].item()!r}; leave the option out"
            )
    return np.full(rows, given)


def _params(
    block: Block, given: float | Mapping[str, float] | None
) -> tuple[Float[np.ndarray, "rows *parameters"] | None, tuple[str, ...]]:
    """The file's params and those of the option, and their names."""
    columns: dict[str, np.ndarray | None] = dict(block.params)
    if given is not None and not isinstance(given, Mapping):
        if len(columns) > 1:
            raise ValueError(f"it has the parameters {', '.join(columns)}; say which one is given, as in --at NAME=1")
        given = {next(iter(columns), "param"): given}
    for name, value in (given or {}).items():
        columns[name] = _fill("param", columns.get(name), value, len(block.outcomes))
    if len(columns) > 1:
        return np.column_stack(list(columns.values())), tuple(columns)  # type: ignore[arg-type]
    return next(iter(columns.values()), None), tuple(columns.keys() - {"param"})
