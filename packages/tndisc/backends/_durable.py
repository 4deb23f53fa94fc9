"""Backends whose shots outlive the process, so that no command needs the same ones twice."""

import abc
import functools
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import cirq
import msgspec
import numpy as np

from tndisc._common.progress import StageProgress
from tndisc.circuits import from_gates, to_gates
from tndisc.compile import Gate

from ._backend import Backend, Earlier, Outcome, Purpose, Request, checked_requests
from ._ledger import Ledger
from ._plan import Plan
from ._stock import Key, Lot, Position, Share, allot, outcome

_DAMAGED_CIRCUIT = (
    "The kept circuit {} is damaged, so nothing was submitted. Restore it from a backup. If you delete it instead, "
    "and no copy is left, its shots may be bought again."
)
_DAMAGED_ROUND = "The frozen round {} is damaged, so nothing was submitted. Delete it to have it written again."


class Kept(msgspec.Struct):
    """A file of `inputs/`: the first version of a circuit that came out of an optimiser.

    Attributes:
        fingerprint: What stands for the circuit in keys.
        recognised: Whether that is the hash of a circuit that an earlier release sent in its place.
    """

    purpose: str
    fingerprint: str
    recognised: bool
    gates: list[Gate]


class Frozen(msgspec.Struct):
    """A file of `rounds/`: the counts and the problem of each circuit, as they were when they chose the next round."""

    outcomes: list[tuple[list[int] | None, str | None]]


class Options(NamedTuple):
    """The arguments of `open_backend`. `shared` is the account's ledger, and `variant` ends each key."""

    seed: int
    variant: str
    run_dir: Path | None
    shared: Path | None
    dry_run: bool
    retry_failed: bool
    timeout: float
    poll_interval: float
    notify: Callable[[str], object]


class Call(NamedTuple):
    """One call of `run`: the keys of each request, the program of each key, and what has been asked for after it."""

    requests: list[Request]
    keys: list[list[Key]]
    programs: dict[Key, Request]
    asked: Counter[tuple[str, int]]

    def allot(self, lots: Sequence[Lot], position: Position) -> tuple[dict[Key, Share], Position]:
        shares, used = allot(list(self.programs), lots, position.used)
        return dict(zip(self.programs, shares, strict=True)), Position(self.asked, used)

    def owed(self, shares: dict[Key, Share]) -> dict[Key, Request]:
        return {key: self.programs[key]._replace(shots=share.owed) for key, share in shares.items() if share.owed}

    def outcomes(self, shares: dict[Key, Share]) -> list[Outcome]:
        return [
            outcome([shares[key] for key in own], request.shots, 2**request.label_bits)
            for request, own in zip(self.requests, self.keys, strict=True)
        ]


