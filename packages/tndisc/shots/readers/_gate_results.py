"""Results of gate-based SDKs, in the dictionary form that each one saves. None states its basis."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import Int8

from .._options import Options, ask
from ._arrays import as_array
from ._assembly import Block
from ._counts import key_digits
from ._metadata import natural, pick_params, pick_registers, stems
from ._strings import bit_matrix

Bits = Int8[np.ndarray, "shots bits"]
Document = Mapping[str, Any]


def _bits(array: Any) -> Bits:
    array = as_array(array)
    if array.dtype.kind == "U":  # Braket's local simulator writes "0" and "1"
        array = np.select([array == "0", array == "1"], [0, 1], -1)
    if array.ndim != 2 or not ((array == 0) | (array == 1)).all():
        raise ValueError("its measurements are not a table of bits; only two-level sites can be read")
    return array.astype(np.int8)


def chain_block(
    registers: Mapping[str, Bits], options: Options, counts: Any = None, param: float | None = None
) -> Block:
    """Join the registers that hold the chain; bit 0 of each is its first site."""
    chosen = pick_registers({name: bits.shape[1] for name, bits in registers.items()}, options)
    outcomes = np.concatenate([registers[name] for name in chosen], axis=1)
    params = None if param is None else np.full(len(outcomes), param)
    return Block(outcomes, counts=None if counts is None else as_array(counts), params=params, values="bits")


def cirq_blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    """`cirq.to_json` of results. A record has shape (shots, times measured, qubits)."""
    params, notes = pick_params([_cirq_params(result["params"]) for result in results], options)
    for index, result in enumerate(results):
        records = {key: _unpack(record) for key, record in result.get("records", result.get("measurements")).items()}
        chosen = pick_registers({key: record.shape[-1] for key, record in records.items()}, options)
        for key in chosen:
            if records[key].ndim == 3 and records[key].shape[1] != 1:
                raise ValueError(f"the key {key!r} was measured several times a shot; give each site a key of its own")
        registers = {
            key: _in_qubit_order(key, _bits(records[key].reshape(-1, records[key].shape[-1]))) for key in chosen
        }
        yield chain_block(registers, options, param=params[index] if params else None).noting(notes)


def _cirq_params(resolver: Document) -> dict[str, Any]:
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


def pytket_blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    """`BackendResult.to_dict()`: rows packed into bytes, whose columns are listed under "bits"."""
    for result in results:
        counts = None
        if "shots" in result:
            packed = result["shots"]["array"]
        elif "counts" in result:
            packed = [entry["outcome"]["array"][0] for entry in result["counts"]]
            counts = [entry["count"] for entry in result["counts"]]
        else:
            raise ValueError("it holds a state or a unitary, not shots")
        units = [(name, tuple(index)) for name, index in result["bits"]]
        if not len(packed):
            continue
        if (packed := as_array(packed)).shape[1] != (len(units) + 7) // 8:
            raise ValueError("its rows do not match its list of bits")
        bits = np.unpackbits(packed.astype(np.uint8), axis=1).astype(np.int8)
        columns: dict[str, list[int]] = {}
        for column in sorted(range(len(units)), key=units.__getitem__):
            columns.setdefault(units[column][0], []).append(column)
        yield chain_block({name: bits[:, indices] for name, indices in columns.items()}, options, counts)


def qiskit_blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    """`Result.to_dict()`: hexadecimal outcomes whose least significant bit is the first register's bit 0."""
    experiments = [experiment for result in results for experiment in result["results"]]
    finished = [experiment for experiment in experiments if experiment.get("success", True)]
    params, notes = pick_params([experiment["header"].get("metadata") or {} for experiment in finished], options)
    if len(finished) < len(experiments):
        notes.append(
            f"{len(experiments) - len(finished)} of its {len(experiments)} experiments failed and were skipped."
        )
    if len(finished) > 1 and (params is None or len(set(params)) < len(params)):
        raise ValueError(
            f"it holds {len(finished)} circuits that no param tells apart, and they may differ in basis; save the "
            f"counts of each on their own, and read them with {ask('format', 'qiskit')}"
        )
    for index, experiment in enumerate(finished):
        header, data = experiment["header"], experiment["data"]
        width = header["memory_slots"]
        counts = data["counts"] if "counts" in data else Counter(data["memory"])
        bits = bit_matrix([key_digits(key, width) for key in counts], width, lambda row: f"outcome {row}")[:, ::-1]
        sizes = dict(header.get("creg_sizes") or [("c", width)])
        registers = dict(zip(sizes, np.split(bits, np.cumsum(list(sizes.values()))[:-1], axis=1), strict=True))
        yield chain_block(registers, options, list(counts.values()), params[index] if params else None).noting(notes)


def qiskit_register(bit_array: Any) -> Bits:
    """A Qiskit `BitArray`: big-endian bytes, so that bit 0 is the last."""
    if bit_array.array.ndim != 2:
        raise ValueError("it holds a sweep of parameters; read each point on its own, as result.data.meas[index]")
    return np.unpackbits(bit_array.array, axis=1)[:, ::-1][:, : bit_array.num_bits].astype(np.int8)


def braket_gate_blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    """Braket's gate-model results: a row a shot, whose columns are listed under "measuredQubits"."""
    for result in results:
        if not result.get("measurements"):
            raise ValueError("it holds no single shots, only probabilities or expectation values")
        bits = _bits(result["measurements"])
        if bits.shape[1] != len(result["measuredQubits"]):
            raise ValueError("its rows do not match its list of measured qubits")
        yield Block(bits[:, np.argsort(result["measuredQubits"])], values="bits")
