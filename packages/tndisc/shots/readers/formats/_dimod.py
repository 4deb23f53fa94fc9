"""dimod's sample sets, as D-Wave's annealers return them and `to_serializable` saves them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._options import Options
from .._arrays import as_array
from .._block import Block
from .._names import in_named_order
from ._protocol import Document, ResultFormat, is_instance
from ._registers import as_bits, in_z


def _recognises(document: Document, _: Options) -> bool:
    return {"sample_data", "variable_labels"} <= document.keys()


def _as_saved(value: Any) -> Any:
    return value.to_serializable() if is_instance(value, "dimod", "SampleSet") else value


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    for result in results:
        samples, spins = _array(result["sample_data"]), result["variable_type"] == "SPIN"
        names = list(map(str, result["variable_labels"]))
        if not len(samples):
            continue
        if result.get("sample_packed", True):  # 32 variables to a word, from its lowest bit up; a set bit is +1 or 1
            if samples.shape[1] != (len(names) + 31) // 32 or samples.dtype.kind not in "iu":
                raise ValueError("its rows do not match its list of variables")
            samples = np.unpackbits(samples.astype("<u4").view(np.uint8), axis=1, count=len(names), bitorder="little")
            samples = 1 - samples if spins else samples
        elif spins:
            samples = (1 - samples) / 2
        counts = _array(result["vectors"]["num_occurrences"])
        block = Block(as_bits(samples, options.written_levels), counts=counts, values="bits")
        yield in_z(in_named_order(block, names, options), options)


def _array(saved: Document) -> np.ndarray:
    data = np.frombuffer(saved["data"], saved["data_type"]) if saved.get("use_bytes") else as_array(saved["data"])
    return data.reshape(saved["shape"])


FORMAT = ResultFormat("dimod", _recognises, _blocks, _as_saved)
