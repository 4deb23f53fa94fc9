"""Cirq's results, as `cirq.to_json` saves them."""

import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..._options import Options
from .._block import Block
from .._columns import placed
from .._metadata import pick_params
from .._names import in_named_order
from ._protocol import Document, ResultFormat, is_instance, refusing_damage
from ._registers import as_bits, chain_block, chain_registers, needed_registers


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
        sizes = {key: record.shape[-1] for key, record in records.items()}
        registers, chain = {}, chain_registers(sizes, options)
        for key in needed_registers(sizes, options):
            if records[key].ndim == 3 and records[key].shape[1] != 1:
                if key not in chain:  # a flag of any of its times
                    registers[key] = as_bits(records[key].reshape(len(records[key]), -1))
                    continue
                raise ValueError(f"the key {key!r} was measured several times a shot; give each site a key of its own")
            registers[key] = as_bits(records[key].reshape(-1, sizes[key]), options.written_levels)
        # The default key lists its qubits, as in "q(1),q(0)"; and `measure_each` names each key after its qubit.
        if len(chain) > 1 and options.key is None and all(map(placed, chain)):
            chain = [key for key in records if key in chain]
        names = [name for key in chain for name in re.split(r",(?![^(]*\))", key)]
        block = chain_block(registers, options, chain=chain)
        if len(names) == block.outcomes.shape[1] > 1 and (len(chain) == 1 or options.key is None):
            block = in_named_order(block, names, options)
        yield block.at(params[index]).noting(notes)


def _params(resolver: Document) -> dict[str, Any]:
    pairs = resolver["param_dict"]
    pairs = pairs.items() if isinstance(pairs, Mapping) else pairs
    return {str(name["name"] if isinstance(name, Mapping) else name): value for name, value in pairs}


def _unpack(record: Document | np.ndarray) -> np.ndarray:
    if isinstance(record, np.ndarray):
        return record
    if not record["binary"]:  # qudits, as an .npy file
        with refusing_damage("Cirq result"):
            return np.load(io.BytesIO(bytes.fromhex(record["packed_digits"])), allow_pickle=False)
    packed, size = np.frombuffer(bytes.fromhex(record["packed_digits"]), np.uint8), math.prod(record["shape"])
    if len(packed) != (size + 7) // 8:
        raise ValueError("a record's length does not match its shape")
    return np.unpackbits(packed, count=size).reshape(record["shape"])


FORMAT = ResultFormat("cirq", _recognises, _blocks, _as_saved)
