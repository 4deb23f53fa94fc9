"""The record of a job. Every field that a release lacked has a default, so that its files are read as they are."""

import re
from typing import Annotated, Any

import msgspec

GIVEN_UP = "the job was given up"
_RELEASED_MARGIN = 1.1  # Release 40b8466 capped each program at this many times its estimate.

_Amount = Annotated[float, msgspec.Meta(ge=0)]
_Count = Annotated[int, msgspec.Meta(ge=0)]


class Item(msgspec.Struct):
    """One program of a job.

    Attributes:
        key: The request that it was bought for; see `_stock.Key`.
        cost: Its estimated price, in the unit of its job.
        handle: What the provider needs to read its result.
        written_off: Whether a retry has taken the place of the shots that it lost.
    """

    key: Annotated[str, msgspec.Meta(pattern=r"^\w+/\d+/\d+/\d+(/|$)")]
    shots: _Count
    cost: _Amount
    handle: Any = None
    counts: list[_Count] | None = None
    problem: str | None = None
    written_off: bool = False

    @property
    def returned(self) -> int:
        return sum(self.counts or ())


class Price(msgspec.Struct, frozen=True):
    """What a service itself says that a job costs."""

    amount: _Amount
    currency: str


class Estimate(msgspec.Struct, frozen=True):
    """IonQ's price for a job if its contract's `minimum` is charged once, and if it is charged for each circuit."""

    per_job: _Amount
    per_circuit: _Amount
    minimum: _Amount
    currency: str


class Job(msgspec.Struct):
    """A job, which has no `id` from just before it is sent until the service is known to have it.

    Attributes:
        name: Random, and known before sending, so that the job can be looked up if the answer is lost.
        cost: The most it can cost; once every one of its programs has ended, what it did.
        sent: When the attempt to send it was last known to be under way, in seconds since 1970.
        price: On IonQ its quote, and once it is `billed` its charge; or a syntax checker's price.
        settings: The provider's options that it was sent with. The records of release 40b8466 have none.
        experiment: The first job of the run folder that bought it, or of one whose shots that folder reused. A
            spending limit covers all jobs of an experiment. The records of 40b8466 and 7ef82c3 have none.
        quote: The money that a limit allowed for it.
        downloads: The results that have arrived while others have not.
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
    experiment: str | None = None
    estimate: Estimate | None = None
    quote: _Amount | None = None
    billed: bool = False
    downloads: dict[str, tuple[str, list[_Count]]] = {}

    def __post_init__(self) -> None:
        """Release 40b8466 closed a job on Nexus while some of its programs still ran. Such a job is open."""
        running = r"the program ended as (submitted|queued|running|retrying|cancelling)"
        if self.settings is None and any(re.match(running, item.problem or "") for item in self.items):
            cap = _RELEASED_MARGIN * sum(item.cost for item in self.items)
            self.finished, self.cost = False, max(self.cost, cap)

    @property
    def complete(self) -> bool:
        """Whether it has ended, and every shot came back."""
        return self.finished and all(item.returned >= item.shots for item in self.items)

    def receipt(self) -> "Job":
        """What was ordered, which is all that the service cannot tell again."""
        items = [msgspec.structs.replace(item, counts=None, problem=None) for item in self.items]
        return msgspec.structs.replace(self, items=items, finished=False, downloads={})
