"""JSON documents and objects in memory: telling which SDK made them, without importing it."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _cells
from .._limits import MAX_LOADED_BYTES, MAX_NESTING, check_size
from .._options import Options, ask
from .._table import parse_bases
from ._arrays import array_blocks, as_array
from ._block import Block
from ._counts import are_decimal, counts_block, is_counts
from ._frames import pandas_blocks
from ._metadata import pick_entry, pick_params
from ._strings import bit_order, unknown_bit_order
from ._text import TextFile
from ._trees import array_names, flatten, tree_blocks
from .formats import RESULT_FORMATS
from .formats._helios import is_tagged
from .formats._protocol import ResultFormat, is_instance

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def load_json(file: TextFile) -> Any:
    check_size(file.path.stat().st_size, MAX_LOADED_BYTES)
    text = without_comments("".join(file.pieces()))
    if '"' not in text:
        text = text.replace("'", '"')  # as print(counts) writes
    brackets = np.frombuffer(_STRING.sub("", text).encode().translate(None, _ALL_BUT_BRACKETS), np.uint8)
    if np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0) > MAX_NESTING:
        raise ValueError(f"it is nested deeper than the limit of {MAX_NESTING} levels")
    return json.loads(text, object_pairs_hook=_without_repeats)


def without_comments(text: str) -> str:
    """Blank the comments and Markdown fences around a document, keeping its line numbers."""
    return re.sub(r"(?m)^(#|//|```).*", "", text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key[:40]!r} occurs twice in one object, so one of its values would be lost")
    return mapping


def document_blocks(document: Any, options: Options) -> Iterator[Block]:
    """Read a JSON document, an SDK's result object, or a list of either."""
    try:
        yield from _blocks(document, options)
    except (LookupError, TypeError, AttributeError, OverflowError) as error:
        what = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:80]
        raise ValueError(f"it is not laid out as its kind of result should be ({what})") from None


def _blocks(document: Any, options: Options) -> Iterator[Block]:
    listed = isinstance(document, list | tuple) and not is_tagged(document)
    items = list(document) if listed else [document]
    if items and isinstance(items[0], list) and items[0] and _result_format(items[0][0], options):
        items = [item for sweep in items for item in sweep]  # Cirq's run_batch
    if not items:
        return
    if kind := _result_format(items[0], options):
        if options.format not in (None, kind.name, kind.vendor):
            raise ValueError(f"format is {options.format!r}, but this is a {kind.name} result")
        if options.layout or (options.bit_order and kind.fixed_order):
            raise ValueError(f"a {kind.name} result fixes its own order of sites; leave out bit_order and layout")
        yield from kind.blocks([kind.as_saved(item) for item in items], options)
    elif isinstance(items[0], Mapping):
        yield from _mapping_blocks(pick_entry(items, "sets of counts or records", options), options)
    elif is_instance(document, "pandas", "DataFrame"):
        yield from pandas_blocks(document, options)
    elif is_instance(document, "pennylane", "ClassicalShadow"):
        yield from array_blocks({"bits": document.bits, "recipes": document.recipes}, options)
    elif listed or hasattr(document, "__array__"):
        if listed and isinstance(items[0], str) and bit_order(options) is None:
            raise unknown_bit_order(are_decimal(items))  # most likely Qiskit's get_memory()
        yield from array_blocks(as_array(document), options)
    else:
        raise ValueError(f"cannot read shots from a {type(document).__name__}; for files use read")


def _mapping_blocks(mapping: Mapping[Any, Any], options: Options) -> Iterator[Block]:
    if is_instance(mapping, "qiskit", "Counts"):
        width = options.width or getattr(mapping, "memory_slots", None)
        options = replace(options, format="qiskit", width=width)
    others = [str(name) for name, value in mapping.items() if isinstance(value, Mapping) and value and is_counts(value)]
    inner = mapping.get(options.key or (others[0] if len(mapping) == len(others) == 1 else "counts"))
    if isinstance(inner, Mapping) and is_counts(inner):
        yield _wrapped_counts(inner, mapping, options)
    elif is_counts(mapping):
        yield counts_block(mapping, options)
    elif others and not array_names(flatten(mapping)):
        raise ValueError(f"its counts stand under a name; choose it with {ask('key', *others[:8])}")
    elif array_names(mapping) and not any(isinstance(value, Mapping) for value in mapping.values()):
        yield from array_blocks(mapping, options)
    else:
        yield from tree_blocks(flatten(mapping), options)


def _wrapped_counts(counts: Mapping[Any, Any], wrapper: Mapping[Any, Any], options: Options) -> Block:
    """Counts beside other entries, of which basis, label and param are used."""
    block = counts_block(counts, options)
    rows, sites = block.outcomes.shape
    if (basis := wrapper.get("basis")) is not None:
        block = replace(block, bases=np.tile(parse_bases(str(basis), sites), (rows, 1)))
    if (label := wrapper.get("label")) is not None:
        block = replace(block, labels=np.full(rows, _cells.parse_label(str(label))))
    if options.param_key:
        block = block.at(pick_params([wrapper], options)[0][0])
    elif (param := wrapper.get("param")) is not None:
        block = block.at({"param": _cells.parse_param(str(param))})
    return block


def _result_format(value: Any, options: Options) -> ResultFormat | None:
    for kind in RESULT_FORMATS:
        if isinstance(document := kind.as_saved(value), Mapping) and document and kind.recognises(document, options):
            return kind
    return None
