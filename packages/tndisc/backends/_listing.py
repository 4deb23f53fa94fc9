"""What was bought, for the user to read."""

import os
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

from tndisc._common.progress import silent

from ._ledger import Ledger, account_ledger, ledgers_folder
from ._records import GIVEN_UP, Job

_PATIENCE, _POLL_INTERVAL = 60.0, 1.0


class JobSummary(NamedTuple):
    """One job in a ledger.

    Attributes:
        name: What the service's website calls it too, and `id` the service's own number, if that is known.
        sent: When, in UTC and ISO 8601.
        state: `open` until the service says that it has ended. Then `complete`, or `short` if shots are lacking.
        shots: Those ordered, and `returned` those that came back.
        cost: In `unit`: HQC on Nexus, and shots on IonQ. While the job is open, the most that it can be.
        price: On IonQ, in `currency`: its charge if it is `billed`, or else its quote.
        ledger: The folder that holds its record.
    """

    name: str
    id: str | None
    backend: str
    sent: str
    state: Literal["open", "complete", "short"]
    circuits: int
    shots: int
    returned: int
    cost: float
    unit: str
    price: float | None
    currency: str | None
    billed: bool
    ledger: str


def list_jobs(
    run_dir: str | os.PathLike[str] | None = None,
    *,
    refresh: bool = False,
    give_up: str | None = None,
    notify: Callable[[str], object] | None = None,
) -> list[JobSummary]:
    """The jobs in a run folder, or else in all of this user's ledgers, oldest first. Nothing is submitted.

    Args:
        run_dir: A run folder or a ledger.
        refresh: Ask the service once about each open job, and save its results and its bill.
        give_up: The name or id of an open job that the service has lost. It is closed, and still counts at its cost.
            The job itself is not cancelled.
        notify: Told of what changes, one sentence at a time.
    """
    if run_dir is not None and not Path(run_dir).is_dir():
        raise FileNotFoundError(f"There is no run folder {run_dir}.")
    root, tell, found = ledgers_folder(), notify or silent, []
    for folder in [Path(run_dir)] if run_dir is not None else sorted(root.glob("*/") if root else ()):
        ledger = Ledger(folder, None, "", _PATIENCE, tell)
        chosen = next((job.name for job in ledger.jobs() if _is_called(job, give_up)), None)
        if refresh or chosen:
            with ledger.locked():
                for job in (job for job in ledger.jobs() if not job.finished):
                    if job.name == chosen:
                        _give_up(job, ledger)
                    elif refresh:
                        _refresh(job, ledger, tell, any_address=run_dir is not None)
        found += [_summary(job, ledger.home) for job in ledger.jobs()]
    if give_up is not None and not any(_is_called(job, give_up) for job in found):
        raise ValueError(f"No recorded job has the name or the id {give_up!r}.")
    # A run folder that is used with two addresses of a service enters its jobs in both ledgers.
    return sorted({job.name: job for job in found}.values(), key=lambda job: job.sent)


def _is_called(job: Job | JobSummary, text: str | None) -> bool:
    """By its name, its id, or the eight digits that a list shows."""
    return text is not None and text in (job.name, job.id, job.name.removeprefix("tndisc-")[:8])


def _give_up(job: Job, ledger: Ledger) -> None:
    for item in job.items:
        item.problem = GIVEN_UP if item.returned < item.shots else None
    job.finished = True
    ledger.save(job)


def _refresh(job: Job, ledger: Ledger, notify: Callable[[str], object], *, any_address: bool) -> None:
    from ._courier import Courier
    from ._providers import provider_of

    provider = provider_of(job.backend, _PATIENCE)
    own = account_ledger(job.backend.partition(":")[0], provider.address)
    if any_address or (own and own.resolve()) == ledger.home:  # Another address has other jobs, and would deny this.
        courier = Courier(provider, ledger, _PATIENCE, _POLL_INTERVAL, notify)
        if job.id is None:
            courier.trace(job)
        if job.id is not None:
            courier.poll(job)


def _summary(job: Job, ledger: Path) -> JobSummary:
    price = job.price if job.cost else None  # A syntax checker's price is not paid.
    return JobSummary(
        name=job.name,
        id=job.id,
        backend=job.backend,
        sent=datetime.fromtimestamp(job.sent, UTC).isoformat(timespec="seconds"),
        state="complete" if job.complete else "short" if job.finished else "open",
        circuits=len(job.items),
        shots=sum(item.shots for item in job.items),
        returned=sum(item.returned for item in job.items),
        cost=job.cost,
        unit=job.unit,
        price=None if price is None else price.amount,
        currency=None if price is None else price.currency,
        billed=price is not None and job.billed,
        ledger=str(ledger),
    )
