"""The files that say what was bought. They live in the account's ledger, and a run folder has copies of those it used.

    jobs/NAME.json       the record of a job, written before it is sent and after each change
    receipts/NAME.json   the same without results: if the record is lost, they are fetched from the service again
    inputs/, rounds/     kept circuits and frozen rounds, which are written once

A run folder that was named on purpose is its own ledger, and shares nothing.
"""

import contextlib
import errno
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

import filelock
import msgspec

from tndisc._common.files import write_atomically
from tndisc._common.versioned import read_versioned, write_versioned

from ._records import Job

T = TypeVar("T", bound=msgspec.Struct)

VERSION = 1
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL}


def ledgers_folder() -> Path | None:
    """Where this user's ledgers are: TNDISC_LEDGER, or the user's data folder. Empty turns them off."""
    if (chosen := os.environ.get("TNDISC_LEDGER")) is not None:
        return Path(chosen).absolute() if chosen else None
    try:
        return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share", "tndisc", "ledger")
    except RuntimeError:
        raise ValueError("There is no home folder for the ledger of jobs: set TNDISC_LEDGER to a folder.") from None


def account_ledger(service: str, address: str) -> Path | None:
    """This user's ledger for a service. It is not found from the credentials, so that a new API key loses nothing."""
    root = ledgers_folder()
    return root and root / re.sub(r"[^\w.]+", "-", f"{service}-{address}").strip("-")


class Ledger:
    """One service's files in a run folder and, if it is `shared`, in the account's ledger. Hold `locked()` to write.

    Attributes:
        home: The folder whose records count.
    """

    def __init__(
        self,
        folder: Path,
        shared: Path | None,
        service: str,
        timeout: float,
        notify: Callable[[str], object],
        *,
        read_only: bool = False,
    ) -> None:
        self.folder, self.home = folder.resolve(), (shared or folder).resolve()
        self._folders = list(dict.fromkeys([self.home, self.folder]))
        self._service, self._timeout, self._notify, self._read_only = service, timeout, notify, read_only
        self._parsed: dict[Path, tuple[tuple[int, ...], Job]] = {}
        self._held: set[Path] = set()
        self._has_flock = True

    def jobs(self) -> list[Job]:
        """All jobs, oldest first. Long loops call this often, so a file that has not changed is not parsed again."""
        places = [folder / kind for kind in ("jobs", "receipts") for folder in self._folders]
        paths = {path.stem: path for place in reversed(places) for path in place.glob("tndisc-*.json")}
        known, self._parsed = self._parsed, {}
        for path in paths.values():
            with contextlib.suppress(FileNotFoundError):  # Another process found that it never arrived.
                stamp = (status := path.stat()).st_ino, status.st_mtime_ns, status.st_size
                unchanged = path in known and known[path][0] == stamp
                self._parsed[path] = known[path] if unchanged else (stamp, self._job(path))
        jobs = (job for _, job in self._parsed.values() if job.backend.startswith(self._service))
        return sorted(jobs, key=lambda job: (job.sent, job.name))

    def in_folder(self) -> set[str]:
        """The names of the jobs that the run folder has bought or used."""
        return {path.stem for kind in ("jobs", "receipts") for path in self.folder.glob(f"{kind}/tndisc-*.json")}

    def save(self, job: Job) -> None:
        for path, record in self._files(job, self._folders):
            self._write(path, record)

    def forget(self, job: Job) -> None:
        """Drop a job that the service never had."""
        for path, _ in self._files(job, self._folders):
            path.unlink(missing_ok=True)

    def migrate(self) -> None:
        """Enter the jobs of a released or copied run folder in the ledger, and put lost records back."""

        def absent() -> list[tuple[Path, Job]]:
            return [each for job in self.jobs() for each in self._files(job, [self.home]) if not each[0].exists()]

        def unshared() -> list[Path]:
            own = [path for kind in ("inputs", "rounds") for path in self.folder.glob(f"{kind}/*.json")]
            return [path for path in own if not (self.home / path.relative_to(self.folder)).exists()]

        if self._read_only or not (absent() or unshared()):
            return
        with self.locked():
            for path in unshared():
                write_atomically(self.home / path.relative_to(self.folder), path.read_bytes())
            receipts = {path.name for path in self.home.glob("receipts/*.json")}
            for path, job in absent():
                if path.parent.name == "jobs" and path.name in receipts:
                    self._notify(f"The record of job {job.name} was lost: recovering it.")
                self._write(path, job)

    def copy_to_folder(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            for path, record in self._files(job, [self.folder]):
                if not path.exists():
                    self._write(path, record)

    def find(self, name: str, kind: type[T], damaged: str) -> T | None:
        """A file that is written once. The run folder's own goes first, since its jobs depend on it."""
        path = next((folder / name for folder in self._folders[::-1] if (folder / name).exists()), None)
        return None if path is None else read_versioned(path, kind, VERSION, damaged.format(path))

    def keep(self, name: str, record: msgspec.Struct) -> None:
        for folder in self._folders:
            if not (folder / name).exists():
                self._write(folder / name, record)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """For one process at a time: a second copy of a command waits, and then finds the first one's jobs."""
        with contextlib.ExitStack() as locks:
            for folder in self._folders[::-1]:
                if not self._read_only and folder not in self._held:  # Pricing later rounds keeps their circuits.
                    locks.callback(self._lock(folder).release)
                    self._held.add(folder)
                    locks.callback(self._held.remove, folder)
            yield

    def _files(self, job: Job, folders: list[Path]) -> list[tuple[Path, Job]]:
        records = ("receipts", job.receipt()), ("jobs", job)
        return [(folder / kind / f"{job.name}.json", record) for folder in folders for kind, record in records]

    def _write(self, path: Path, record: msgspec.Struct) -> None:
        if not self._read_only:
            self._parsed.pop(path, None)
            write_versioned(path, record, VERSION)

    def _job(self, path: Path) -> Job:
        others = [folder / kind / path.name for kind in ("jobs", "receipts") for folder in self._folders]
        damaged = f"The job record {path} is damaged, so nothing was submitted. " + (
            "Delete it: the job is then recovered, and not bought again."
            if sum(other.exists() for other in others) > 1
            else f"Restore it from a backup: it is the only record of the job {path.stem}."
        )
        job = read_versioned(path, Job, VERSION, damaged)
        if job.name != path.stem:
            raise ValueError(damaged)
        return job

    def _lock(self, folder: Path) -> filelock.BaseFileLock:
        try:
            (folder / "jobs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            advice = "" if folder == self.folder else " Set TNDISC_LEDGER to another folder, or give --run-dir."
            raise type(error)(f"Cannot record jobs in {folder}: {error.strerror}.{advice}") from None
        if self._has_flock:
            try:
                return self._acquired(filelock.FileLock(folder / "jobs" / "lock", fallback_to_soft=False), folder, "")
            except OSError as error:
                if error.errno not in _NO_FLOCK:
                    raise
                self._has_flock = False
                self._notify(f"The file system of {folder} has no locks (flock): using a marker file instead.")
        marker = folder / "jobs" / "lock.marker"
        return self._acquired(filelock.SoftFileLock(marker), folder, f" If there is none, delete {marker}.")

    def _acquired(self, lock: filelock.BaseFileLock, folder: Path, advice: str) -> filelock.BaseFileLock:
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            self._notify(f"Another process is running jobs in {folder}: waiting for it.{advice}")
            try:
                lock.acquire(timeout=self._timeout)
            except filelock.Timeout:
                message = f"Another process is still running jobs in {folder}: try again later.{advice}"
                raise TimeoutError(message) from None
        return lock
