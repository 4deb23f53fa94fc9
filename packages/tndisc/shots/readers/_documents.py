"""JSON documents and SDK objects: telling which SDK made them, without importing it."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _cells
from .._limits import MAX_LOADED_BYTES, MAX_NESTING, check_size
from .._options import Options
from .._table import parse_bases
from ._analog_results import bloqade_blocks, braket_blocks
from ._arrays import array_blocks, as_array
from ._assembly import Block
from ._counts import counts_block, is_counts
from ._gate_results import braket_gate_blocks, chain_block, cirq_blocks, pytket_blocks, qiskit_blocks, qiskit_register
from ._strings import bit_order, unknown_bit_order
from ._text import TextFile

Reader = Callable[[Sequence[Any], Options], Iterator[Block]]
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
    listed = isinstance(document, list | tuple) or _is(document, "qiskit", "PrimitiveResult")
    items = list(document) if listed else [document]
    if items and isinstance(items[0], list) and items[0] and _sdk(_as_saved(items[0][0])):
        items = [item for sweep in items for item in sweep]  # Cirq's run_batch
    if not items:
        return
    if found := _sdk(_as_saved(items[0])):
        name, reader = found
        if options.format not in (None, name):
            raise ValueError(f"format is {options.format!r}, but this is a {name} result")
        if options.bit_order or options.layout:
            raise ValueError(f"a {name} result fixes its own order of sites; leave out bit_order and layout")
        yield from reader([_as_saved(item) for item in items], options)
    elif isinstance(items[0], Mapping):
        if len(items) > 1:
            raise ValueError("it lists several sets of counts or records, which may differ in basis; read each alone")
        yield from _mapping_blocks(items[0], options)
    elif _is(document, "pennylane", "ClassicalShadow"):
        yield from array_blocks({"bits": document.bits, "recipes": document.recipes}, options)
    elif listed or hasattr(document, "__array__"):
        if listed and isinstance(items[0], str) and bit_order(options) is None:
            raise unknown_bit_order()  # most likely Qiskit's get_memory()
        yield from array_blocks(as_array(document), options)
    else:
        raise ValueError(f"cannot read shots from a {type(document).__name__}; for files use read")


def _mapping_blocks(mapping: Mapping[Any, Any], options: Options) -> Iterator[Block]:
    if _is(mapping, "qiskit", "Counts"):
        width = options.width or getattr(mapping, "memory_slots", None)
        options = replace(options, format="qiskit", width=width)
    if isinstance(inner := mapping.get(options.key or "counts"), Mapping):
        yield _wrapped_counts(inner, mapping, options)
    elif is_counts(mapping):
        yield counts_block(mapping, options)
    else:
        yield from array_blocks(mapping, options)


def _wrapped_counts(counts: Mapping[Any, Any], wrapper: Mapping[Any, Any], options: Options) -> Block:
    """Counts beside other entries, of which basis, label and param are used."""
    block = counts_block(counts, options)
    rows, sites = block.outcomes.shape
    if (basis := wrapper.get("basis")) is not None:
        block = replace(block, bases=np.tile(parse_bases(str(basis), sites), (rows, 1)))
    if (label := wrapper.get("label")) is not None:
        block = replace(block, labels=np.full(rows, _cells.parse_label(str(label))))
    if (param := wrapper.get("param")) is not None:
        block = replace(block, params=np.full(rows, _cells.parse_param(str(param))))
    return block


def _is(value: Any, package: str, *names: str) -> bool:
    return any(c.__module__.partition(".")[0] == package and c.__name__ in names for c in type(value).__mro__)


def _as_saved(value: Any) -> Any:
    """An SDK's object in the form that the SDK saves, so that objects and files share one reader."""
    if _is(value, "cirq", "Result"):
        return {"cirq_type": "Result", "params": {"param_dict": value.params.param_dict}, "records": value.records}
    if _is(value, "pytket", "BackendResult") or _is(value, "qiskit", "Result"):
        return value.to_dict()
    if _is(value, "qiskit", "PubResult"):
        return value.data
    if _is(value, "bloqade", "LocalBatch", "RemoteBatch"):
        return json.loads(value.json())
    if _is(value, "braket", "AnalogHamiltonianSimulationTaskResult", "GateModelTaskResult"):
        return json.loads(value.json())
    if _is(value, "braket", "GateModelQuantumTaskResult"):
        return {"measurements": value.measurements.tolist(), "measuredQubits": value.measured_qubits}
    if _is(value, "braket", "AnalogHamiltonianSimulationQuantumTaskResult"):
        shots = [
            {
                "shotMetadata": {"shotStatus": shot.status},
                "shotResult": {"preSequence": shot.pre_sequence, "postSequence": shot.post_sequence},
            }
            for shot in value.measurements or ()
        ]
        extra = value.additional_metadata
        return {"taskMetadata": {}, "measurements": shots, "additionalMetadata": extra and extra.dict()}
    return value


def _sdk(document: Any) -> tuple[str, Reader] | None:
    if _is(document, "qiskit", "DataBin", "BitArray"):
        return "qiskit", _sampler_blocks
    if not isinstance(document, Mapping) or not document:
        return None
    if document.get("cirq_type") in ("Result", "ResultDict", "TrialResult", "cirq.google.EngineResult"):
        return "cirq", cirq_blocks
    if "qubits" in document and "bits" in document and not np.isscalar(document["qubits"]):
        return "pytket", pytket_blocks
    if "results" in document and "backend_name" in document:
        return "qiskit", qiskit_blocks
    if "measuredQubits" in document:
        return "braket", braket_gate_blocks
    if "taskMetadata" in document:
        return "braket", braket_blocks
    if len(document) == 1 and str(next(iter(document))).startswith("bloqade."):
        return "bloqade", bloqade_blocks
    return None


def _sampler_blocks(results: Sequence[Any], options: Options) -> Iterator[Block]:
    if len(results) > 1:
        raise ValueError(f"it holds {len(results)} circuits, which may differ in basis; read each alone, as result[0]")
    registers = {"bits": results[0]} if _is(results[0], "qiskit", "BitArray") else dict(results[0].items())
    yield chain_block({name: qiskit_register(bits) for name, bits in registers.items()}, options)
