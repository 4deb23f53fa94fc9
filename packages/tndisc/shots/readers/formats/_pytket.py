"""pytket's results, as `BackendResult.to_dict()` gives them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._options import Options
from .._arrays import as_array
from .._block import Block
from ._protocol import Document, ResultFormat, is_instance
from ._registers import chain_block


def _recognises(document: Document, _: Options) -> bool:
    return "qubits" in document and "bits" in document and not np.isscalar(document["qubits"])


def _as_saved(value: Any) -> Any:
    """`to_dict` leaves out a result's classical postprocessing, which `get_shots` and `get_counts` apply."""
    if not is_instance(value, "pytket", "BackendResult"):
        return value
    saved, bits = value.to_dict(), value.get_bitlist()
    if "shots" in saved:
        saved["shots"] = {"array": np.packbits(value.get_shots(bits), axis=1)}
    elif "counts" in saved:
        counts = value.get_counts(bits).items()
        saved["counts"] = [{"outcome": {"array": [np.packbits(row)]}, "count": count} for row, count in counts]
    return saved | {"bits": [bit.to_list() for bit in bits]}


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    """Rows are packed into bytes, whose columns are listed under "bits"."""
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


FORMAT = ResultFormat("pytket", _recognises, _blocks, _as_saved)
