"""Several calls that are all known in advance, bought as one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from tndisc._common.progress import StageProgress

from ._backend import Backend, Cost, Outcome, Request
from ._plan import Plan
from ._stock import Key, Lot, allot, ended_lots, outcome

if TYPE_CHECKING:
    import cirq


class Pooled(Backend):
    """Runs these circuits now, and deals their shots out to the calls that follow, no shot to two of them.

    One quote then covers all the calls, and a circuit that several need pays its fee or its minimum charge once.
    """

    def __init__(
        self, backend: Backend, command: str, needs: Iterable[tuple[cirq.Circuit, int]], progress: StageProgress
    ) -> None:
        self.name, self.description, self._backend = backend.name, backend.description, backend
        totals: Counter[cirq.FrozenCircuit] = Counter()
        for circuit, shots in needs:
            totals[circuit.freeze()] += shots
        with Plan(backend, command) as plan:
            outcomes = plan.run(list(totals), list(totals.values()), progress=progress)
        self._keys = {circuit: Key(str(number), shots, 0, 0) for number, (circuit, shots) in enumerate(totals.items())}
        self._lots: list[Lot] = []
        for key, (counts, problem, _) in zip(self._keys.values(), outcomes, strict=True):
            ordered = Lot(key.circuit, 0, key, key.shots)
            self._lots += ended_lots(ordered, None if counts is None else counts.tolist(), problem)
        self._used: Counter[tuple[str, int, bool]] = Counter()

    def _run(self, requests: list[Request], progress: StageProgress) -> list[Outcome]:
        keys = [self._keys[request.circuit]._replace(shots=request.shots) for request in requests]
        shares, self._used = allot(keys, self._lots, self._used)
        return [outcome([share], each.shots, 2**each.label_bits) for share, each in zip(shares, requests, strict=True)]

    def _cost(self, request: Request) -> Cost:
        return self._backend._cost(request)
