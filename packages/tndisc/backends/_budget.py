"""What the user allows to be spent, over all jobs of a run folder."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ._providers import Provider
from ._records import Item, Job, Price

_ROUNDING = 1e-9


class Budget(NamedTuple):
    """The arguments of `open_backend` that have these names."""

    max_cost: float | None
    max_money: float | None
    confirm: Callable[[str], bool] | None

    def authorise(
        self, provider: Provider, jobs: Sequence[list[Item]], prices: Sequence[Price | None], recorded: Sequence[Job]
    ) -> float:
        """Raise unless the user allows these jobs. Returns the factor by which their cost may exceed its estimate."""
        cost, money, unit = sum(item.cost for items in jobs for item in items), total(prices), provider.unit
        before = [job for job in recorded if job.unit == unit and job.cost > 0]
        spent = sum(job.cost for job in before)
        circuits = len({item.key for items in jobs for item in items})
        order = f"{circuits} circuit(s) in {len(jobs)} job(s) on {provider.name} for {_amount(cost)} {unit}"
        order += f", estimated at {_amount(money.amount)} {money.currency}" if money else ""
        if self == (None, None, None):
            raise ValueError(
                f"Not submitting {order}: a paid backend needs a spending limit or a confirmation "
                "(--max-cost, --max-money or --yes; `max_cost`, `max_money` or `confirm` in Python)."
            )
        room = math.inf if self.max_cost is None else self.max_cost - spent
        if cost > room + _ROUNDING:
            raise ValueError(
                f"Not submitting {order}: with the {_amount(spent)} {unit} already spent in this run folder, that is "
                f"over the spending limit of {self.max_cost:g}. Raise it to {_amount(spent + cost)}, or ask for fewer "
                "shots."
            )
        if self.max_money is not None:
            _check_money(order, money, total([money, *(job.price for job in before)]), self.max_money)
        question = f"Submit {order} ({_amount(spent)} {unit} spent so far in this run folder)?"
        if self.confirm is not None and not self.confirm(question):
            raise ValueError(f"Not submitting {order}: it was not confirmed.")
        return min(provider.margin, room / cost)


def total(prices: Sequence[Price | None]) -> Price | None:
    """The sum, if every price is known and all are in one currency."""
    known = [price for price in prices if price is not None]
    if len(known) < len(prices) or len({price.currency for price in known}) != 1:
        return None
    return Price(sum(price.amount for price in known), known[0].currency)


def _check_money(order: str, new: Price | None, in_all: Price | None, limit: float) -> None:
    if new is None or in_all is None:
        raise ValueError(
            f"Not submitting {order}: the service gives no estimate for {'them' if new is None else 'an earlier job'} "
            "in this currency, so a limit in money cannot be kept. Limit the shots instead (--max-cost)."
        )
    if in_all.amount > limit + _ROUNDING:
        raise ValueError(
            f"Not submitting {order}: with the {_amount(in_all.amount - new.amount)} {new.currency} already spent in "
            f"this run folder, that is over the limit of {limit:g} {new.currency}. Raise it to "
            f"{_amount(in_all.amount)}. Each job costs at least your contract's minimum, however few its shots."
        )


def _amount(value: float) -> str:
    """Rounded up, so that a limit copied from a message is enough."""
    return f"{math.ceil(100 * value - 1e-7) / 100:.10g}"
