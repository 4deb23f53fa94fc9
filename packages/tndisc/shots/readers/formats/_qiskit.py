"""Qiskit's results: a backend's `Result`, and a sampler's, live or as IBM's `RuntimeEncoder` saves them."""

import base64
import io
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._limits import MAX_LOADED_BYTES, check_unpacked
from ..._options import Options
from .._block import Block
from .._counts import key_digits
from .._metadata import pick_entry, pick_params
from .._strings import bit_matrix
from ._protocol import Document, ResultFormat, is_instance, refusing_damage
from ._registers import Bits, chain_block

_PUB_RESULTS = ("SamplerPubResult", "PubResult", "EstimatorPubResult")
_TYPES = ("PrimitiveResult", *_PUB_RESULTS, "DataBin", "BitArray", "Result")


class _Circuit(NamedTuple):
    """The shots of one circuit, at one value of its parameters."""

    registers: Mapping[str, Bits]
    counts: list[int] | None
    metadata: Document


def _recognises(document: Document, _: Options) -> bool:
    return document.get("__type__") in _TYPES or ("results" in document and "backend_name" in document)


def _as_saved(value: Any) -> Any:
    """The form of `RuntimeEncoder`, but with arrays left as they are."""
    kind = next((name for name in _TYPES if is_instance(value, "qiskit", name)), None)
    if kind is None:
        return value
    if kind == "Result":
        fields = value.to_dict()
    elif kind == "PrimitiveResult":
        fields = {"pub_results": [_as_saved(pub) for pub in value]}
    elif kind in _PUB_RESULTS:
        fields = {"data": _as_saved(value.data), "metadata": value.metadata}
    elif kind == "DataBin":
        fields = {"fields": {name: _as_saved(field) for name, field in value.items()}}
    else:
        fields = {"array": value.array, "num_bits": value.num_bits}
    return {"__type__": kind, "__value__": fields}


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    circuits = [circuit for result in results for circuit in _circuits(result, {})]
    if options.entry is not None:
        circuits = [pick_entry(circuits, "circuits", options)]
    finished = [circuit for circuit in circuits if circuit is not None]
    if not finished:
        raise ValueError("it holds no shots: no experiment succeeded")
    params, notes = pick_params([circuit.metadata for circuit in finished], options)
    if len(finished) < len(circuits):
        notes.append(f"{len(circuits) - len(finished)} of its {len(circuits)} experiments failed and were skipped.")
    if len({tuple(point.values()) for point in params}) < len(params):
        pick_entry(circuits, "circuits that no param tells apart", options)  # asks which one is meant
    for index, (registers, counts, _) in enumerate(finished):
        yield chain_block(registers, options, counts).at(params[index]).noting(notes)


def _circuits(document: Document, metadata: Document) -> Iterator[_Circuit | None]:
    """Each circuit under a node of the result, or None for one that failed."""
    kind, fields = document.get("__type__", "Result"), document.get("__value__", document)
    if kind == "Result":
        yield from (_experiment(entry) if entry.get("success", True) else None for entry in fields["results"])
    elif kind == "PrimitiveResult":
        for pub in fields["pub_results"]:
            yield from _circuits(pub, {})
    elif kind in _PUB_RESULTS:
        yield from _circuits(fields["data"], fields["metadata"].get("circuit_metadata") or {})
    else:
        entries = fields["fields"] if kind == "DataBin" else {"bits": document}
        registers = {
            name: _unpack(entry["__value__"])
            for name, entry in entries.items()
            if isinstance(entry, Mapping) and entry.get("__type__") == "BitArray"
        }
        if not registers:
            raise ValueError("it holds no shots, only values such as an estimator's; run the circuits with a sampler")
        for point in zip(*registers.values(), strict=True):
            yield _Circuit(dict(zip(registers, point, strict=True)), None, metadata)


def _experiment(experiment: Document) -> _Circuit:
    """Outcomes are hexadecimal, and their least significant bit is the first register's bit 0."""
    header, data = experiment["header"], experiment["data"]
    width = header["memory_slots"]
    memory = data.get("memory") or []
    in_order = bool(memory) and isinstance(memory[0], str)  # and not a list of raw signals
    keys, index = np.unique(memory, return_inverse=True) if in_order else (data["counts"], slice(None))
    bits = bit_matrix([key_digits(key, width) for key in keys], width, lambda row: f"outcome {row}")[index, ::-1]
    sizes = dict(header.get("creg_sizes") or [("c", width)])
    registers = dict(zip(sizes, np.split(bits, np.cumsum(list(sizes.values()))[:-1], axis=1), strict=True))
    return _Circuit(registers, None if in_order else list(data["counts"].values()), header.get("metadata") or {})


def _unpack(bit_array: Document) -> list[Bits]:
    """The shots at each point of a `BitArray`'s sweep. Its bytes are big-endian, so that bit 0 is the last."""
    array, width = bit_array["array"], bit_array["num_bits"]
    if not isinstance(array, np.ndarray):
        array = _decode(array["__value__"])
    if array.ndim < 2 or array.shape[-1] != (width + 7) // 8:
        raise ValueError("its rows do not match its number of bits")
    bits = np.unpackbits(array, axis=-1)[..., ::-1][..., :width].astype(np.int8)
    return list(bits.reshape(-1, *bits.shape[-2:]))


def _decode(text: str) -> np.ndarray:
    """`RuntimeEncoder` writes an array as a compressed .npy file in base 64."""
    with refusing_damage("sampler result"):
        content = zlib.decompressobj().decompress(base64.b64decode(text), MAX_LOADED_BYTES + 1)
    check_unpacked(len(content))
    with refusing_damage("sampler result"):
        return np.load(io.BytesIO(content), allow_pickle=False)


FORMAT = ResultFormat("qiskit", _recognises, _blocks, _as_saved)
