"""Backends that keep their work in a run folder, so that the same command resumes.

Each request is known by a key made of its circuit, its shots, the seed and the number of like requests that this
backend had before. A second call thus gets new shots, and a second run of the command the recorded ones.

A circuit that comes out of an optimiser is never quite the same twice. `keep` stores the first version of each in
`inputs/`, under its purpose, and hands that version back from then on.
"""

import contextlib
import errno
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import cirq
import filelock
import msgspec
import numpy as np

from tndisc._common.versioned import read_versioned, write_versioned
from tndisc.circuits import from_gates, to_gates
from tndisc.compile import Gate

from ._backend import Backend, Earlier, Purpose

VERSION = 1
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL}


class Kept(msgspec.Struct):
    """A file of `inputs/`.

    Attributes:
        fingerprint: What stands for the circuit in keys.
        recognised: Whether that is the hash of a circuit that an earlier release sent in its place.
    """

    purpose: str
    fingerprint: str
    recognised: bool
    gates: list[Gate]


class FolderBackend(Backend):
    def __init__(self, folder: Path | None, seed: int, timeout: float, notify: Callable[[str], object]) -> None:
        self._folder, self._seed, self._timeout, self._notify = folder, seed, timeout, notify
        self._asked: Counter[str] = Counter()
        self._kept: dict[str, Kept] = {}  # By the fingerprint that this processor gives the circuit.
        self._has_flock = True

    def keep(
        self, circuits: Sequence[cirq.Circuit], purposes: Sequence[Purpose], *, earlier: Earlier | None = None
    ) -> list[cirq.Circuit]:
        if self._folder is None:
            return list(circuits)
        paths = [self._folder / "inputs" / f"{purpose.digest(self.name, self._seed)}.json" for purpose in purposes]
        with self._locked():
            new = {path: i for i, path in reversed(list(enumerate(paths))) if not path.exists()}
            order = sorted(new.values())
            own = [fingerprint(circuits[i]) for i in order]
            known = own
            if earlier is not None and order:
                before = earlier.before + len(set(paths)) - len(order)
                part = earlier._replace(shots=[earlier.shots[i] for i in order], before=before)
                known = self._recognise([circuits[i] for i in order], own, part)
            for i, mine, name in zip(order, own, known, strict=True):
                write_versioned(paths[i], Kept(purposes[i].text, name, name != mine, to_gates(circuits[i])), VERSION)
            kept = [read_kept(path) for path in paths]
        if recognised := sum(each.recognised for each in kept):
            self._notify(
                f"Using the jobs that an earlier release recorded in {self._folder} for {recognised} circuit(s). They "
                "were recognised by their order and shots: if they were for another experiment, use another run folder."
            )
        circuits = [from_gates(each.gates) for each in kept]
        self._kept |= {fingerprint(circuit): each for circuit, each in zip(circuits, kept, strict=True)}
        return circuits

    def _recognise(self, circuits: list[cirq.Circuit], fingerprints: list[str], earlier: Earlier) -> list[str]:
        """The fingerprint under which an earlier release sent each circuit, or else its own."""
        return fingerprints

    def _key(self, circuit: str, shots: int, asked: Counter[str]) -> str:
        """The key of the next request for the circuit with this fingerprint, which is counted in `asked`."""
        kind = f"{self._kept[circuit].fingerprint if circuit in self._kept else circuit}/{shots}/{self._seed}"
        asked[kind] += 1
        return f"{kind}/{asked[kind] - 1}"

    @contextlib.contextmanager
    def _locked(self) -> Iterator[Path]:
        """The run folder, for one process at a time: a second copy of the command waits, and then finds its work."""
        if self._folder is None:
            raise ValueError(f"{self.name} needs a run folder (`run_dir`), where its jobs are recorded and resumed.")
        (self._folder / "jobs").mkdir(parents=True, exist_ok=True)
        lock = None
        if self._has_flock:
            try:
                lock = self._acquired(filelock.FileLock(self._folder / "jobs" / "lock", fallback_to_soft=False), "")
            except OSError as error:
                if error.errno not in _NO_FLOCK:
                    raise
                self._has_flock = False
                self._notify(f"The file system of {self._folder} has no locks (flock): using a marker file instead.")
        marker = self._folder / "jobs" / "lock.marker"
        lock = lock or self._acquired(filelock.SoftFileLock(marker), f" If there is none, delete {marker}.")
        try:
            yield self._folder
        finally:
            lock.release()

    def _acquired(self, lock: filelock.BaseFileLock, advice: str) -> filelock.BaseFileLock:
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            self._notify(f"Another process is running jobs in {self._folder}: waiting for it.{advice}")
            try:
                lock.acquire(timeout=self._timeout)
            except filelock.Timeout:
                message = f"Another process is still running jobs in {self._folder}: try again later.{advice}"
                raise TimeoutError(message) from None
        return lock


def read_kept(path: Path) -> Kept:
    damaged = (
        f"The kept circuit {path} is damaged, so nothing was submitted. Restore it, or delete it to pay for it again."
    )
    return read_versioned(path, Kept, VERSION, damaged)


def fingerprint(circuit: cirq.AbstractCircuit) -> str:
    """A hash of what the circuit does, blind to the last digits of its angles, which a repeated command may change."""
    digest = hashlib.sha256()
    for moment in circuit:
        for operation in sorted(moment, key=lambda op: op.qubits):
            matrix = cirq.unitary(operation, np.zeros(0)).astype(complex).ravel()
            digits = np.rint(1e6 * matrix.view(float)).astype(int).tolist()
            qubits = [getattr(qubit, "x", None) for qubit in operation.qubits]
            digest.update(json.dumps([qubits, digits, sorted(cirq.measurement_key_names(operation))]).encode())
    return digest.hexdigest()[:32]
