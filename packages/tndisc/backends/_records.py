"""The record of each remote job: a JSON file in the run folder, written before it is sent and after each change."""

from pathlib import Path
from typing import Annotated, Any

import msgspec

from tndisc._common.versioned import read_versioned, write_versioned

from ._released import reopen

VERSION = 1

_Amount = Annotated[float, msgspec.Meta(ge=0)]
_Count = Annotated[int, msgspec.Meta(ge=0)]


class Item(msgspec.Struct):
    """One program of a job.

    Attributes:
        key: Says which request this answers: the circuit, the shots, the seed, and how many such came before it.
            Several items can share the shots of one request.
        cost: Its estimated price, in the unit of its job.
        handle: What the provider needs to read its result.
    """

    key: str
    shots: _Count
    cost: _Amount
    handle: Any = None
    counts: list[_Count] | None = None
    problem: str | None = None

    @property
    def returned(self) -> int:
        return sum(self.counts or ())


class Price(msgspec.Struct, frozen=True):
    """What a service itself says that a job costs."""

    amount: _Amount
    currency: str


class Job(msgspec.Struct):
    """A job, which has no `id` from just before it is sent until the service is known to have it.

    Attributes:
        name: Random, and known before sending, so that the job can be looked up if the answer is lost.
        cost: The most it can cost; once every one of its programs has ended, what it did.
        sent: When the attempt to send it was last known to be under way, in seconds since 1970.
        price: IonQ's estimate in money, and once the job has ended its charge; or a syntax checker's price.
        settings: The provider's options that it was sent with. The records of release 0.1 have none.
    """

    name: str
    backend: str
    unit: str
    cost: _Amount
    sent: _Amount
    items: list[Item]
    id: str | None = None
    finished: bool = False
    price: Price | None = None
    settings: dict[str, Any] | None = None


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
        write_versioned(self.path(job), job, VERSION)

    def forget(self, job: Job) -> None:
        """Drop the record of a job that the service never had."""
        self.path(job).unlink()


def _read(path: Path) -> Job:
    damaged = (
        f"The job record {path} is damaged, so nothing was submitted. Restore it, or look for the job {path.stem} on "
        "the provider's website and delete the record to have its circuits submitted again."
    )
    job = read_versioned(path, Job, VERSION, damaged)
    if job.name != path.stem:
        raise ValueError(damaged)
    return reopen(job)
