"""`circuits.json` and `circuits/`: the circuits that `offline` asks the user to run."""

import hashlib
import itertools
from collections.abc import Collection, Iterable
from pathlib import Path

import cirq
import msgspec

from tndisc._common.files import write_atomically
from tndisc._common.versioned import read_versioned, write_versioned
from tndisc.circuits import circuit_qasm, from_gates, to_gates
from tndisc.hw_ionq import unroll_resets

from ._checks import check_same
from ._export import QASM_FORMATS
from ._stock import Key

VERSION = 1


class Entry(msgspec.Struct):
    """How to run a file of `circuits/`.

    Attributes:
        key: The request that it was written for, `command` the kind of command, and `batch` the first ID of the same
            call. Release 7ef82c3 stored none of these.
    """

    shots: int
    label_qubits: list[int]
    format: str
    fresh_qubits: bool
    purpose: str | None
    key: str | None = None
    command: str | None = None
    batch: str | None = None

    def is_of(self, command: str) -> bool:
        return self.command in (None, command)


class _Stored(msgspec.Struct):
    """`circuits.json`, by ID. Counts that come for a circuit after it was `withdrawn` are still used."""

    circuits: dict[str, Entry] = {}
    withdrawn: dict[str, Entry] = {}


class Index:
    """A run folder's list of circuits. If the list is lost, its copy in `receipts/` is read.

    A released entry has only the hash of its key, and gets its key once `requests` has one for the same circuit.
    """

    def __init__(self, folder: Path, requests: Iterable[Key] = ()) -> None:
        self._folder, self._paths = folder, [folder / "circuits.json", folder / "receipts" / "circuits.json"]
        stored = _Stored()
        if path := next(filter(Path.exists, self._paths), None):
            stored = read_versioned(path, _Stored, VERSION, f"{path} is damaged: delete it to have it written again.")
        self.listed, self._withdrawn = stored.circuits, stored.withdrawn
        entries = self.entries
        for key, shots in itertools.product(requests, {each.shots for each in entries.values() if each.key is None}):
            for name in (str(key._replace(shots=shots, number=number)) for number in itertools.count()):
                if (entry := entries.get(_hashed(name))) is None:
                    break
                entry.key = name

    @property
    def entries(self) -> dict[str, Entry]:
        return self.listed | self._withdrawn

    def is_answered(self, id: str) -> bool:
        return (self._folder / "counts" / f"{id}.json").exists()

    def add(self, id: str, new: Entry, circuit: cirq.FrozenCircuit) -> None:
        """List a circuit, and write its file unless that is there in the same form."""
        entry, file = self.listed.get(id) or self._withdrawn.pop(id, new), self._folder / "circuits" / f"{id}.qasm"
        same = entry is not new and (entry.format, entry.fresh_qubits) == (new.format, new.fresh_qubits)
        self.listed[id] = entry
        entry.batch = new.batch if entry.command == new.command else entry.batch
        if same and file.exists():
            return
        gates = to_gates(unroll_resets(circuit) if new.fresh_qubits else circuit)
        check_same(circuit, written := from_gates(gates), "tndisc")
        entry.format, entry.fresh_qubits = new.format, new.fresh_qubits
        entry.label_qubits = [gate.qubits[0] for gate in gates if gate.name == "label"]
        comment = "\n".join([*filter(None, [entry.purpose]), f"shots: {entry.shots}"])
        write_atomically(file, circuit_qasm(written, version=QASM_FORMATS[new.format], comment=comment), overwrite=True)

    def withdraw(self, command: str, pools: Collection[tuple[str, int, str]], keep: Collection[str]) -> int:
        """Unlist what earlier forms of a command still wait for: its batches that share a circuit with it."""
        own = [(id, each.batch or id, each.key) for id, each in self.listed.items() if each.is_of(command)]
        batches = {batch for _, batch, key in own if key and Key.parse(key).pool in pools}
        stale = [id for id, batch, _ in own if batch in batches and id not in keep and not self.is_answered(id)]
        for id in stale:
            self._withdrawn[id] = self.listed.pop(id)
            (self._folder / "circuits" / f"{id}.qasm").unlink(missing_ok=True)
        return len(stale)

    def strays(self) -> list[str]:
        """The files of `counts/` that are named after no circuit."""
        known = {*self.entries, *(file.stem for file in self._folder.glob("circuits/*.qasm"))}
        present = {file.name for file in self._folder.glob("counts/*") if not file.name.startswith(".")}
        return sorted(present - {f"{id}.json" for id in known})

    def save(self) -> None:
        for path in reversed(self._paths):
            write_versioned(path, _Stored(self.listed, self._withdrawn), VERSION)
        (self._folder / "counts").mkdir(exist_ok=True)


def circuit_id(key: Key, shots: int, taken: Collection[str] = ()) -> str:
    """The same shots for the same request get the same ID, so that counts which were saved under it are found."""
    name = str(key) if shots == key.shots else f"{key}+{shots}"
    return next(id for tries in itertools.count() if (id := _hashed(name + "+" * tries)) not in taken)


def _hashed(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:16]
