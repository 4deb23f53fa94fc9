"""From what a reader found to a table: the steps that all formats share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from jaxtyping import Float, Int, Int8, Shaped, UInt8

from .._cells import CODED, EMPTY, MISSING
from .._correlation import is_sorted
from .._limits import check_sites
from .._operations import distinct, label_by_param
from .._options import Options, ask
from .._table import Shots, parse_bases
from ._rows import Rows


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a file, with only what the file itself says.

    Attributes:
        outcomes: 0, 1, -1, MISSING or EMPTY, as written.
        values: "bits" or "spins", where the format fixes the meaning of a 1.
        order: The file's rows as indices into this block's, where equal lines were parsed only once.
        mirrored: Site 0 is the last column, of the outcomes and of the bases.
    """

    outcomes: Int8[np.ndarray, "rows sites"]
    bases: UInt8[np.ndarray, "rows sites"] | None = None
    counts: Int[np.ndarray, " rows"] | None = None
    labels: Shaped[np.ndarray, " rows"] | None = None
    params: Float[np.ndarray, " rows"] | None = None
    values: str | None = None
    order: Int[np.ndarray, " lines"] | None = None
    dropped: int = 0
    notes: list[str] = field(default_factory=list)
    mirrored: bool = False

    def __len__(self) -> int:
        return len(self.outcomes if self.order is None else self.order)

    def noting(self, notes: list[str]) -> "Block":
        return replace(self, notes=[*notes, *self.notes])

    def in_file_order(self) -> "Block":
        if self.order is None:
            return self
        columns = {name: getattr(self, name) for name in ("outcomes", "bases", "counts", "labels", "params")}
        return replace(self, order=None, **{name: c[self.order] for name, c in columns.items() if c is not None})


class AllOnesError(ValueError):
    """Every outcome is 1, which is bit 1 among bits but bit 0 among spins."""


def assemble(blocks: Iterable[Block], options: Options) -> tuple[Shots, str]:
    """The table, and whether the file held "bits" or "spins"."""
    rows = Rows(options.merge)
    evidence: set[str] = set()
    hint = None
    for block in blocks:
        block = _decoded(block) if options.outcome_codes else block
        evidence.update(name for name, value in (("bits", 0), ("spins", -1)) if (block.outcomes == value).any())
        hint = hint or block.values
        if rows.merging:
            rows.add_unordered(_table(block, options), partial(_sample, block, options))
        else:
            block = block.in_file_order()
            was_sorted = options.sites is not None and is_sorted((block.outcomes == 1).view(np.uint8))
            rows.add(_table(block, options), len(block), was_sorted=was_sorted)
    shots = rows.joined()
    if not shots.total:
        raise ValueError(f"all {shots.dropped:,} of its shots were dropped" if shots.dropped else "it holds no shots")

    values = _values(evidence, options.values, hint)
    if (values == "spins") != options.invert:
        shots = replace(shots, bits=1 - shots.bits)
    if options.label_ranges:
        shots = label_by_param(shots, options.label_ranges)
    return distinct(shots) if rows.merging else shots, values


def _sample(block: Block, options: Options, rows: int) -> Shots:
    """The block's first rows, in file order."""
    order = np.arange(min(rows, len(block))) if block.order is None else block.order[:rows]
    return _table(replace(block, order=order).in_file_order(), options)


def _decoded(block: Block) -> Block:
    """Take apart outcomes that tell their own basis."""
    if block.bases is not None or (block.outcomes < MISSING).any():
        raise ValueError("its outcomes are plain bits, or it states their bases; leave outcome_codes out")
    bases, bits = np.divmod(np.maximum(block.outcomes - CODED, 0), 2)
    outcomes = np.where(block.outcomes < CODED, block.outcomes, bits)
    return replace(block, outcomes=outcomes, bases=bases.astype(np.uint8), values="bits")


