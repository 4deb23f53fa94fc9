"""Owed shots as jobs that are ready to send, and the most that they can come to."""

import uuid
from collections.abc import Callable, Sequence
from typing import Any

from ._budget import Order, Tariff, total
from ._providers import Programs, Provider
from ._records import Item, Job, Price

# A first job of more circuits than this is cut down to two, the fewest whose bill shows the rule. Cutting can cost one
# more minimum charge, which so few circuits are not worth.
SMALL_JOB = 4


class Pricing:
    """A provider's prices, as the bills so far say to read them. `ask` makes each request to the service."""

    def __init__(self, provider: Provider, tariff: Tariff, ask: Callable[..., Any] | None) -> None:
        self._provider, self._tariff, self._ask = provider, tariff, ask

    def drafts(self, programs: Programs) -> list[Job]:
        return [self._draft(items, programs) for items in self._provider.pack(programs)]

    def first_job(self, drafts: list[Job], programs: Programs, *, may_cut: bool) -> Job | None:
        """The small job whose bill is to be read before the others are sent, if no bill has shown the rule yet."""
        if self._tariff.tried or not all(job.price for job in drafts):
            return None
        job = min(drafts, key=lambda job: (len(job.items) == 1, job.quote))
        return self._draft(job.items[:2], programs) if may_cut and len(job.items) > SMALL_JOB else job

    def order(self, drafts: Sequence[Job], *, may_cut: bool) -> Order:
        """The most that the jobs come to, with one more if a first job may be cut from them."""
        estimates = [job.estimate for job in drafts if job.estimate]
        price, remark = total([job.price for job in drafts]), ""
        cut = may_cut and self._provider.quotes_money and not self._tariff.tried
        cut = cut and any(len(job.items) > SMALL_JOB for job in drafts)
        if price is not None:
            extra = cut * self._tariff.markup * estimates[0].minimum
            cheaper = self._tariff.markup * sum(estimate.per_job for estimate in estimates) + extra
            if not self._tariff.per_circuit:
                price = Price(cheaper, price.currency)
            elif cheaper < price.amount:
                remark = (
                    "This allows for a minimum charge on each circuit. If your contract has it once for each job, "
                    f"the price is {cheaper:,.2f} {price.currency}: say so with --billing job."
                )
        items = [item for job in drafts for item in job.items]
        return Order(len(items), len(drafts) + cut, sum(item.cost for item in items), price, remark)

    def _draft(self, items: list[Item], programs: Programs) -> Job:
        provider = self._provider
        job = Job(f"tndisc-{uuid.uuid4().hex}", provider.name, provider.unit, 0, 0, items, settings=provider.settings)
        if self._ask is not None and (estimate := self._ask(provider.estimate, items, programs)):
            job.estimate, job.price = estimate, self._tariff.quote(estimate)
            job.quote = job.price.amount
        return job
