"""Any provider: circuits go out as OpenQASM files, and their counts come back as JSON files."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from jaxtyping import Int

from tndisc._common.files import write_atomically
from tndisc._common.progress import StageProgress
from tndisc._common.versioned import read_versioned, write_versioned
from tndisc.circuits import circuit_qasm, from_gates, to_gates
from tndisc.hw_ionq import unroll_resets

from ._backend import Cost, CountsPending, Outcome, Quote, Request
from ._checks import check_same, size
from ._export import QASM_FORMATS
from ._folder import FolderBackend, fingerprint

VERSION = 1
_MOST_SHOTS = 10**15
_EXAMPLE = '{"0": 48, "1": 52}'


class _Entry(msgspec.Struct):
    shots: int
    label_qubits: list[int]
    format: str
    fresh_qubits: bool
    purpose: str | None


class _Index(msgspec.Struct):
    """`circuits.json`: how to run each file of `circuits/`, by its ID."""

    circuits: dict[str, _Entry]


class Offline(FolderBackend):
    name, description = "offline", "counts supplied in files"

    def __init__(
        self,
        folder: Path | None,
        seed: int,
        timeout: float,
        notify: Callable[[str], object],
        format: str,
        fresh_qubits: bool,
    ) -> None:
        if format not in QASM_FORMATS:
            raise ValueError(f"The backend offline writes {' or '.join(QASM_FORMATS)}, not {format!r}.")
        super().__init__(folder, seed, timeout, notify)
        self._format, self._fresh_qubits = format, fresh_qubits
        self._strays: set[str] = set()

    def _cost(self, request: Request) -> Cost:
        circuit = unroll_resets(request.circuit) if self._fresh_qubits else request.circuit
        return Cost(len(circuit.all_qubits()), *size(circuit), request.shots, None)

    def _quote(self, requests: list[Request]) -> Quote:
        return Quote(0, problem="your provider sets the price")

    def _run(self, requests: list[Request], progress: StageProgress) -> list[Outcome]:
        asked = self._asked.copy()
        circuits = [fingerprint(request.circuit) for request in requests]
        keys = [self._key(circuit, request.shots, asked) for circuit, request in zip(circuits, requests, strict=True)]
        ids = [hashlib.sha256(key.encode()).hexdigest()[:16] for key in keys]
        needed = {
            id: (request, name) for id, request, name in zip(ids, requests, circuits, strict=True) if request.shots
        }
        with self._locked() as folder:
            self._write(folder, needed)
            counts = _read_all(folder, {id: request.label_bits for id, (request, _) in needed.items()})
        if missing := [id for id in needed if id not in counts]:
            raise CountsPending(folder, missing, len(needed))
        self._asked = asked
        if surplus := sum(counts[id].sum() > request.shots for id, (request, _) in needed.items()):
            self._notify(f"{surplus} file(s) of counts hold more shots than were asked for.")
        progress(len(requests), len(requests))
        return [_outcome(id, request, counts.get(id)) for id, request in zip(ids, requests, strict=True)]

    def _write(self, folder: Path, needed: dict[str, tuple[Request, str]]) -> None:
        """Write each circuit that is not there, or that has no counts yet and is now wanted in another form."""
        path, form = folder / "circuits.json", (self._format, self._fresh_qubits)
        damaged = f"{path} is damaged: delete it to have it written again."
        index = read_versioned(path, _Index, VERSION, damaged).circuits if path.exists() else {}
        written = False
        for id, (request, name) in needed.items():
            file, entry = folder / "circuits" / f"{id}.qasm", index.get(id)
            answered = (folder / "counts" / f"{id}.json").exists()
            if entry and file.exists() and (answered or (entry.format, entry.fresh_qubits) == form):
                continue
            gates = to_gates(unroll_resets(request.circuit) if self._fresh_qubits else request.circuit)
            circuit, purpose = from_gates(gates), self._kept[name].purpose if name in self._kept else None
            check_same(request.circuit, circuit, "tndisc")
            comment = "\n".join([*filter(None, [purpose]), f"shots: {request.shots}"])
            text = circuit_qasm(circuit, version=QASM_FORMATS[self._format], comment=comment)
            write_atomically(file, text, overwrite=True)
            labels = [gate.qubits[0] for gate in gates if gate.name == "label"]
            index[id], written = _Entry(request.shots, labels, *form, purpose), True
        if written:
            write_versioned(path, _Index(index), VERSION)
        (folder / "counts").mkdir(exist_ok=True)
        present = {file.name for file in (folder / "counts").iterdir() if not file.name.startswith(".")}
        known = {f"{file.stem}.json" for file in folder.glob("circuits/*.qasm")}
        if strays := sorted(present - known - self._strays):
            self._strays.update(strays)
            self._notify(
                f"Ignoring {len(strays)} extra file(s) in {folder / 'counts'}, not named ID.json after any circuit: "
                f"{', '.join(strays[:5])}{', ...' * (len(strays) > 5)}"
            )


def _read_all(folder: Path, label_bits: dict[str, int]) -> dict[str, Int[np.ndarray, " labels"]]:
    """The counts that are there. One error names the files that cannot be read."""
    counts, faults = {}, []
    for id, bits in label_bits.items():
        if (path := folder / "counts" / f"{id}.json").exists():
            try:
                counts[id] = _read_counts(path, bits)
            except ValueError as error:
                faults.append(f"{path} {error}")
    if faults:
        more = f"; and {len(faults) - 3} more" if len(faults) > 3 else ""
        raise ValueError(f"{'; '.join(faults[:3])}{more}. Correct this and run the same command again.")
    return counts


def _read_counts(path: Path, bits: int) -> Int[np.ndarray, " labels"]:
    """Keys are the bits of the register `label`, bit 0 last, or its value in hexadecimal, as in Qiskit."""
    try:  # Given bytes, `json` knows UTF-16 and byte order marks. Pairs in place of a dictionary show repeated keys.
        pairs: Any = json.loads(path.read_bytes(), object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not JSON ({error}), and should hold counts such as {_EXAMPLE}") from None
    if not isinstance(pairs, tuple):
        raise ValueError(f"should hold one object of counts, such as {_EXAMPLE}")
    labels = {key: value for value in range(2**bits) for key in (f"{value:0{bits}b}", hex(value))}
    counts, seen = np.zeros(2**bits, dtype=np.int64), set()
    for key, count in pairs:
        if (label := labels.get(key.strip())) is None:
            raise ValueError(
                f"has the key {key[:40]!r}, but this circuit measures {bits} bit(s): count only the register `label`, "
                f"under keys from {'0' * bits!r} to {'1' * bits!r}"
            )
        if label in seen:
            raise ValueError(f"has the outcome {key!r} twice")
        if type(count) not in (int, float) or not 0 <= count <= _MOST_SHOTS or count != int(count):
            raise ValueError(f"has {count!r:.40} for {key!r}: counts are whole numbers of shots, not probabilities")
        counts[label] = count
        seen.add(label)
    if not counts.any():
        raise ValueError("holds no shots")
    return counts


def _outcome(id: str, request: Request, counts: Int[np.ndarray, " labels"] | None) -> Outcome:
    if counts is None:
        return Outcome(np.zeros(2**request.label_bits, dtype=np.int64))
    short = counts.sum() < request.shots
    return Outcome(counts, f"counts/{id}.json holds {counts.sum()} of {request.shots} shots" if short else None)
