"""Quantinuum's own results: for each register a list of strings, one a shot, with bit 0 on the right."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..._options import Options
from .._arrays import array_role
from .._block import Block
from .._counts import outcome_matrix
from .._metadata import pick_registers
from .._strings import bit_order, unknown_bit_order
from ._protocol import Document, ResultFormat
from ._registers import as_bits, chain_block


def _are_registers(value: Any) -> bool:
    def is_register(shots: Any) -> bool:
        return isinstance(shots, list) and all(isinstance(s, str) and re.fullmatch(r"-?\d+", s) for s in shots[:10])

    return (
        isinstance(value, Mapping) and all(map(is_register, value.values())) and len({*map(len, value.values())}) == 1
    )


def _recognises(document: Document, options: Options) -> bool:
    if _are_registers(document.get("results")):
        return True
    if not _are_registers(document):
        return False
    # Without their wrapper, the registers could be anybody's named arrays.
    unnamed = len(document) > 1 and not (options.format or options.columns or any(map(array_role, document)))
    return options.format == "quantinuum" or unnamed


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    for result in results:
        wrapped = _are_registers(result.get("results"))
        registers = result["results"] if wrapped else result
        if not any(registers.values()):
            continue
        chosen = pick_registers({name: max(map(len, shots)) for name, shots in registers.items()}, options)
        if (order := bit_order(options) or ("site0-right" if wrapped else None)) is None:
            raise unknown_bit_order()
        step = -1 if order == "site0-right" else 1
        each = options if len(chosen) == 1 else replace(options, width=None, basis=None)  # they tell the whole width
        yield chain_block({name: as_bits(outcome_matrix(registers[name], each))[:, ::step] for name in chosen}, options)


FORMAT = ResultFormat("quantinuum", _recognises, _blocks, fixed_order=False)
