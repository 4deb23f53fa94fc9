"""What the results of most machines share: named registers of bits, and no word of their basis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import Int8

from ..._options import Options, ask, ask_column
from .._arrays import as_array
from .._block import Block
from .._counts import counts_block
from .._metadata import is_flag, pick_registers

Bits = Int8[np.ndarray, "shots bits"]


def as_bits(array: Any, levels: int = 2) -> Bits:
    array = as_array(array)
    if array.dtype.kind == "U":  # Braket's local simulator writes "0" and "1"
        array = np.select([array == "0", array == "1"], [0, 1], -1)
    if array.ndim != 2 or not np.isin(array, range(levels)).all():
        what = (
            f"bits; for sites of more levels, pass {ask('levels', 'N')}"
            if levels == 2
            else f"the levels 0 to {levels - 1}"
        )
        raise ValueError(f"its measurements are not a table of {what}")
    return array.astype(np.int8)


def chain_registers(sizes: Mapping[str, int], options: Options) -> list[str]:
    """The registers that hold the chain, among those that the options give no other role."""
    for name in options.roles.keys() - sizes.keys() - {"*"}:
        raise ValueError(
            f"it has no measurement key or register {name!r}, only {', '.join(map(repr, list(sizes)[:12]))}"
        )
    return pick_registers({name: size for name, size in sizes.items() if name not in options.roles}, options)


def needed_registers(sizes: Mapping[str, int], options: Options) -> list[str]:
    """Those of the chain, and those that may rule shots out."""
    chain = chain_registers(sizes, options)
    return chain + [name for name in sizes if name not in chain and (name in options.roles or is_flag(name))]


def chain_block(
    registers: Mapping[str, Bits], options: Options, counts: Any = None, chain: Sequence[str] = ()
) -> Block:
    """Join the registers that hold the chain; bit 0 of each is its first site. Others may be masks or flags."""
    chosen = chain or chain_registers({name: bits.shape[1] for name, bits in registers.items()}, options)
    outcomes = np.concatenate([registers[name] for name in chosen], axis=1)
    block = Block(outcomes, counts=None if counts is None else as_array(counts), values="bits")
    for name, bits in registers.items():
        if (role := options.roles.get(name)) in ("keep", "drop"):
            block = block.with_column(role, np.asarray(bits.all(axis=1) if role == "keep" else bits.any(axis=1)))
        elif role not in (None, "ignore"):
            raise ValueError(f"the register {name!r} can have the role keep, drop or ignore; name sites with --key")
        elif role is None and name not in chosen and is_flag(name) and bits.any():
            fix = f"{ask_column(name, 'drop')}, or to keep them, {name}=ignore"
            block = block.noting([f"its register {name!r} flags some shots; to drop them, pass {fix}."])
    return block


def counted_register(registers: Mapping[str, Mapping[str, Any]], options: Options) -> Block:
    """One of several registers that were each counted alone, and so cannot be joined."""
    chosen = chain_registers({name: max(map(len, counts), default=0) for name, counts in registers.items()}, options)
    if len(chosen) > 1 or set(options.roles.values()) - {"ignore"}:
        raise ValueError("each of its registers is counted alone, so they cannot be joined; save the single shots")
    return counts_block(registers[chosen[0]], options)


def in_z(block: Block, options: Options) -> Block:
    """For machines that measure only z, unless the options tell of a rotation before that."""
    return (
        block if options.basis or options.bases_path else replace(block, bases=np.zeros(block.outcomes.shape, np.uint8))
    )
