"""What the results of gate-based machines share: named registers of bits, and no word of their basis."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Int8

from ..._options import Options
from .._arrays import as_array
from .._block import Block
from .._metadata import pick_registers

Bits = Int8[np.ndarray, "shots bits"]


def as_bits(array: Any) -> Bits:
    array = as_array(array)
    if array.dtype.kind == "U":  # Braket's local simulator writes "0" and "1"
        array = np.select([array == "0", array == "1"], [0, 1], -1)
    if array.ndim != 2 or not ((array == 0) | (array == 1)).all():
        raise ValueError("its measurements are not a table of bits; only two-level sites can be read")
    return array.astype(np.int8)


def chain_block(registers: Mapping[str, Bits], options: Options, counts: Any = None) -> Block:
    """Join the registers that hold the chain; bit 0 of each is its first site."""
    chosen = pick_registers({name: bits.shape[1] for name, bits in registers.items()}, options)
    outcomes = np.concatenate([registers[name] for name in chosen], axis=1)
    return Block(outcomes, counts=None if counts is None else as_array(counts), values="bits")
