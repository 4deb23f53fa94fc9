"""What jobs may come to, and what the user allows to be spent on an experiment."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ._plan import LimitReached
from ._records import Estimate, Job, Price

_ROUNDING = 1e-9
_BILL_TOLERANCE = 1.01  # A bill is rounded, and its gates are counted after IonQ's own compilation.


class Tariff(NamedTuple):
    """How IonQ's estimates become quotes. A contract's minimum may apply to each job, or to each circuit in it.

    Attributes:
        per_circuit: Whether quotes follow the dearer rule.
        markup: How far the experiment's bills have passed their estimates.
        tried: Whether a job of several circuits has run on this machine, so that its bill could show the rule.
    """

    per_circuit: bool
    markup: float
    tried: bool

    @classmethod
    def of(cls, machine: Sequence[Job], experiment: Sequence[Job], setting: str | None) -> "Tariff":
        """From all jobs on a machine, oldest first. The latest bill that tells the rules apart outranks `job`."""
        batches = [(job, job.estimate) for job in machine if job.estimate and job.complete and len(job.items) > 1]
        per_circuit = setting != "job"
        for job, estimate in batches:
            minima = len(job.items) * estimate.minimum
            if job.billed and job.price and job.price.amount > 0 and minima > estimate.per_job * _BILL_TOLERANCE**2:
                per_circuit = setting == "circuit" or job.price.amount * _BILL_TOLERANCE >= minima
        plain = cls(per_circuit, 1.0, bool(batches))
        bills = [(job.price, plain.quote(job.estimate)) for job in experiment if job.billed and job.estimate]
        ratios = [bill.amount / quote.amount for bill, quote in bills if bill and quote.amount]
        return plain._replace(markup=max([1.0, *ratios]))

    def quote(self, estimate: Estimate) -> Price:
        return Price(self.markup * (estimate.per_circuit if self.per_circuit else estimate.per_job), estimate.currency)


class Order(NamedTuple):
    """The most that some jobs can come to. `cost` is in the provider's unit, and `remark` is on the price."""

    circuits: int
    jobs: int
    cost: float
    price: Price | None
    remark: str = ""


class Budget(NamedTuple):
    """The arguments of `open_backend` that have these names."""

    max_cost: float | None
    max_money: float | None
    confirm: Callable[[str], bool] | None

    def authorise(
        self, order: Order, backend: str, unit: str, experiment: Sequence[Job], allowed: tuple[float, float] | None
    ) -> tuple[float, float]:
        """Raise unless the user allows the order. Returns the cost and the money that are then allowed in all.

        The user is not asked again for what stays within the amounts that were `allowed` before.
        """
        before = [job for job in experiment if job.cost > 0]
        spent, money = sum(job.cost for job in before), order.price
        text = f"{order.circuits} circuit(s) in {order.jobs} job(s) on {backend} for {_amount(order.cost)} {unit}"
        text += f", estimated at {_amount(money.amount)} {money.currency}" if money else ""
        if self == (None, None, None):
            raise ValueError(
                f"Not submitting {text}: a paid backend needs a spending limit or a confirmation "
                "(--max-cost, --max-money or --yes; `max_cost`, `max_money` or `confirm` in Python)."
            )
        if self.max_cost is not None and spent + order.cost > self.max_cost + _ROUNDING:
            raise LimitReached(
                f"Not submitting {text}: with the {_amount(spent)} {unit} already spent on this experiment, that is "
                f"over the spending limit of {self.max_cost:g}. Raise it to {_amount(spent + order.cost)}, or ask for "
                "fewer shots."
            )
        in_all = total([money, *(job.price for job in before)])
        if self.max_money is not None:
            _check_money(text, order, in_all, self.max_money)
        needed = spent + order.cost, in_all.amount if in_all else 0.0
        if allowed is not None and all(now <= then + _ROUNDING for now, then in zip(needed, allowed, strict=True)):
            return allowed
        question = f"Submit up to {text} ({_amount(spent)} {unit} spent so far on this experiment)?"
        if self.confirm is not None and not self.confirm(f"{order.remark} {question}".strip()):
            raise ValueError(f"Not submitting {text}: it was not confirmed.")
        return needed

    def room(self, allowed: tuple[float, float]) -> float:
        """The cost that the limit leaves beyond what was allowed."""
        return math.inf if self.max_cost is None else max(self.max_cost - allowed[0], 0.0)


def check_bills(jobs: Sequence[Job]) -> None:
    """Raise if one of the jobs was charged more than was allowed for it."""
    for job in jobs:
        if job.billed and job.price and job.quote is not None and job.price.amount > _BILL_TOLERANCE * job.quote:
            raise LimitReached(
                f"Job {job.id} was charged {_amount(job.price.amount)} {job.price.currency}, and its quote was "
                f"{_amount(job.quote)}, so nothing more was submitted. From now on quotes allow for that: add "
                "--dry-run to see the price of the rest, and run the same command again to go on."
            )


def total(prices: Sequence[Price | None]) -> Price | None:
    """The sum, if every price is known and all are in one currency."""
    known = [price for price in prices if price is not None]
    if len(known) < len(prices) or len({price.currency for price in known}) != 1:
        return None
    return Price(sum(price.amount for price in known), known[0].currency)


def _check_money(text: str, order: Order, in_all: Price | None, limit: float) -> None:
    if (new := order.price) is None or in_all is None:
        raise ValueError(
            f"Not submitting {text}: the service gives no estimate for {'them' if new is None else 'an earlier job'} "
            "in this currency, so a limit in money cannot be kept. Limit the shots instead (--max-cost)."
        )
    if in_all.amount > limit + _ROUNDING:
        raise LimitReached(
            f"Not submitting {text}: with the {_amount(in_all.amount - new.amount)} {new.currency} already spent on "
            f"this experiment, that is over the limit of {limit:g} {new.currency}. Raise it to "
            f"{_amount(in_all.amount)}. {order.remark}".strip()
        )


def _amount(value: float) -> str:
    """Rounded up, so that a limit copied from a message is enough."""
    return f"{math.ceil(100 * value - 1e-7) / 100 + 0.0:.10g}"
