"""Arrays in nested groups, named by paths like `run1/shots`: HDF5 datasets, MATLAB structs and JSON objects."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .._options import Options, ask, ask_column
from ._arrays import array_blocks, array_role, is_array, likeliest
from ._block import Block
from ._metadata import is_flag, natural, param_keys


def flatten(document: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """The entries of nested mappings, by path."""
    entries: dict[str, Any] = {}
    for name, value in document.items():
        entries |= flatten(value, f"{prefix}{name}/") if isinstance(value, Mapping) else {f"{prefix}{name}": value}
    return entries


def array_names(entries: Mapping[str, Any]) -> list[str]:
    """The paths of the arrays that could be outcomes."""
    names = [name for name, value in entries.items() if is_array(value) and array_role(_leaf(name)) in (None, "site")]
    return sorted(names, key=natural)


def tree_blocks(
    entries: Mapping[str, Any], options: Options, attributes: Mapping[str, Mapping[str, Any]] | None = None
) -> Iterator[Block]:
    """Read the array of outcomes, with the other arrays of its group.

    A basis, label or param may also be a single value in a group further up, or among the `attributes` (by path) of
    the array and its groups. The nearest one holds.
    """
    chosen = _outcomes(entries, options)
    group = _group(chosen)
    data = {_leaf(name): value for name, value in entries.items() if _group(name) == group}
    numbers = []
    parts = chosen.split("/")
    for place in ("/".join(parts[:depth]) for depth in range(len(parts), -1, -1)):
        single = {
            _leaf(name): value for name, value in entries.items() if _group(name) == place and not is_array(value)
        }
        for name, value in (single | dict((attributes or {}).get(place, {}))).items():
            role = array_role(name)
            unstated = role in ("basis", "label", "param") and role not in map(array_role, data)
            if unstated or name in param_keys(options, [name]) or name in options.columns:
                data.setdefault(name, value)
            elif name not in data and isinstance(value, Real):
                numbers.append(name)
    elsewhere = _with_elsewhere(data, entries, chosen, options)
    for block in array_blocks(data, replace(options, key=_leaf(chosen))):
        unused = numbers and not block.params and options.param is None
        notes = [f"no param was taken from it; to choose one, pass {ask('param_key', *numbers[:8])}."] if unused else []
        yield block.noting(notes + elsewhere)


def _with_elsewhere(data: dict[str, Any], entries: Mapping[str, Any], chosen: str, options: Options) -> list[str]:
    """Add to `data` the arrays of other groups that the options name, and give notes on others that seem to matter."""
    notes = []
    runs = {_group(name) for name in entries if _leaf(name) == _leaf(chosen)}  # which have counts of their own
    for name, value in entries.items():
        if _group(name) != _group(chosen) and (name in options.roles or name in param_keys(options, entries)):
            data.setdefault(name, value)
        elif _group(name) not in runs and is_array(value) and "*" not in options.columns:
            role = "drop" if is_flag(_leaf(name)) else array_role(_leaf(name))
            if role in ("count", "label", "param", "drop") and _length(value) == _length(entries[chosen]):
                notes.append(f"the array {name!r} was ignored; to use it, pass {ask_column(name, role)}.")
    return notes[:3]


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list | tuple) else next(iter(np.shape(value)), 0)


def _outcomes(entries: Mapping[str, Any], options: Options) -> str:
    """The path of the array that the options name, or of the only one that could be meant."""
    key = (options.key or "") if options.key in entries else (options.key or "").strip("/")
    if key in entries:
        return key
    names = [
        name
        for name in array_names(entries)
        if options.roles.get(name, options.roles.get(_leaf(name), "site")) in ("site", "bits")
    ]
    if not names:
        raise ValueError(
            "it holds no array of shots, and is no kind of result that can be read; export the shots as CSV"
        )
    if not (inside := [name for name in names if not key or name.startswith(f"{key}/")]):
        raise ValueError(f"it has no array {options.key!r}; its arrays are {', '.join(names[:12])}")
    named = [name for name in inside if array_role(_leaf(name))]
    given = [name for name in inside if _leaf(name) in options.columns]
    candidates = given or [name for name in named if not _group(name)] or named
    candidates = candidates or likeliest({name: entries[name] for name in inside}, options)
    if len(candidates) > 1:
        leaves = {_leaf(name) for name in candidates}
        several = (
            f"'*/{leaves.pop()}' to read them all" if len(leaves) == 1 else "a pattern such as 'run*' to read several"
        )
        raise ValueError(
            f"cannot tell which of its arrays ({', '.join(candidates[:12])}) holds the shots; pass "
            f"{ask('key', 'NAME')}, or {several}"
        )
    return candidates[0]


def _group(path: str) -> str:
    return path.rpartition("/")[0]


def _leaf(path: str) -> str:
    return path.rpartition("/")[2]
