"""Counts: a mapping from outcome to how often it occurred."""

import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from .. import _cells
from .._limits import check_sites
from .._options import Options, ask
from ._assembly import Block
from ._strings import bit_matrix, bit_order, known_width, unknown_bit_order

_HEX = re.compile(r"0x[0-9a-f]+", re.IGNORECASE)
_ATOM_STATES = str.maketrans("gre", f"01{_cells.EMPTY}")  # as Braket's get_counts spells them


def is_counts(data: Mapping[Any, Any]) -> bool:
    def is_outcome(key: Any) -> bool:
        return not isinstance(key, str) or bool(_HEX.fullmatch(key) or re.fullmatch(r"(0b)?[\d ,()\[\]]+|[gre]+", key))

    return all(isinstance(count, Real | str | None) for count in data.values()) and 2 * sum(
        map(is_outcome, data)
    ) >= len(data)


def counts_block(data: Mapping[Any, Any], options: Options) -> Block:
    """Keys are bit strings, hexadecimal or integer numbers, tuples of bits, or the letters g, r and e."""
    keys = list(data)
    if not keys:
        raise ValueError("it holds no shots")
    if any(isinstance(count, float) and 0 < count < 1 for count in data.values()):
        raise ValueError("it holds probabilities, not counts; multiply them by the number of shots, and round")
    counts = np.array([_cells.parse_count(str(count)) for count in data.values()])
    width, order = known_width(options), bit_order(options)

    atoms = all(isinstance(key, str) and re.fullmatch("[gre]+", key) for key in keys)
    if atoms:
        strings, order = [key.translate(_ATOM_STATES) for key in keys], "site0-left"
    elif all(isinstance(key, tuple) for key in keys):
        strings = [_cells.parse_bit_string("".join(map(str, key)), None) for key in keys]
        order = order or "site0-left"
    else:
        strings = [key_digits(key, width, options.missing) for key in keys]
    outcomes = bit_matrix(strings, width, lambda row: f"the key {str(keys[row])[:40]!r}")
    if order is None and (outcomes != outcomes[:, ::-1]).any():
        raise unknown_bit_order()
    bases = np.zeros(outcomes.shape, np.uint8) if atoms and not (options.basis or options.bases_path) else None
    return Block(outcomes, bases, counts, values="bits", mirrored=order == "site0-right")


def key_digits(key: Any, width: int | None, missing: str | None = None) -> str:
    """The bit string of a key. A number is written with its most significant bit on the left."""
    if isinstance(key, Integral) and int(key) >= 0:
        value = int(key)
    elif _HEX.fullmatch(str(key).strip()):
        value = int(key, 16)
    else:
        return _cells.parse_bit_string(str(key), missing)
    if width is None:
        raise ValueError(f"outcomes like {key!r} do not tell the number of sites; pass {ask('width', 'N')}")
    check_sites(width)
    return f"{value:0{width}b}"
