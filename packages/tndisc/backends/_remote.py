"""A backend whose jobs outlive the process: it works out which circuits are new, and what they may cost.

Each program is known by a key made of its circuit, its shots, the seed and the number of like programs that this
backend was asked for before. A second call thus gets new shots, and a second run of the command the recorded ones.
"""

import contextlib
import math
import os
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import filelock
import numpy as np

from tndisc._common.progress import StageProgress

from ._backend import Backend, Cost, Outcome, Request
from ._courier import Courier
from ._providers import Provider
from ._records import Item, Job, Records, fingerprint


class Options(NamedTuple):
    """The arguments of `open_backend`."""

    seed: int
    run_dir: str | os.PathLike[str] | None
    max_cost: float | None
    confirm: Callable[[str], bool] | None
    retry_failed: bool
    timeout: float
    poll_interval: float
    notify: Callable[[str], object]


class Remote(Backend):
    def __init__(self, provider: Provider, options: Options) -> None:
        self.name, self.description = provider.name, provider.description
        self.paid, self.h_series = provider.paid, provider.h_series
        self._provider, self._options = provider, options
        self._records = None if options.run_dir is None else Records(Path(options.run_dir).absolute() / "jobs")
        self._asked: Counter[str] = Counter()

    def _cost(self, request: Request) -> Cost:
        return self._provider.cost(request)

    def _run(self, requests: list[Request], progress: StageProgress) -> list[Outcome]:
        records, options = self._records, self._options
        if records is None:
            raise ValueError(f"{self.name} needs a run folder (`run_dir`), where its jobs are recorded and resumed.")
        asked = self._asked.copy()  # Kept only if the call ends: after an error, the same call resumes.
        keys = [self._keys(request, asked) for request in requests]
        wanted = {
            key: request._replace(shots=shots)
            for request, own in zip(requests, keys, strict=True)
            for key, shots in zip(own, request.programs, strict=True)
        }
        with self._locked(records.folder):
            courier = Courier(self._provider, records, options.timeout, options.poll_interval, options.notify)
            held = self._resume(courier, records, wanted)
            new = {key: request for key, request in wanted.items() if key not in held}
            jobs = self._authorised_jobs(new, records)
            courier.restart_clock()  # Compiling and confirming are no waiting.
            for items, cap in jobs:
                job = courier.send(items, [new[item.key].circuit for item in items], cap)
                held |= {item.key: (job, item) for item in items}

            def report() -> None:
                progress(sum(all(held[key][0].finished for key in own) for own in keys), len(keys))

            courier.wait(list({job.name: job for job, _ in held.values()}.values()), report)
        self._asked = asked
        return [_outcome(request, [held[key][1] for key in own]) for request, own in zip(requests, keys, strict=True)]

    def _keys(self, request: Request, asked: Counter[str]) -> list[str]:
        circuit, keys = fingerprint(request.circuit), []
        for shots in request.programs:
            kind = f"{circuit}/{shots}/{self._options.seed}"
            keys.append(f"{kind}/{asked[kind]}")
            asked[kind] += 1
        return keys

    @contextlib.contextmanager
    def _locked(self, folder: Path) -> Iterator[None]:
        """One process at a time: a second copy of the command waits, and then finds the first one's jobs."""
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder / "lock")
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            self._options.notify(f"Another process is running jobs in {folder}: waiting for it.")
            try:
                lock.acquire(timeout=self._options.timeout)
            except filelock.Timeout:
                raise TimeoutError(f"Another process is still running jobs in {folder}: try again later.") from None
        try:
            yield
        finally:
            lock.release()

    def _resume(self, courier: Courier, records: Records, wanted: dict[str, Request]) -> dict[str, tuple[Job, Item]]:
        """The recorded job and item that answer each wanted key, for those that have one."""
        held: dict[str, tuple[Job, Item]] = {}
        others = 0
        for job in records.jobs():
            items = [item for item in job.items if job.backend == self.name and item.key in wanted]
            others += not items and not job.finished
            if not items or (job.id is None and not courier.trace(job)):
                continue
            if not job.finished:
                self._options.notify(f"Resuming job {job.id} on {self.name}.")
            elif self._options.retry_failed and any(item.counts is None for item in items):
                courier.look_again(job)
            for item in items:  # A retry takes the place of a failure, but never of counts.
                failed = job.finished and item.counts is None
                answered = item.key in held and held[item.key][1].counts is not None
                if not answered and not (failed and self._options.retry_failed):
                    held[item.key] = job, item
        if others and len(held) < len(wanted):
            self._options.notify(f"{records.folder} also holds {others} unfinished job(s) for other circuits or shots.")
        return held

    def _authorised_jobs(self, new: dict[str, Request], records: Records) -> list[tuple[list[Item], float]]:
        """The new programs as jobs, each with the most it may cost. All are checked before the first is sent."""
        provider, items = self._provider, []
        for key, request in new.items():
            hqc = provider.cost(request).hqc
            items.append(Item(key, request.shots, provider.paid * float(request.shots if hqc is None else hqc)))
        margin = self._authorise(items, records) if items and provider.paid else 1.0
        jobs: list[list[Item]] = []
        for item in items:
            full = not jobs or len(jobs[-1]) == provider.max_programs
            if full or sum(other.cost for other in jobs[-1]) + item.cost > provider.max_job_cost:
                jobs.append([])
            jobs[-1].append(item)
        return [(job, margin * sum(item.cost for item in job)) for job in jobs]

    def _authorise(self, items: list[Item], records: Records) -> float:
        """Raise unless the user allows the price. Returns the factor by which the charge may exceed it."""
        limit, confirm, unit = self._options.max_cost, self._options.confirm, self._provider.unit
        price = sum(item.cost for item in items)
        spent = sum(job.cost for job in records.jobs() if job.unit == unit)
        order = f"{len(items)} circuit(s) on {self.name} for {_amount(price)} {unit}"
        if limit is None and confirm is None:
            raise ValueError(
                f"Not submitting {order}: a paid backend needs a spending limit or a confirmation "
                "(--max-cost or --yes; `max_cost` or `confirm` in Python)."
            )
        room = math.inf if limit is None else limit - spent
        if price > room + 1e-9:
            raise ValueError(
                f"Not submitting {order}: with the {_amount(spent)} {unit} already spent in this run folder, that is "
                f"over the spending limit of {limit:g}. Raise it to {_amount(spent + price)}, or ask for fewer shots."
            )
        if confirm is not None and not confirm(f"Submit {order} ({_amount(spent)} spent so far in this run folder)?"):
            raise ValueError(f"Not submitting {order}: it was not confirmed.")
        return min(self._provider.margin, room / price)


def _amount(value: float) -> str:
    """Rounded up, so that a limit copied from a message is enough."""
    return f"{math.ceil(100 * value - 1e-7) / 100:.10g}"


def _outcome(request: Request, items: list[Item]) -> Outcome:
    counts = np.zeros(2**request.label_bits, dtype=np.int64)
    problems = [item.problem for item in items if item.problem]
    for item in items:
        if item.counts is not None and len(item.counts) == len(counts):
            counts += item.counts
    if counts.sum() < request.shots and (counts.any() or not problems):
        problems.append(f"{counts.sum()} of {request.shots} shots came back")
    return Outcome(counts if counts.any() or not problems else None, "; ".join(dict.fromkeys(problems)) or None)
