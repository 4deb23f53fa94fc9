"""Cirq's results, as `cirq.to_json` saves them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..._options import Options
from .._block import Block
from .._metadata import natural, pick_params, pick_registers, stems
from ._protocol import Document, ResultFormat, is_instance
from ._registers import Bits, as_bits, chain_block


def _recognises(document: Document, _: Options) -> bool:
    return document.get("cirq_type") in ("Result", "ResultDict", "TrialResult", "cirq.google.EngineResult")


def _as_saved(value: Any) -> Any:
    if is_instance(value, "cirq", "Result"):
        return {"cirq_type": "Result", "params": {"param_dict": value.params.param_dict}, "records": value.records}
    return value


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    """A record has shape (shots, times measured, qubits)."""
    params, notes = pick_params([_params(result["params"]) for result in results], options)
    for index, result in enumerate(results):
        records = {key: _unpack(record) for key, record in result.get("records", result.get("measurements")).items()}
        chosen = pick_registers({key: record.shape[-1] for key, record in records.items()}, options)
        for key in chosen:
            if records[key].ndim == 3 and records[key].shape[1] != 1:
                raise ValueError(f"the key {key!r} was measured several times a shot; give each site a key of its own")
        registers = {
            key: _in_qubit_order(key, as_bits(records[key].reshape(-1, records[key].shape[-1]))) for key in chosen
        }
        yield chain_block(registers, options).at(params[index]).noting(notes)


def _params(resolver: Document) -> dict[str, Any]:
    pairs = resolver["param_dict"]
    pairs = pairs.items() if isinstance(pairs, Mapping) else pairs
    return {str(name["name"] if isinstance(name, Mapping) else name): value for name, value in pairs}


def _unpack(record: Document | np.ndarray) -> np.ndarray:
    if isinstance(record, np.ndarray):
        return record
    if not record["binary"]:
        raise ValueError("its measurements are not bits; only two-level sites can be read")
    packed, size = np.frombuffer(bytes.fromhex(record["packed_digits"]), np.uint8), math.prod(record["shape"])
    if len(packed) != (size + 7) // 8:
        raise ValueError("a record's length does not match its shape")
    return np.unpackbits(packed, count=size).reshape(record["shape"])


def _in_qubit_order(key: str, bits: Bits) -> Bits:
    """Cirq's default key lists the qubits in the order measured, as in "q(1),q(0)"."""
    names = re.split(r",(?![^(]*\))", key)
    if len(names) != bits.shape[1] or len(stems(names)) > 1:
        return bits
    return bits[:, sorted(range(len(names)), key=lambda index: natural(names[index]))]


FORMAT = ResultFormat("cirq", _recognises, _blocks, _as_saved)
