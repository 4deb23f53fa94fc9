"""Getting jobs to a service and their counts back, over a connection and a process that may fail at any moment.

The one request that costs money is made after its record is on disk, and again only if the service has turned it away
as one too many (HTTP 429). All others are repeated until the deadline.
"""

import itertools
import time
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from ._ledger import Ledger
from ._providers import Ending, Programs, Provider
from ._records import Job

T = TypeVar("T")

# A service may list a job some time after accepting it. One still unlisted after this many polls never arrived.
SETTLING_POLLS = 12
LOOKS = 3  # A job or a result is missing only if the service lacks it so many times in a row.
_RESUME = "Run the same command again to resume; nothing is submitted twice."


class Courier:
    """The errands of one `run`, which share its deadline. The caller holds the ledger's lock, except to `pause`."""

    def __init__(
        self, provider: Provider, ledger: Ledger, timeout: float, interval: float, notify: Callable[[str], object]
    ) -> None:
        self._provider, self._ledger, self._notify = provider, ledger, notify
        self._timeout, self._interval = timeout, interval
        self._doubts: Counter[str] = Counter()
        self._fault: str | None = None
        self.restart_clock()

    def restart_clock(self) -> None:
        self._deadline = time.monotonic() + self._timeout

    def send(self, job: Job, programs: Programs) -> None:
        provider = self._provider
        for number, item in enumerate(job.items):
            item.handle = self.persist(provider.stage, programs[item.key].circuit, f"{job.name}-{number}")
        while job.id is None:
            self._submit(job, programs)
        self._ledger.save(job)
        self._notify(f"Submitted job {job.id} to {provider.name}, with {len(job.items)} circuit(s).")

    def trace(self, job: Job) -> None:
        """Find a job whose submission was cut short. If the service does not have it, its record goes."""
        if self._look_up(job):
            self._ledger.save(job)
        else:
            self._ledger.forget(job)
            self._notify(f"Job {job.name} never reached {job.backend}.")

    def poll(self, job: Job) -> None:
        """Ask once how a job is doing, and save what came back. A fault leaves it open, with the downloads so far."""
        downloaded = len(job.downloads)
        try:
            ending = self._authorised(self._provider.fetch, job, job.id)
        except ConnectionError as error:
            self._note(error)
            return
        finally:
            if len(job.downloads) > downloaded:
                self._ledger.save(job)
        self._fault = None
        if ending is not None and (not _unexplained(job, ending) or self._doubts[job.name] >= LOOKS - 1):
            self._finish(job, ending)
        elif ending is not None:
            self._doubts[job.name] += 1
            job.downloads.clear()

    def reopen(self, job: Job) -> None:
        """Have a job that has ended fetched again, since a result may have turned up, or the job been restarted."""
        job.finished = False
        job.cost = max(job.cost, self._provider.paid * self._provider.margin * sum(item.cost for item in job.items))
        self._ledger.save(job)

    def settle(self, jobs: list[Job], *, need_prices: bool) -> None:
        """Before a limit is applied: drop the jobs that never arrived, and ask for the bills that are late."""
        for job in jobs:
            if job.id is None and not job.finished:
                self.trace(job)
            unpriced, late = need_prices and job.price is None, job.finished and job.estimate and not job.billed
            if job.id is not None and job.cost > 0 and (unpriced or late):
                bill = self.persist(self._provider.charge, job.id, True)
                job.price = bill or job.price or self.persist(self._provider.charge, job.id, False)
                job.billed = bill is not None
                self._ledger.save(job)

    def persist(self, request: Callable[..., T], *arguments: object) -> T:
        """A request that is safe to repeat, repeated through passing faults."""
        while True:
            try:
                answer = self._authorised(request, *arguments)
            except ConnectionError as error:
                self._note(error)
                self.pause(str(error))
            else:
                self._fault = None
                return answer

    def pause(self, reason: str) -> None:
        """Wait for the next poll, or raise TimeoutError with the last fault or else this reason."""
        if (left := self._deadline - time.monotonic()) <= 0:
            home, reason = self._ledger.home, self._fault or reason
            lost = f" If the job is gone for good, `tndisc jobs {home} --give-up ID` closes it." * ("404" in reason)
            raise TimeoutError(f"{reason} after {self._timeout:g} s. Jobs are recorded in {home}. {_RESUME}{lost}")
        time.sleep(min(self._interval, left))

    def _submit(self, job: Job, programs: Programs) -> None:
        """The job gets its id, unless the service turned it away for now and does not list it either."""
        job.sent = time.time()
        self._ledger.save(job)
        try:
            job.id = self._provider.submit(job, programs)
        except (PermissionError, ValueError) as error:
            self._ledger.forget(job)
            raise type(error)(f"{error}. This job was not submitted.") from None
        except ConnectionError as error:
            job.sent = time.time()
            self._ledger.save(job)
            self._notify(f"{error} while a job was being submitted: looking it up instead of sending it again.")
            if not self._look_up(job) and not isinstance(error, ConnectionRefusedError):
                raise ConnectionError(
                    f"{error} while job {job.name} was being submitted, and does not list it. Run the same command "
                    "again: it looks once more, and submits the job only if it is still not there."
                ) from None

    def _authorised(self, request: Callable[..., T], *arguments: object) -> T:
        try:
            return request(*arguments)
        except PermissionError as error:
            raise PermissionError(f"{error}. {_RESUME}") from None

    def _note(self, fault: ConnectionError) -> None:
        if self._fault is None:
            self._notify(f"{fault}: trying again.")
        self._fault = str(fault)

    def _finish(self, job: Job, ending: Ending) -> None:
        for item, (counts, problem) in zip(job.items, ending.results, strict=True):
            if counts is not None and counts.sum() > item.returned:
                item.counts = counts.tolist()
            item.problem = problem if item.returned < item.shots else None
        cost = sum(item.cost for item in job.items) if ending.cost is None else ending.cost
        job.cost, job.finished, job.downloads = self._provider.paid * cost, True, {}
        if ending.price is not None:
            job.price, job.billed = ending.price, True
        self._ledger.save(job)
        if short := [item for item in job.items if item.returned < item.shots]:
            why = short[0].problem or "no reason was given"
            self._notify(f"Job {job.id}: {len(short)} of {len(job.items)} circuit(s) lack shots: {why}.")

    def _look_up(self, job: Job) -> bool:
        patience = SETTLING_POLLS * self._interval
        settled = time.monotonic() + min(patience, job.sent + patience - time.time())
        for look in itertools.count(1):
            last = look >= LOOKS and time.monotonic() >= settled
            job.id = self.persist(self._provider.find, job.name)
            if job.id is not None or last:
                break
            self.pause(f"It was still unknown whether job {job.name} reached {job.backend}")
        return job.id is not None


def is_missing(problem: str | None) -> bool:
    """Whether shots are lacking with no word from the service that they failed."""
    return problem is None or problem.startswith("missing")


def _unexplained(job: Job, ending: Ending) -> bool:
    return any(
        (counts is None or counts.sum() < item.shots) and is_missing(problem)
        for item, (counts, problem) in zip(job.items, ending.results, strict=True)
    )
