"""Which recorded shots answer a request, and how many are still owed. Nothing here has an effect.

A request takes first the shots that were bought for it, so that an unchanged command gets what it got before. It then
takes any others of the same circuit that this backend has not handed out yet. Only the rest is bought.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ._backend import Outcome


class Key(NamedTuple):
    """Names a request.

    Attributes:
        circuit: The circuit's fingerprint.
        number: How many requests for these shots of this circuit the backend had before.
        variant: Any settings that make the results another experiment's, each after a slash.
    """

    circuit: str
    shots: int
    seed: int
    number: int
    variant: str = ""

    @classmethod
    def parse(cls, text: str) -> "Key":
        circuit, shots, seed, number, *settings = text.split("/")
        return cls(circuit, int(shots), int(seed), int(number), "".join(f"/{each}" for each in settings))

    def __str__(self) -> str:
        return f"{self.circuit}/{self.shots}/{self.seed}/{self.number}{self.variant}"

    @property
    def pool(self) -> tuple[str, int, str]:
        """Shots that agree in this are interchangeable."""
        return self.circuit, self.seed, self.variant


class Lot(NamedTuple):
    """Shots of one circuit from one purchase. They are `pending`, or came back as `counts`, or else were lost.

    Attributes:
        source: The job, or the file of counts, and `place` which of its programs.
    """

    source: str
    place: int
    key: Key
    shots: int
    counts: Sequence[int] | None = None
    pending: bool = False
    problem: str | None = None

    @property
    def lost(self) -> bool:
        return self.counts is None and not self.pending

    @property
    def id(self) -> tuple[str, int, bool]:
        return self.source, self.place, self.lost


def ended_lots(ordered: Lot, counts: Sequence[int] | None, problem: str | None) -> list[Lot]:
    """What became of a purchase: the shots that came back, and those that did not."""
    returned = min(sum(counts or ()), ordered.shots)
    parts = (
        ordered._replace(shots=returned, counts=counts, pending=False),
        ordered._replace(shots=ordered.shots - returned, pending=False, problem=problem),
    )
    return [part for part in parts if part.shots]


class Share(NamedTuple):
    """What answers one request: each (lot, shots handed out earlier, shots taken now), and those still `owed`."""

    takes: list[tuple[Lot, int, int]]
    owed: int

    @property
    def settled(self) -> bool:
        return not (self.owed or any(lot.pending for lot, _, _ in self.takes))


class Position(NamedTuple):
    """What a backend has been asked for, and what it has handed out. It is replaced, and never changed."""

    asked: Counter[tuple[str, int]]
    used: Counter[tuple[str, int, bool]]

    @property
    def sources(self) -> set[str]:
        return {source for source, _, _ in self.used}

    def since(self, earlier: "Position") -> "Position":
        return Position(self.asked - earlier.asked, self.used - earlier.used)


def allot(
    keys: Sequence[Key], lots: Iterable[Lot], used: Counter[tuple[str, int, bool]]
) -> tuple[list[Share], Counter[tuple[str, int, bool]]]:
    """Each request's share of the lots, which are in order of preference, and what is `used` after that."""
    pools, used = defaultdict(list), used.copy()
    for lot in lots:
        pools[lot.key.pool].append(lot)
    shares = [Share([], key.shots) for key in keys]
    for own in (True, False):  # No request borrows what was bought for another of the same call.
        for i, key in enumerate(keys):
            takes, owed = shares[i]
            for lot in sorted((lot for lot in pools[key.pool] if (lot.key == key) == own), key=lambda lot: lot.lost):
                if taken := max(0, min(owed, lot.shots - used[lot.id])):
                    takes.append((lot, used[lot.id], taken))
                    used[lot.id] += taken
                    owed -= taken
            shares[i] = Share(takes, owed)
    return shares, used


def outcome(shares: Sequence[Share], shots: int, labels: int) -> Outcome:
    """The counts of a request, from the shares of its programs."""
    takes = [take for share in shares for take in share.takes]
    parts = [_counts(*take) for take in takes if len(take[0].counts or ()) == labels]
    counts = sum(parts, np.zeros(labels, dtype=np.int64))
    problems = [lot.problem for lot, _, _ in takes if lot.problem]
    if counts.sum() < shots and (counts.any() or not problems):
        problems.append(f"{counts.sum()} of {shots} shots came back")
    return Outcome(counts if counts.any() or not problems else None, "; ".join(dict.fromkeys(problems)) or None)


def _counts(lot: Lot, start: int, size: int) -> Int[np.ndarray, " labels"]:
    """A stretch of a lot's shots. Services give no order of shots, so each lot has a random one that never changes."""
    counts = np.array(lot.counts, dtype=np.int64)
    if size == lot.shots:
        return counts
    random = np.random.default_rng([int.from_bytes(lot.source.encode()), lot.place])
    shots = random.permutation(np.repeat(np.arange(len(counts), dtype=np.int16), counts))
    return np.bincount(shots[start : start + size], minlength=len(counts))
