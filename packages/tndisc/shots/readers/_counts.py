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
from ._strings import bit_matrix, bit_order, check_registers, known_width, unknown_bit_order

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
    probabilities = bool(options.total_shots) or any(isinstance(n, float) and 0 < n < 1 for n in data.values())
    notes = check_decimal(keys, options, probabilities=probabilities)
    counts = np.array([_cells.parse_count(str(count), options.total_shots) for count in data.values()])
    if (total := options.total_shots) and abs(np.array(list(data.values()), float) * total - counts).max() > 0.01:
        notes.append(f"its probabilities are not those of {total:,} shots; rounded, they give {counts.sum():,} shots.")
    order = bit_order(options)
    check_registers(list(map(str, keys)), counts.sum(), options)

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


def check_decimal(keys: Sequence[Any], options: Options, *, probabilities: bool = False) -> list[str]:
    """Keys such as "10" and "11" may be bit strings, or ten and eleven. Ask which, or say what was assumed."""
    told = options.format in ("ionq", "counts") or options.values == "numbers" or options.written_levels > 2
    if told or not are_decimal(keys) or max(map(len, keys)) == 1:
        return []
    ionq = f"IonQ's keys are decimal numbers: for those pass {ask('format', 'ionq')} and {ask('width', 'N')}"
    bits = f"For bit strings pass {ask('format', 'counts')}"
    if probabilities and options.format is None:
        raise ValueError(f"it holds probabilities, and its keys may not be bit strings. {ionq}. {bits}")
    if len(set(map(len, keys))) == 1 or "".join(keys).strip("01"):
        return []
    if known_width(options) is None:
        raise ValueError(f"its keys differ in length. {ionq}. {bits}, and the width, to restore their leading zeros")
    return [f"its keys were read as bit strings that lost their leading zeros. {ionq}; for others, --values numbers."]


def are_numbers(keys: Sequence[Any], options: Options) -> bool:
    """Whether the outcomes are one decimal number a shot: the options say so, or some digit is above 1."""
    if options.format == "ionq" or options.values == "numbers":
        return True
    marked = options.missing is not None or options.outcome_codes is not None or options.written_levels > 2
    return not marked and are_decimal(keys) and bool("".join(keys).strip("01"))


def outcome_matrix(keys: Sequence[Any], options: Options) -> Int8[np.ndarray, "rows sites"]:
    """The digits of bit strings or numbers, as written."""
    width = known_width(options)
    if are_numbers(keys, options):
        if width is None and options.format != "ionq" and options.values != "numbers":
            raise ValueError(
                f"an outcome holds {''.join(keys).strip('01')[0]!r}, so it is not a string of 0 and 1; if they are all "
                f"decimal numbers, give the number of sites with {ask('width', 'N')}, and for IonQ's "
                + ask("format", "ionq")
            )
        if not are_decimal(list(map(str, keys))):
            raise ValueError("its outcomes are not decimal numbers, as IonQ's are; leave format and values out")
        keys = list(map(int, keys))
    return bit_matrix([key_digits(key, width, options) for key in keys], width, _where(keys))


def number_digits(cell: str, width: int | None) -> str:
    """The bit string of a table's cell that holds a whole number."""
    if not (found := re.fullmatch(r"([0-9]{1,3999})([.,]0*)?", _cells.plain(cell))) or (
        found[2] and len(found[1]) > 15
    ):
        raise ValueError(f"{cell[:40]!r} is not a whole number written out in full, as a shot packed in one must be")
    return key_digits(int(found[1]), width)


def _where(keys: Sequence[Any]) -> Callable[[int], str]:
    return lambda row: f"the outcome {str(keys[row])[:40]!r}"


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
    if value.bit_length() > width:
        raise ValueError(f"the outcome {str(key)[:40]} has {value.bit_length()} bits where {width} are expected")
    return f"{value:0{width}b}"
