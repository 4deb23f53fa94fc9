"""The results of Quantinuum's Helios, which are hugr's `QsysResult`: tagged values in each shot, bit 0 first.

Their `register_bitstrings()` have the form of the H-series' results, and are read with those.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._options import Options
from .._arrays import as_array
from .._block import Block
from .._counts import is_counts
from .._metadata import natural
from ._protocol import Document, ResultFormat, is_instance
from ._registers import as_bits, chain_block, counted_register, needed_registers

_TAGGED = "tagged shots"


def is_tagged(value: Any) -> bool:
    """Whether it is a list of shots, each a list of [tag, value]."""
    for _ in range(2):
        if not (isinstance(value, list | tuple) and value):
            return False
        value = value[0]
    return isinstance(value, list | tuple) and [isinstance(part, str) for part in value] == [True, False]


def _as_saved(value: Any) -> Any:
    if is_instance(value, "hugr", "QsysResult"):
        return {_TAGGED: [shot.entries for shot in value.results]}
    return {_TAGGED: value} if is_tagged(value) else value


def _recognises(document: Document, options: Options) -> bool:
    # The H-series has no counts by register, so these are `register_counts()`.
    counted = all(isinstance(counts, Mapping) and counts and is_counts(counts) for counts in document.values())
    return _TAGGED in document or (counted and options.format in ("helios", "quantinuum") and "counts" not in document)


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    for result in results:
        if _TAGGED in result:
            if options.bit_order == "site0-right":
                raise ValueError("a helios result lists its bits from bit 0; leave out bit_order")
            yield _tagged_block(result[_TAGGED], options)
        else:
            yield counted_register(result, replace(options, format="helios"))


def _tagged_block(shots: Sequence[Sequence[tuple[str, Any]]], options: Options) -> Block:
    rows = [_registers(entries) for entries in shots]
    sizes = {name: len(bits) for name, bits in max(rows, key=len, default={}).items()}
    needed = needed_registers(sizes, options)
    whole = [
        row for row in rows if all(len(row.get(name, ())) == sizes[name] for name in needed)
    ]  # others exited early
    registers = {name: as_bits(as_array([row[name] for row in whole]), options.written_levels) for name in needed}
    return replace(chain_block(registers, options), dropped=len(rows) - len(whole))


def _registers(entries: Sequence[tuple[str, Any]]) -> dict[str, list[Any]]:
    """A repeated tag adds to its register, as in `collate_tags`; `c[3]` is one bit of c, and its last value holds."""
    registers: dict[str, list[Any]] = {}
    indexed = {tag: value for tag, value in entries if re.fullmatch(r".+\[\d+\]", tag)}
    for tag in sorted(indexed, key=natural):
        registers.setdefault(tag.rpartition("[")[0], []).append(indexed[tag])
    for tag, value in entries:
        if tag not in indexed:
            registers.setdefault(tag, []).extend(np.ravel(value).tolist())
    return registers


FORMAT = ResultFormat("helios", _recognises, _blocks, _as_saved, fixed_order=False, vendor="quantinuum")
