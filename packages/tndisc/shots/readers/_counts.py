"""Counts: a mapping from outcome to how often it occurred."""

import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from jaxtyping import Int8

from .. import _cells
from .._limits import check_sites
from .._options import Options, ask
from ._block import Block
from ._strings import bit_matrix, bit_order, known_width, unknown_bit_order

_HEX = re.compile(r"0x[0-9a-f]+", re.IGNORECASE)
_ATOM_STATES = str.maketrans("gre", "01" + _cells.digit(_cells.EMPTY))  # as Braket's get_counts spells them


def is_counts(data: Mapping[Any, Any]) -> bool:
    def is_outcome(key: Any) -> bool:
        return not isinstance(key, str) or bool(_HEX.fullmatch(key) or re.fullmatch(r"(0b)?[\d ,()\[\]]+|[gre]+", key))

    return all(isinstance(count, Real | str | None) for count in data.values()) and 2 * sum(
        map(is_outcome, data)
    ) >= len(data)


def are_decimal(keys: Sequence[Any]) -> bool:
    """Whether the keys could be numbers in decimal, which have no leading zeros."""
    return all(isinstance(key, str) and re.fullmatch(r"0|[1-9][0-9]{0,3999}", key) for key in keys)


def counts_block(data: Mapping[Any, Any], options: Options) -> Block:
    """Keys are bit strings, numbers, tuples of bits, or the letters g, r and e. Values are counts or probabilities."""
    keys = list(data)
    if not keys:
        raise ValueError("it holds no shots")
    notes = _check_decimal(data, options)
    counts = np.array([_cells.parse_count(str(count), options.total_shots) for count in data.values()])
    if (total := options.total_shots) and abs(np.array(list(data.values()), float) * total - counts).max() > 0.01:
        notes.append(f"its probabilities are not those of {total:,} shots; rounded, they give {counts.sum():,} shots.")
    order = bit_order(options)

    atoms = all(isinstance(key, str) and re.fullmatch("[gre]+", key) for key in keys)
    if atoms:
        outcomes = bit_matrix([key.translate(_ATOM_STATES) for key in keys], known_width(options), _where(keys))
        order = "site0-left"
    elif all(isinstance(key, tuple) for key in keys):
        outcomes = outcome_matrix([str(list(map(int, key))) for key in keys], options)
        order = order or "site0-left"
    else:
        outcomes = outcome_matrix(keys, options)
    if order is None and (outcomes != outcomes[:, ::-1]).any():
        raise unknown_bit_order()
    bases = np.zeros(outcomes.shape, np.uint8) if atoms and not (options.basis or options.bases_path) else None
    return Block(outcomes, bases, counts, values="bits", notes=notes, mirrored=order == "site0-right")


def _check_decimal(data: Mapping[Any, Any], options: Options) -> list[str]:
    """Keys such as "10" and "11" may be bit strings, or ten and eleven. Ask which, or say what was assumed."""
    keys = list(data)
    if (
        options.format in ("ionq", "counts")
        or options.written_levels > 2
        or not are_decimal(keys)
        or max(map(len, keys)) == 1
    ):
        return []
    ionq = f"IonQ's keys are decimal numbers: for those pass {ask('format', 'ionq')} and {ask('width', 'N')}"
    bits = f"For bit strings pass {ask('format', 'counts')}"
    probabilities = options.total_shots or any(isinstance(n, float) and 0 < n < 1 for n in data.values())
    if probabilities and options.format is None:
        raise ValueError(f"it holds probabilities, and its keys may not be bit strings. {ionq}. {bits}")
    if len(set(map(len, keys))) == 1 or "".join(keys).strip("01"):
        return []
    if known_width(options) is None:
        raise ValueError(f"its keys differ in length. {ionq}. {bits}, and the width, to restore their leading zeros")
    return [f"its keys were read as bit strings that lost their leading zeros. {ionq}."]


def outcome_matrix(keys: Sequence[Any], options: Options) -> Int8[np.ndarray, "rows sites"]:
    """The digits of bit strings or numbers, as written."""
    width = known_width(options)
    marked = options.missing is not None or options.outcome_codes is not None or options.written_levels > 2
    if options.format == "ionq" or (not marked and are_decimal(keys) and (other := "".join(keys).strip("01"))):
        if width is None and options.format != "ionq":
            raise ValueError(
                f"an outcome holds {other[0]!r}, so it is not a string of 0 and 1; if they are all decimal numbers, "
                f"give the number of sites with {ask('width', 'N')}, and for IonQ's {ask('format', 'ionq')}"
            )
        if not are_decimal(list(map(str, keys))):
            raise ValueError("its keys are not decimal numbers, as IonQ's are; leave format out")
        return bit_matrix([key_digits(int(key), width) for key in keys], width, _where(keys))
    return bit_matrix([key_digits(key, width, options) for key in keys], width, _where(keys))


def _where(keys: Sequence[Any]) -> Callable[[int], str]:
    return lambda row: f"the key {str(keys[row])[:40]!r}"


def key_digits(key: Any, width: int | None, options: Options | None = None) -> str:
    """The bit string of a key. A number is written with its most significant bit on the left."""
    if isinstance(key, Integral) and int(key) >= 0:
        value = int(key)
    elif _HEX.fullmatch(str(key).strip()):
        value = int(key, 16)
    else:
        return _cells.parse_bit_string(str(key), options)
    if width is None:
        raise ValueError(f"outcomes like {key!r} do not tell the number of sites; pass {ask('width', 'N')}")
    check_sites(width)
    return f"{value:0{width}b}"
