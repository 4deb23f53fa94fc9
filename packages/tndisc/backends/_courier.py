"""Getting jobs to a service and their counts back, over a connection and a process that may fail at any moment.

The one request that costs money is made once, after its record is on disk. All others are repeated until the deadline.
"""

import time
import uuid
from collections.abc import Callable
from typing import TypeVar

from ._providers import Ending, Order, Provider
from ._records import Item, Job, Price, Records

T = TypeVar("T")

# A service may list a job some time after accepting it. One still unlisted after this many polls never arrived.
SETTLING_POLLS = 12
_RESUME = "Run the same command again to resume; nothing is submitted twice."


class Courier:
    """The errands of one `run`, which share its deadline."""

    def __init__(
        self, provider: Provider, records: Records, timeout: float, interval: float, notify: Callable[[str], object]
    ) -> None:
        self._provider, self._records, self._notify = provider, records, notify
        self._timeout, self._interval = timeout, interval
        self.restart_clock()

    def restart_clock(self) -> None:
        self._deadline = time.monotonic() + self._timeout

    def send(self, items: list[Item], order: Order, cap: float, price: Price | None) -> Job:
        provider, name = self._provider, f"tndisc-{uuid.uuid4().hex}"
        for number, item in enumerate(items):
            item.handle = self.persist(provider.stage, order[item.key].circuit, f"{name}-{number}")
        job = Job(name, provider.name, provider.unit, cap, time.time(), items, price=price, settings=provider.settings)
        self._records.save(job)
        try:
            job.id = provider.submit(job, order)
        except (PermissionError, ValueError) as error:
            self._records.forget(job)
            raise type(error)(f"{error}. This job was not submitted.") from None
        except ConnectionError as error:
            job.sent = time.time()
            self._records.save(job)
            self._notify(f"{error} while a job was being submitted: looking it up instead of sending it again.")
            if not self._look_up(job):
                raise ConnectionError(
                    f"{error} while job {name} was being submitted, and does not list it. Run the same command again: "
                    "it looks once more, and submits the job only if it is still not there."
                ) from None
        self._records.save(job)
        self._notify(f"Submitted job {job.id} to {provider.name}, with {len(items)} circuit(s).")
        return job

    def trace(self, job: Job) -> bool:
        """Whether the service has a job whose submission was cut short. If not, its record goes."""
        if self._look_up(job):
            self._records.save(job)
            return True
        self._records.forget(job)
        self._notify(f"Job {job.name} never reached {job.backend}.")
        return False

    def wait(self, jobs: list[Job], report: Callable[[], None]) -> None:
        """Poll until all jobs have ended, writing each one's counts to disk as soon as they are known."""
        report()
        while waiting := [job for job in jobs if not job.finished]:
            for job in waiting:
                if (ending := self.persist(self._provider.fetch, job, job.id)) is not None:
                    self._finish(job, ending)
                    report()
            if left := sum(not job.finished for job in waiting):
                self._pause(f"{left} job(s) on {self._provider.name} had not ended")

    def look_again(self, job: Job) -> None:
        """Fetch a finished job once more, since a result that was missing may have turned up."""
        if (ending := self.persist(self._provider.fetch, job, job.id)) is not None:
            self._finish(job, ending)
        else:  # Someone restarted it on the provider's website.
            job.finished = False
            job.cost = max(job.cost, self._provider.paid * self._provider.margin * sum(item.cost for item in job.items))
            self._records.save(job)

    def price_earlier_jobs(self) -> None:
        """Ask for the price in money of each paid job that was recorded without one."""
        for job in self._records.jobs():
            if job.unit == self._provider.unit and job.cost > 0 and job.price is None and (job.id or self.trace(job)):
                job.price = self.persist(self._provider.charge, job.id)
                self._records.save(job)

    def _finish(self, job: Job, ending: Ending) -> None:
        for item, (counts, problem) in zip(job.items, ending.results, strict=True):
            if counts is not None and counts.sum() > item.returned:
                item.counts, item.problem = counts.tolist(), problem
            else:
                item.problem = problem if item.returned < item.shots else None
        cost = sum(item.cost for item in job.items) if ending.cost is None else ending.cost
        job.cost, job.price, job.finished = self._provider.paid * cost, ending.price or job.price, True
        self._records.save(job)
        if problems := [item.problem for item in job.items if item.problem]:
            self._notify(f"Job {job.id}: {len(problems)} of {len(job.items)} circuit(s) lack shots: {problems[0]}.")

    def _look_up(self, job: Job) -> bool:
        patience = SETTLING_POLLS * self._interval
        settled = time.monotonic() + min(patience, job.sent + patience - time.time())
        while True:
            last_look = time.monotonic() >= settled
            job.id = self.persist(self._provider.find, job.name)
            if job.id is not None or last_look:
                return job.id is not None
            self._pause(f"It was still unknown whether job {job.name} reached {job.backend}")

    def persist(self, request: Callable[..., T], *arguments: object) -> T:
        """A request that is safe to repeat, repeated through passing faults."""
        told = False
        while True:
            try:
                return request(*arguments)
            except PermissionError as error:
                raise PermissionError(f"{error}. {_RESUME}") from None
            except ConnectionError as error:
                if not told:
                    self._notify(f"{error}: trying again.")
                told = True
                self._pause(str(error))

    def _pause(self, reason: str) -> None:
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise TimeoutError(
                f"{reason} after {self._timeout:g} s. Jobs are recorded in {self._records.folder}. {_RESUME}"
            ) from None
        time.sleep(min(self._interval, left))
