"""A user who runs commands against a stand-in server, and checks each against the server's own account.

After every command:
1. The account is within the limit.
2. The command bought no more jobs, shots or credit than a dry run had just said.
3. No circuit has been delivered more often than one command asked for it, nor ordered again without a retry.
4. However often a command was run, all its runs together asked for no more shots than one of them may.
"""

import contextlib
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from unittest import mock

import jax
import numpy as np

from support.circuit_cases import random_classifier, random_state
from support.ionq_server import IonQServer
from support.remote import coin
from tndisc._common import versioned
from tndisc._common.progress import silent
from tndisc.backends import DryRun, LimitReached, Purpose, decide, open_backend
from tndisc.calibrate import refine
from tndisc.stats import Response
from tndisc.study._scan.running import Runs
from tndisc.study._sources.source import Experiment

CLASSIFIER = random_classifier(0, window=2, burn_in=0, n_classes=2, gate_set="ry-cnot")
EXAMPLES = [(random_state(1, 2, 2), 0, 3), (random_state(2, 2, 2), 1, 1)]
ANGLES = (0.3, 2.8, 1.5, 0.9, 2.2, 1.2, 1.8, 0.6)
ROUNDS, PROBES = 2, 4


class Killed(BaseException):
    pass


@dataclass(frozen=True)
class Command:
    """`shots` is for each of the `points`, or for each of a refinement's circuits."""

    kind: str = "scan"
    points: int = 7
    shots: int = 50
    repeat: int = 1

    @property
    def budget(self):
        return self.shots * ((ROUNDS + 1) * PROBES if self.kind == "refine" else self.points)

    def __call__(self, backend):
        """Returns whether it got all its shots."""
        angles = np.sort(ANGLES[: self.points])
        if self.kind == "refine":
            options = {"shot_budget": self.budget, "rounds": ROUNDS, "probes": PROBES}
            return refine(CLASSIFIER, EXAMPLES, backend, jax.random.key(0), **options).shots == self.budget
        if self.kind == "decide":
            found = decide(backend, map(coin, angles), confidence=0.99, batch=20, max_shots=self.shots)
            return not any(each.problem for each in found)
        runs = Runs(mock.Mock(gates=CLASSIFIER), Coins(angles), backend, silent)
        if self.kind == "scan":
            runs.add(np.full(self.points, self.shots))
        else:
            ones = np.sin(angles / 2) ** 2
            runs.spend(self.budget, Response.exact(angles, np.stack([1 - ones, ones], 1)[None], None), 1, by_half=True)
        assert runs.losses or runs.counts.sum() == self.budget
        return not runs.losses


@dataclass
class Coins:
    """The inputs of a scan."""

    angles: np.ndarray

    @property
    def size(self):
        return len(self.angles)

    def experiment(self, model, runs):
        used = self.angles[runs > 0]
        return Experiment(
            [coin(angle) for angle in used],
            runs[runs > 0],
            list(map(str, used)),
            lambda counts: counts[np.cumsum(runs > 0) - 1] * (runs > 0)[:, None],
            [Purpose("coin", [angle]) for angle in used],
        )


class Buyer:
    """`limit` is in dollars on IonQ, and in HQC on Nexus."""

    def __init__(self, server, folder, limit):
        self.server, self.folder, self.limit = server, folder, limit
        self.command, self.out, self.messages, self.retried = Command(), "out", [], False
        self.asked = defaultdict(Counter)  # For each command, the most shots of each circuit that one run asked for.

    @property
    def bought(self):
        return sum(self.server.shots)

    def open(self, **options):
        limit = "max_money" if isinstance(self.server, IonQServer) else "max_cost"
        defaults = {limit: self.limit, "ledger": True, "poll_interval": 0.001, "timeout": 60}
        defaults |= {"run_dir": self.folder / self.out, "repeat": self.command.repeat, "notify": self.messages.append}
        return open_backend(self.server.backend, **defaults | options)

    def quote(self, **options):
        try:
            self.command(self.open(dry_run=True, **options))
        except DryRun as stop:
            return stop.details
        raise AssertionError("A dry run must stop")

    def run(self, *, faults=(), throttle=0, kill_at=None, retry=False, backend=None, **changes):
        """Returns `complete`, `short`, `refused`, `killed` or `stopped`. A kill comes at that write of a file."""
        self.command, self.retried, server = replace(self.command, **changes), self.retried or retry, self.server
        quote, before = self.quote(retry_failed=retry), (len(server.jobs), self.bought, server.charged)
        for fault in faults:
            server.inject(fault)
        server.throttle = throttle
        try:
            with self._killed_at(kill_at):
                backend = backend or self.open(retry_failed=retry)
                with mock.patch.object(backend, "run", self._listening(backend)):
                    ending = "complete" if self.command(backend) else "short"
        except LimitReached:
            ending = "refused"
        except Killed:
            ending = "killed"
        except (ConnectionError, TimeoutError, PermissionError):
            ending = "stopped"
        except ValueError as error:
            assert any(words in str(error) for words in ("HTTP 400", "lost its circuits", "Stopped after")), error
            ending = "stopped"
        server.calm()
        assert len(server.jobs) - before[0] <= quote["jobs"]
        assert self.bought - before[1] <= quote["shots"]
        assert server.charged - before[2] <= (quote["hqc"] or quote["price"]) + 1e-6
        self._check_account()
        return ending

    def _check_account(self):
        assert self.server.charged <= self.limit + 1e-6
        by_repeat = defaultdict(Counter)
        for command, asked in self.asked.items():
            assert asked.total() <= command.budget
            by_repeat[command.repeat] |= asked
        paid_for = Counter()
        for circuit, ordered, returned in self.server.account:
            paid_for[circuit] += returned if self.retried else ordered
        assert not paid_for - sum(by_repeat.values(), Counter())

    def _listening(self, backend):
        run, asked = backend.run, Counter()

        def listen(circuits, shots, **options):
            if self.command.kind != "adaptive" or backend._plan.freezing:  # Its last call goes over all rounds again.
                for circuit, count in zip(circuits, shots, strict=True):
                    asked[self.server.spelling(circuit)] += count
                self.asked[self.command] |= asked
            return run(circuits, shots, **options)

        return listen

    @contextlib.contextmanager
    def _killed_at(self, number):
        """From then on nothing reaches the disk, whatever the handlers of exceptions try."""
        write, writes = versioned.write_atomically, 0

        def mortal(*arguments, **options):
            nonlocal writes
            writes += 1
            if number is not None and writes >= number:
                raise Killed
            write(*arguments, **options)

        with mock.patch.object(versioned, "write_atomically", mortal):
            yield
