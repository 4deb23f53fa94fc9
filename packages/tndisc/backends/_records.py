"""The record of each remote job: a JSON file in the run folder, written before it is sent and after each change."""

import dataclasses
import hashlib
import json
from pathlib import Path
from typing import Any

import cirq
import numpy as np

from tndisc._common.files import write_atomically

VERSION = 1


@dataclasses.dataclass
class Item:
    """One program of a job.

    Attributes:
        key: Says which request this answers: the circuit, the shots, the seed, and how many such came before it.
        cost: Its estimated price, in the unit of its job.
        handle: What the provider needs to read its result.
    """

    key: str
    shots: int
    cost: float
    handle: Any = None
    counts: list[int] | None = None
    problem: str | None = None


@dataclasses.dataclass
class Job:
    """A job, which has no `id` from just before it is sent until the service is known to have it.

    Attributes:
        name: Random, and known before sending, so that the job can be looked up if the answer is lost.
        cost: The most it can cost; once it is finished, what it did.
        sent: When the attempt to send it was last known to be under way, in seconds since 1970.
    """

    name: str
    backend: str
    unit: str
    cost: float
    sent: float
    items: list[Item]
    id: str | None = None
    finished: bool = False


class Records:
    """The jobs of one run folder. The caller holds the folder's lock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._read: dict[Path, tuple[tuple[int, ...], Job]] = {}

    def jobs(self) -> list[Job]:
        """All jobs, oldest first. Long loops call this often, so a file that has not changed is not parsed again."""
        known, self._read = self._read, {}
        for path in self.folder.glob("tndisc-*.json"):
            status = path.stat()
            stamp = (status.st_ino, status.st_mtime_ns, status.st_size)
            self._read[path] = known[path] if path in known and known[path][0] == stamp else (stamp, _read(path))
        return sorted((job for _, job in self._read.values()), key=lambda job: job.sent)

    def path(self, job: Job) -> Path:
        return self.folder / f"{job.name}.json"

    def save(self, job: Job) -> None:
        self._read.pop(self.path(job), None)
        text = json.dumps({"version": VERSION, **dataclasses.asdict(job)}, indent=1)
        write_atomically(self.path(job), text + "\n", overwrite=True)

    def forget(self, job: Job) -> None:
        """Drop the record of a job that the service never had."""
        self.path(job).unlink()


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


def _read(path: Path) -> Job:
    try:
        fields = json.loads(path.read_text(encoding="utf-8"))
        version = fields.pop("version")
        if version == VERSION:
            job = Job(**fields | {"items": [Item(**item) for item in fields["items"]]})
            if job.name == path.stem and job.cost >= 0 and job.sent >= 0:
                return job
            raise ValueError
    except (ValueError, TypeError, KeyError, AttributeError):
        raise ValueError(
            f"The job record {path} is damaged, so nothing was submitted. Restore it, or look for the job {path.stem} "
            "on the provider's website and delete the record to have its circuits submitted again."
        ) from None
    raise ValueError(f"The job record {path} has version {version}, and this tndisc reads {VERSION}: upgrade tndisc.")
