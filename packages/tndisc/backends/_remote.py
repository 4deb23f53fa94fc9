"""A backend whose jobs outlive the process: it works out which shots are still owed, and has only those submitted."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import cirq
import numpy as np

from tndisc._common.progress import StageProgress
from tndisc.circuits import from_gates, label_probabilities

from ._backend import Cost, Earlier, Outcome, Quote, Rehearsal, Request
from ._budget import Budget, total
from ._courier import Courier
from ._folder import FolderBackend, fingerprint, read_kept
from ._providers import Order, Provider
from ._records import Item, Job, Records
from ._released import matching_calls, recorded_circuits

# The recorded items that answer each key, oldest first, with their jobs.
Held = dict[str, list[tuple[Job, Item]]]


class Options(NamedTuple):
    """The arguments of `open_backend`."""

    seed: int
    run_dir: Path | None
    budget: Budget
    retry_failed: bool
    timeout: float
    poll_interval: float
    notify: Callable[[str], object]


class Remote(FolderBackend):
    def __init__(self, provider: Provider, options: Options) -> None:
        super().__init__(options.run_dir, options.seed, options.timeout, options.notify)
        self.name, self.description = provider.name, provider.description
        self.paid, self.h_series = provider.paid, provider.h_series
        self._provider, self._options = provider, options
        self._records = Records((options.run_dir or Path()) / "jobs")  # Used only under the folder's lock.

    def _cost(self, request: Request) -> Cost:
        return self._provider.cost(request)

    def _quote(self, requests: list[Request]) -> Quote:
        programs = [request._replace(shots=shots) for request in requests for shots in request.programs]
        order, provider = {str(number): program for number, program in enumerate(programs)}, self._provider
        if not provider.quotes_money:
            return Quote(len(provider.pack(order)))
        try:
            provider.connect()
            price = total([provider.estimate(items, order) for items in provider.pack(order)])
            problem = "the service gives no estimate for this device"
        except (PermissionError, ConnectionError) as error:
            price, problem = None, str(error)
        jobs = len(provider.pack(order))
        return Quote(jobs, problem=problem) if price is None else Quote(jobs, price.amount, price.currency)

    def _run(self, requests: list[Request], progress: StageProgress) -> list[Outcome]:
        asked = self._asked.copy()  # Kept only if the call ends: after an error, the same call resumes.
        keys: list[list[str]] = []
        wanted: dict[str, Request] = {}
        for request in requests:
            circuit = fingerprint(request.circuit)
            keys.append([self._key(circuit, shots, asked) + self._provider.variant for shots in request.programs])
            wanted |= {
                key: request._replace(shots=shots) for key, shots in zip(keys[-1], request.programs, strict=True)
            }
        options = self._options
        with self._locked():
            courier = Courier(self._provider, self._records, options.timeout, options.poll_interval, options.notify)
            held = self._resume(courier, wanted)

            def report() -> None:
                progress(sum(all(job.finished for key in own for job, _ in held[key]) for own in keys), len(keys))

            # A resumed job may yet fail, and a retry is meant for that one too.
            for _ in range(1 + (options.retry_failed and not all(job.finished for job in _jobs(held)))):
                for job in self._submit(courier, self._owed(wanted, held)):
                    for item in job.items:
                        held[item.key].append((job, item))
                courier.wait(_jobs(held), report)
        self._asked = asked
        outcomes = [
            _outcome(request, [(wanted[key].shots, [item for _, item in held[key]]) for key in own])
            for request, own in zip(requests, keys, strict=True)
        ]
        if self._provider.rehearses:
            price = total([job.price for job in _jobs(held)])
            raise Rehearsal(
                self.name, [outcome.problem for outcome in outcomes], None if price is None else price.amount
            )
        return outcomes

    def _resume(self, courier: Courier, wanted: Order) -> Held:
        held: Held = defaultdict(list)
        others = 0
        for job in self._records.jobs():
            items = [item for item in job.items if job.backend == self.name and item.key in wanted]
            others += not items and not job.finished
            if not items or (job.id is None and not courier.trace(job)):
                continue
            if not job.finished:
                self._notify(f"Resuming job {job.id} on {self.name}.")
            elif self._options.retry_failed and any(item.returned < item.shots for item in items):
                courier.look_again(job)
            for item in items:
                held[item.key].append((job, item))
        if others and len(held) < len(wanted):
            self._notify(f"{self._records.folder} also holds {others} unfinished job(s) for other circuits or shots.")
        return held

    def _owed(self, wanted: Order, held: Held) -> Order:
        """The shots never sent; on a retry, also those that a job which has ended did not return."""
        owed, retry = {}, self._options.retry_failed
        for key, request in wanted.items():
            covered = sum(item.returned if retry and job.finished else item.shots for job, item in held[key])
            if covered < request.shots:
                owed[key] = request._replace(shots=request.shots - covered)
        return owed

    def _submit(self, courier: Courier, order: Order) -> list[Job]:
        """Every circuit is checked, and the whole price allowed, before the first job is sent."""
        provider, budget = self._provider, self._options.budget
        if not order:
            return []
        for request in order.values():
            provider.cost(request)
        courier.restart_clock()  # Compiling is no waiting.
        courier.persist(provider.connect)
        packed, margin = provider.pack(order), 0.0
        prices = [courier.persist(provider.estimate, items, order) if provider.paid else None for items in packed]
        if provider.paid:
            if budget.max_money is not None:
                courier.price_earlier_jobs()
            margin = budget.authorise(provider, packed, prices, self._records.jobs())
        courier.restart_clock()  # Nor is confirming.
        return [
            courier.send(items, order, margin * sum(item.cost for item in items), price)
            for items, price in zip(packed, prices, strict=True)
        ]

    def _recognise(self, circuits: list[cirq.Circuit], fingerprints: list[str], earlier: Earlier) -> list[str]:
        recorded = [] if self._provider.variant else recorded_circuits(self._records.jobs(), self.name, self._seed)
        names = [each.fingerprint for each in recorded]
        unknown = [i for i, name in enumerate(fingerprints) if name not in names]
        if not recorded or not unknown:
            return fingerprints
        if earlier.first_call:
            anchor = [(fingerprint(circuit), earlier.shots[0]) for circuit in earlier.first_call]
            sent = [(each.fingerprint, each.shots) for each in recorded]
            start = next((i for i in range(len(sent)) if sent[i : i + len(anchor)] == anchor), len(sent))
            found = {i: name for i, name in enumerate(names[start + earlier.before :]) if i in unknown}
        else:
            claimed = {read_kept(path).fingerprint for path in self._records.folder.parent.glob("inputs/*.json")}
            unclaimed = [each for each in recorded if each.fingerprint not in claimed.union(fingerprints)]
            expected = [label_probabilities(circuits[i]) for i in unknown]
            ours = {kept.fingerprint: kept.gates for kept in self._kept.values()}
            known = [
                (each, label_probabilities(from_gates(ours[each.fingerprint])))
                for each in recorded
                if each.fingerprint in ours
            ]
            matches = matching_calls(unclaimed, [earlier.shots[i] for i in unknown], expected, known)
            if len(matches) > 1:
                raise ValueError(
                    f"{self._records.folder} holds {len(matches)} sets of jobs from an earlier release that could be "
                    "this command's, so nothing was submitted. Move the others away, or use another run folder."
                )
            found = {i: each.fingerprint for match in matches for i, each in zip(unknown, match, strict=False)}
        return [found.get(i, name) for i, name in enumerate(fingerprints)]


def _jobs(held: Held) -> list[Job]:
    return list({job.name: job for answers in held.values() for job, _ in answers}.values())


def _outcome(request: Request, programs: Sequence[tuple[int, list[Item]]]) -> Outcome:
    """The counts of a request, from the shots and the items of each of its programs."""
    counts, problems = np.zeros(2**request.label_bits, dtype=np.int64), []
    for missing, items in programs:
        for item in items:  # A lost result can turn up after its retry. The surplus is left out.
            if item.counts is not None and len(item.counts) == len(counts) and missing > 0:
                counts += item.counts
                missing -= item.returned
        problems += [item.problem for item in items if item.problem and missing > 0]
    if counts.sum() < request.shots and (counts.any() or not problems):
        problems.append(f"{counts.sum()} of {request.shots} shots came back")
    return Outcome(counts if counts.any() or not problems else None, "; ".join(dict.fromkeys(problems)) or None)