class Durable(Backend):
    """Subclasses say which lots there are, and get the shots that are owed."""

    _position: Position

    def __init__(self, options: Options) -> None:
        self._options, self._notify = options, options.notify
        self.dry_run, self._retry = options.dry_run, options.retry_failed
        self._position = Position(Counter(), Counter())
        self._kept: dict[str, Kept] = {}  # By the fingerprint that this processor gives the circuit.

    @abc.abstractmethod
    def _lots(self, call: Call, plan: Plan, retry: bool) -> list[Lot]:
        """Those that could answer the call, the preferred first. With `retry`, not the shots that were lost."""

    @abc.abstractmethod
    def _obtain(self, call: Call, plan: Plan, retry: bool, progress: StageProgress) -> list[Lot]:
        """The lots, once none that the call needs is owed or pending."""

    def _programs(self, request: Request) -> list[int]:
        return request.programs

    def _recognise(self, circuits: list[cirq.Circuit], fingerprints: list[str], earlier: Earlier) -> list[str]:
        """The fingerprint under which an earlier release sent each circuit, or else its own."""
        return fingerprints

    @functools.cached_property
    def _ledger(self) -> Ledger:
        if (options := self._options).run_dir is None:
            raise ValueError(f"{self.name} needs a run folder (`run_dir`), where its jobs are recorded and resumed.")
        service = self.name.partition(":")[0]
        return Ledger(options.run_dir, options.shared, service, options.timeout, self._notify, read_only=self.dry_run)

    def keep(
        self, circuits: Sequence[cirq.Circuit], purposes: Sequence[Purpose], *, earlier: Earlier | None = None
    ) -> list[cirq.Circuit]:
        if self._options.run_dir is None:
            return list(circuits)
        names = [f"inputs/{purpose.digest(self.name, self._options.seed)}.json" for purpose in purposes]
        with self._ledger.locked():
            found = {name: kept for name in names if (kept := self._ledger.find(name, Kept, _DAMAGED_CIRCUIT))}
            new = sorted({name: i for i, name in reversed(list(enumerate(names))) if name not in found}.values())
            known = own = [fingerprint(circuits[i].freeze()) for i in new]
            if earlier is not None and new:
                part = earlier._replace(shots=[earlier.shots[i] for i in new], before=earlier.before + len(found))
                known = self._recognise([circuits[i] for i in new], own, part)
            for i, mine, sent in zip(new, own, known, strict=True):
                found[names[i]] = Kept(purposes[i].text, sent, sent != mine, to_gates(circuits[i]))
            for name, kept in found.items():
                self._ledger.keep(name, kept)
        if recognised := sum(found[name].recognised for name in names):
            self._notify(
                f"Using the jobs that an earlier release recorded in {self._ledger.folder} for {recognised} "
                "circuit(s). They were recognised by their order and shots: if they were for another experiment, use "
                "another seed."
            )
        circuits = [from_gates(found[name].gates) for name in names]
        self._kept |= {fingerprint(each.freeze()): found[name] for each, name in zip(circuits, names, strict=True)}
        return circuits

    def _kept_in_folder(self) -> list[Kept]:
        names = (f"inputs/{path.name}" for path in self._ledger.folder.glob("inputs/*.json"))
        return [kept for name in names if (kept := self._ledger.find(name, Kept, _DAMAGED_CIRCUIT))]

    def _run(self, requests: list[Request], progress: StageProgress) -> list[Outcome]:
        plan, start, call = self._plan, self._position, self._call(requests, self._position)
        assert plan is not None

        def answer(retry: bool) -> tuple[list[Outcome], Position]:
            if self.dry_run:
                self._stop_unless_recorded(call, plan, start, retry)
            lots = self._lots(call, plan, retry) if self.dry_run else self._obtain(call, plan, retry, progress)
            shares, position = call.allot(lots, start)
            return call.outcomes(shares), position

        if not plan.freezing:
            outcomes, self._position = answer(self._retry)
            return outcomes
        digest = hashlib.sha256(json.dumps([self.name, *map(str, call.programs)]).encode()).hexdigest()[:32]
        if frozen := self._ledger.find(name := f"rounds/{digest}.json", Frozen, _DAMAGED_ROUND):
            _, self._position = call.allot(self._lots(call, plan, False), start)
            return [Outcome(None if counts is None else np.array(counts), why) for counts, why in frozen.outcomes]
        outcomes, position = answer(False)
        if self._retry and all(each.counts is None for each in outcomes):  # Nothing can have followed from it yet.
            outcomes, position = answer(True)
        if any(each.counts is not None for each in outcomes):
            stored = [(None if each.counts is None else each.counts.tolist(), each.problem) for each in outcomes]
            self._ledger.keep(name, Frozen(stored))
        self._position = position
        return outcomes

    def _call(self, requests: list[Request], position: Position) -> Call:
        asked, keys, programs = position.asked.copy(), [], {}
        for request in requests:
            circuit, own = fingerprint(request.circuit), []
            circuit = self._kept[circuit].fingerprint if circuit in self._kept else circuit
            for shots in self._programs(request):
                own.append(Key(circuit, shots, self._options.seed, asked[circuit, shots], self._options.variant))
                programs[own[-1]] = request._replace(shots=shots)
                asked[circuit, shots] += 1
            keys.append(own)
        return Call(requests, keys, programs, asked)

    def _owed_ahead(self, plan: Plan, position: Position) -> list[dict[Key, Request]]:
        """The most that each later round can need to buy."""
        rounds = []
        for ahead in plan.ahead():
            call = self._call(checked_requests(ahead.circuits, ahead.shots), position)
            shares, position = call.allot(self._lots(call, plan, self._retry) if ahead.certain else [], position)
            rounds.append(call.owed(shares))
        return rounds

    def _stop_unless_recorded(self, call: Call, plan: Plan, position: Position, retry: bool) -> None:
        """A dry run goes through the rounds that are recorded, and quotes from the first that is not."""
        if all(share.settled for share in call.allot(self._lots(call, plan, retry), position)[0].values()):
            return
        # A retry is also for the jobs that have yet to fail.
        lots = [lot for lot in self._lots(call, plan, self._retry) if not (self._retry and lot.pending)]
        shares, position = call.allot(lots, position)
        rounds = [list(owed.values()) for owed in (call.owed(shares), *self._owed_ahead(plan, position))]
        raise self._dry_run(rounds, position.used.total())

    def _conclude(self, plan: Plan) -> None:
        if self.dry_run:
            raise self._dry_run([], self._position.used.total())


@functools.lru_cache(maxsize=8192)
def fingerprint(circuit: cirq.FrozenCircuit) -> str:
    """A hash of what the circuit does, blind to the last digits of its angles, which a repeated command may change."""
    digest = hashlib.sha256()
    for moment in circuit:
        for operation in sorted(moment, key=lambda op: op.qubits):
            matrix = cirq.unitary(operation, np.zeros(0)).astype(complex).ravel()
            digits = np.rint(1e6 * matrix.view(float)).astype(int).tolist()
            qubits = [getattr(qubit, "x", None) for qubit in operation.qubits]
            digest.update(json.dumps([qubits, digits, sorted(cirq.measurement_key_names(operation))]).encode())
    return digest.hexdigest()[:32]
