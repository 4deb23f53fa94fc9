"""Picking a result's param from its metadata, and its sites from its named registers."""

import fnmatch
import math
import re
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

from .. import _cells
from .._options import Options, ask

T = TypeVar("T")


def natural(name: str) -> list[str | int]:
    """A sort key that puts q2 before q10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name))]


def stems(names: Sequence[str]) -> set[str]:
    return {re.sub(r"\d+", "#", name) for name in names}


def is_flag(name: str) -> bool:
    """Whether a register or array of this name is likely to mark bad shots."""
    return bool(re.search("leak|flag|herald|erasure|erased|lost|loss", name.lower()))


def param_keys(options: Options, known: Collection[str]) -> list[str]:
    """The names in the option `param_key`, which commas separate unless it is itself a `known` name."""
    key = options.param_key
    return [] if key is None else [key] if key in known else [name.strip() for name in key.split(",")]


def pick_params(metadata: Sequence[Mapping[str, Any]], options: Options) -> tuple[list[dict[str, float]], list[str]]:
    """The params of each task, and notes: those of `param_key`, or else the one number that varies between tasks."""
    numbers = [{key: n for key, value in entry.items() if (n := _number(value)) is not None} for entry in metadata]
    keys = sorted({key for entry in numbers for key in entry})
    chosen = [key for key in keys if len({entry.get(key) for entry in numbers}) > 1]
    notes = []
    if options.param_key is not None:
        for key in set(chosen := param_keys(options, keys)) - set(keys):
            raise ValueError(f"its metadata have no number named {key!r}, only: {', '.join(keys) or 'none'}")
    elif len(chosen) > 1:
        raise ValueError(
            f"several numbers vary between its tasks; choose the param with {ask('param_key', *chosen)}, or two with "
            f"--param-key {','.join(chosen[:2])}"
        )
    elif not chosen and options.param is None and len(keys) > 1:
        notes = [f"no param was taken from its metadata; to choose one, pass {ask('param_key', *keys)}."]
    elif not chosen and options.param is None and keys:
        chosen, notes = keys, [f"the param was taken from {keys[0]!r} in its metadata."]
    return [{key: entry.get(key, math.nan) for key in chosen} for entry in numbers], notes


def _number(value: Any) -> float | None:
    number = _cells.number(str(value)) if isinstance(value, Real | Decimal | str) else None
    return number if number is not None and math.isfinite(number) else None


def pick_entry(entries: Sequence[T], what: str, options: Options) -> T:
    """The only entry, or the one that the option `entry` chooses."""
    if options.entry is None and len(entries) > 1:
        raise ValueError(
            f"it holds several {what}, which may differ in basis; choose one of the {len(entries)}, counted from 0, "
            f"with {ask('entry', 0)}. A manifest can list the file once for each"
        )
    if (options.entry or 0) >= len(entries):
        raise ValueError(f"entry is {options.entry}, but it holds only {len(entries)}, counted from 0")
    return entries[options.entry or 0]


def pick_registers(sizes: Mapping[str, int], options: Options) -> list[str]:
    """The registers or measurement keys that hold the chain, in site order.

    Without the option `key` that is the only one, or one-bit ones that differ only in their numbers.
    """
    names = sorted(sizes, key=natural)
    if not names:
        raise ValueError("it holds no measurements")
    listing = ", ".join(map(repr, names[:12]))
    if options.key is None:
        if len(names) > 1 and (len(stems(names)) > 1 or max(sizes.values()) > 1):
            raise ValueError(
                f"it has several measurement keys or registers ({listing}); name those of the chain, in site order, "
                f"with {ask('key', 'NAME', 'FIRST,SECOND', 'm*')}"
            )
        return names
    chosen = []
    for pattern in [options.key] if options.key in sizes else [part.strip() for part in options.key.split(",")]:
        if not (found := [pattern] if pattern in sizes else fnmatch.filter(names, pattern)):
            raise ValueError(f"it has no measurement key or register {pattern!r}, only {listing}")
        chosen += found
    return list(dict.fromkeys(chosen))