def _values(evidence: set[str], given: str | None, hint: str | None) -> str:
    if len(evidence) == 2:
        raise ValueError(
            "it mixes 0 and -1, so it holds neither bits (0, 1) nor spins (+1, -1); if one of them marks a lost "
            f"site, say so with {ask('missing', '-1', '0')}"
        )
    if given and evidence - {given}:
        raise ValueError(f"values is {given!r}, but it holds {'0' if 'bits' in evidence else '-1'}")
    if (values := next(iter(evidence), given or hint)) is None:
        raise AllOnesError(
            "every outcome is 1, which is bit 1 among bits (0, 1) but bit 0 among spins (+1, -1); pass "
            + ask("values", "bits", "spins")
        )
    return values


def _table(block: Block, options: Options) -> Shots:
    """The block's rows, completed from the options. Bits are 1 where the file says 1; spins are flipped later."""
    block = _site_zero_first(block)
    rows, width = block.outcomes.shape
    check_sites(width)
    if options.width not in (None, width):
        raise ValueError(f"width is {options.width}, but its shots have {width} sites")
    start, stop = options.sites or (0, None)
    if start >= width or (stop or 0) > width:
        raise ValueError(f"the site range {start}:{stop or ''} does not fit in its {width} sites")
    outcomes = block.outcomes[:, start:stop]

    counts = np.ones(rows, np.int64) if block.counts is None else block.counts
    if counts.dtype.kind not in "iuf":
        raise ValueError("its counts are not numbers")
    if block.order is not None:
        counts = counts * np.bincount(block.order, minlength=rows).astype(float)
    lost = outcomes == MISSING if options.keep_lost else None
    unusable = (block.outcomes == MISSING) | (block.outcomes == EMPTY)
    if lost is not None:
        unusable[:, start:stop] &= ~lost
    dropped = unusable.any(axis=1)
    shots = Shots(
        outcomes == 1,
        _bases(block, options, slice(start, stop)),
        counts,
        _fill("label", block.labels, options.label, rows),
        _fill("param", block.params, options.param, rows),
        block.dropped + int(counts[dropped].sum()),
        tuple(block.notes),
        lost if lost is not None and lost[~dropped].any() else None,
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


def _bases(block: Block, options: Options, kept: slice) -> UInt8[np.ndarray, "rows sites"]:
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


def with_bases(blocks: Iterable[Block], bases: UInt8[np.ndarray, "lines letters"], transposed: bool) -> Iterator[Block]:
    """Give the blocks the bases of a second file: row for row, one letter a shot, or one row for all."""
    blocks = [block.in_file_order() for block in blocks]
    if not blocks:
        return
    shape = sum(map(len, blocks)), blocks[0].outcomes.shape[1]
    for candidate in (bases.T, bases) if transposed else (bases, bases.T):
        if all(have in (1, need) for have, need in zip(candidate.shape, shape, strict=True)):
            break
    else:
        raise ValueError(
            f"it has {shape[0]:,} rows of {shape[1]} sites, but the bases file has {len(bases):,} rows of "
            f"{bases.shape[1]} letters; they must match row for row"
        )
    start = 0
    for block in blocks:
        part = np.broadcast_to(candidate, shape)[start : start + len(block)]
        if block.bases is not None and (block.bases != part).any():
            raise ValueError("it states other bases than the bases file does; leave bases_path out")
        yield replace(block, bases=part)
        start += len(block)


def check_orientation(rows: int, columns: int, options: Options) -> list[str]:
    """Accept a bare matrix as one shot a row only where its transpose would be a long chain with very few shots."""
    if options.layout or columns == 1 or (known := options.width or len(options.basis or "")) == columns != rows:
        return []
    fix = ask("layout", "shots-in-rows", "sites-in-rows")
    if rows <= columns or (columns > 32 and rows < 10 * columns) or known == rows:
        raise ValueError(f"its {rows:,} rows and {columns:,} columns could each be the shots or the sites; pass {fix}")
    return [f"read as {rows} shots of {columns} sites; to confirm or change that, pass {fix}."] if rows <= 256 else []
