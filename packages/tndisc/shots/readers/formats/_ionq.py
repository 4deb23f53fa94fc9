"""IonQ's histograms: the probability of each outcome, as a decimal number whose least significant bit is qubit 0."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from ... import _cells
from ..._options import Options, checked
from .._block import Block
from .._counts import are_decimal, counts_block
from .._metadata import pick_entry
from ._protocol import Document, ResultFormat, is_instance


def _is_histogram(value: Any) -> bool:
    return (
        isinstance(value, Mapping)
        and are_decimal(list(value))
        and all(isinstance(share, Real) for share in value.values())
        and 0 < sum(value.values()) < 1.01
    )


def _of_job(document: Document) -> Any:
    data = document.get("data")
    return (data if isinstance(data, Mapping) else document).get("histogram")


def _recognises(document: Document, options: Options) -> bool:
    # A bare histogram is not marked in any way, and a key such as "10" could as well be a bit string.
    return options.format == "ionq" or (options.format is None and _is_histogram(_of_job(document)))


def _as_saved(value: Any) -> Any:
    if not is_instance(value, "cirq_ionq", "QPUResult"):
        return value
    width, shots = value.num_qubits(), value.repetitions()
    # Cirq has reversed the bits of each number.
    histogram = {str(int(f"{key:0{width}b}"[::-1], 2)): count / shots for key, count in value.counts().items()}
    return {"qubits": width, "shots": shots, "histogram": histogram}


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    entries = []
    for result in results:
        if (histogram := _of_job(result)) is not None:
            entries.append((histogram, result))
        elif all(isinstance(value, Mapping) for value in result.values()):  # a job of several circuits
            entries += [(histogram, {}) for histogram in result.values()]
        else:
            entries.append((result, {}))
    histogram, job = pick_entry(entries, "histograms", options)
    shots = job.get("shots") if sum(histogram.values()) < 1.01 else None  # counts need no total
    stated = {"width": job.get("qubits"), "total_shots": shots}
    numbers = checked({key: _cells.parse_count(str(value)) for key, value in stated.items() if value})
    yield counts_block(histogram, replace(options, format="ionq", **numbers))


FORMAT = ResultFormat("ionq", _recognises, _blocks, _as_saved, fixed_order=False)
