"""IonQ's results.

In version 1 an outcome is a decimal number whose least significant bit is qubit 0. In version 2 outcomes stand under
"registers", as bit strings or lists with qubit 0 first. A bare list of shots is read as any array is.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from ... import _cells
from ..._options import Options, ask, checked
from .._block import Block
from .._counts import are_decimal, counts_block
from .._metadata import pick_entry
from ._protocol import Document, ResultFormat, is_instance
from ._registers import as_bits, chain_block, counted_register, needed_registers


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


def _registers(document: Document) -> Any:
    """The registers of version 2: of the counts or probabilities, or of the first shot."""
    found = next((document[key] for key in ("histogram", "probabilities", "shots") if key in document), None)
    found = found[0] if isinstance(found, list) and found else found
    return found.get("registers") if isinstance(found, Mapping) else None


def _recognises(document: Document, options: Options) -> bool:
    if _registers(document):
        return True
    # A bare histogram is not marked in any way, and a key such as "10" could as well be a bit string.
    return options.format == "ionq" or (options.format is None and _is_histogram(_of_job(document)))


def _as_saved(value: Any) -> Any:
    if type(value).__module__.startswith("ionq_core.models"):
        return value.to_dict()
    if not is_instance(value, "cirq_ionq", "QPUResult"):
        return value
    width, shots = value.num_qubits(), value.repetitions()
    # Cirq has reversed the bits of each number.
    histogram = {str(int(f"{key:0{width}b}"[::-1], 2)): count / shots for key, count in value.counts().items()}
    return {"qubits": width, "shots": shots, "histogram": histogram}


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    if _registers(results[0]):
        yield _version_2(pick_entry(results, "results", options), options)
        return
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


def _version_2(result: Document, options: Options) -> Block:
    if options.bit_order == "site0-right":
        raise ValueError("this form of IonQ's results lists its bits from qubit 0; leave out bit_order")
    registers = _registers(result)
    if not isinstance(shots := result.get("shots"), list):
        if "probabilities" in result and options.total_shots is None:
            raise ValueError(f"it holds probabilities; give the number of shots with {ask('total_shots', 'N')}")
        return counted_register(registers, replace(options, format="counts", bit_order="site0-left"))
    needed = needed_registers({name: len(bits) for name, bits in registers.items()}, options)
    return chain_block({name: as_bits([shot["registers"][name] for shot in shots]) for name in needed}, options)


FORMAT = ResultFormat("ionq", _recognises, _blocks, _as_saved, fixed_order=False)
