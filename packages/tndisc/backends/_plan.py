"""A whole command on a backend, which may take several rounds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from types import TracebackType
from typing import TYPE_CHECKING, Any, NamedTuple

from tndisc._common.progress import StageProgress

if TYPE_CHECKING:
    import cirq

    from ._backend import Backend, Outcome


class Ahead(NamedTuple):
    """The most that a later round can ask for.

    Attributes:
        certain: Whether it runs no other circuits than these, so that their recorded shots lower its price.
    """

    circuits: Sequence[cirq.AbstractCircuit]
    shots: Sequence[int]
    certain: bool = True


class LimitReached(ValueError):
    """Raised in place of a submission that would pass a spending limit, or that follows a charge above its quote."""


class Plan:
    """Run a command's rounds in `with Plan(backend, name) as plan`. A lone call of `Backend.run` is a plan of one.

    The quote, the limit and the question to the user cover a round and all that are `ahead` of it. If the command does
    not finish, the backend goes back to where the command began, so that calling it again resumes.

    Attributes:
        ahead: Gives the rounds after the one that is running. Only a quote needs them.
        freezing: Whether the running round chooses later ones.
        sent: The jobs that it has submitted. A retry is never for these.
        allowed: Once it has submitted any, the cost and the money that the user allowed for the experiment in all.
        has_cut: Whether it has cut a small first job from a larger one, which its quote allows for once.
        abandoned: Whether it stopped short of its last round.
    """

    def __init__(self, backend: Backend, name: str = "") -> None:
        self._backend, self.name = backend, name
        self.ahead: Callable[[], Iterable[Ahead]] = tuple
        self.freezing = self.has_cut = self.abandoned = False
        self.sent: set[str] = set()
        self.allowed: tuple[float, float] | None = None
        self.start: Any = backend._position
        self._frozen: list[Ahead] = []
        self._outcomes: list[Outcome] = []

    def __enter__(self) -> Plan:
        self._outer, self._backend._plan = self._backend._plan, self
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._backend._plan = self._outer
        try:
            if error is None:
                self._backend._conclude(self)
        finally:
            if error is not None or self.abandoned or self._backend.dry_run:
                self._backend._position = self.start

    def run(
        self,
        circuits: Sequence[cirq.AbstractCircuit],
        shots: Sequence[int],
        *,
        ahead: Callable[[], Iterable[Ahead]] = tuple,
        freeze: bool = False,
        progress: StageProgress | None = None,
    ) -> list[Outcome]:
        """One round. With `freeze`, the first counts that come back are its answer for ever, even on a retry.

        Otherwise a few late shots would change every later round, and all of those would be bought again.
        """
        self.ahead, self.freezing = ahead, freeze
        outcomes = self._backend.run(circuits, shots, progress=progress)
        if freeze:
            self._frozen.append(Ahead(circuits, shots))
            self._outcomes += outcomes
        return outcomes

    def mended(self) -> list[Outcome]:
        """The outcomes of all frozen rounds as they are now. This is when a retry buys the shots that they lost."""
        if self.abandoned or self.start is None:
            return self._outcomes
        self._backend._position = self.start
        circuits = [circuit for each in self._frozen for circuit in each.circuits]
        return self.run(circuits, [shots for each in self._frozen for shots in each.shots])

    def lost(self) -> list[Ahead]:
        """What `mended` may have to buy, if the user asked for a retry."""
        asked = [pair for each in self._frozen for pair in zip(each.circuits, each.shots, strict=True)]
        returned = [0 if outcome.counts is None else int(outcome.counts.sum()) for outcome in self._outcomes]
        short = [(circuit, shots - got) for (circuit, shots), got in zip(asked, returned, strict=True) if got < shots]
        return [Ahead([circuit], [shots], False) for circuit, shots in short if self._backend._retry]

    def abandon(self, reason: object) -> None:
        """End the command with what it has, and tell the user why."""
        self.abandoned = True
        self._backend._notify(str(reason))

    def resumes_release(self, request: Callable[[], Ahead]) -> bool:
        """Whether release 40b8466 or 7ef82c3 began to buy this very round."""
        return self._backend._began_in_release(request)
