"""The results of Quantinuum's H-series: for each register a list of strings, one a shot, with bit 0 on the right."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..._options import Options, ask
from .._arrays import array_role
from .._block import Block
from .._counts import outcome_matrix
from .._strings import bit_order, unknown_bit_order
from ._protocol import Document, ResultFormat
from ._registers import as_bits, chain_block, chain_registers, needed_registers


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
    columns = set(options.columns.values()) - {"keep", "drop"}
    unnamed = len(document) > 1 and not (options.format or columns or any(map(array_role, document)))
    return options.format in ("quantinuum", "helios") or unnamed


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    for result in results:
        wrapped = _are_registers(result.get("results"))
        registers = result["results"] if wrapped else result
        if not any(registers.values()):
            continue
        sizes = {name: max(map(len, shots)) for name, shots in registers.items()}
        chain, needed = chain_registers(sizes, options), needed_registers(sizes, options)
        order, notes = _order(wrapped, len(registers), options)
        step = -1 if order == "site0-right" else 1
        alone = replace(options, width=None, basis=None)  # these tell the width of the whole chain
        bits = {name: outcome_matrix(registers[name], options if [name] == chain else alone) for name in needed}
        yield chain_block({name: as_bits(each)[:, ::step] for name, each in bits.items()}, options).noting(notes)


def _order(wrapped: bool, registers: int, options: Options) -> tuple[str, list[str]]:
    """Without the job's wrapper, the registers look just like those of Helios, whose bit 0 is on the left."""
    if wrapped and options.format == "helios":
        raise ValueError("format is 'helios', but this is a result of the H-series; leave format out")
    if (order := bit_order(options) or ("site0-right" if wrapped else None)) is None:
        raise unknown_bit_order()
    if wrapped or options.bit_order or options.format != "quantinuum":
        return order, []
    fix = f"for Helios pass {ask('format', 'helios')}, and for the H-series {ask('bit_order', 'site0-right')}"
    if registers == 1:
        raise ValueError(f"Quantinuum's machines put bit 0 at opposite ends, and it does not say which one ran; {fix}")
    return order, [f"it was read as a result of the H-series, with bit 0 on the right; {fix}."]


FORMAT = ResultFormat("quantinuum", _recognises, _blocks, fixed_order=False, vendor="helios")
