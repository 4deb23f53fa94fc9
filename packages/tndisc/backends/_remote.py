"""A backend on a vendor's service.

One loop does all: read the ledger, ask after the jobs that the call needs, buy what is still owed, and wait. What it
does next follows from the ledger, so a command that was killed, or a second copy of one, goes on from the same place.
"""

import functools
import operator
from collections.abc import Callable, Sequence

import cirq

from tndisc._common.progress import StageProgress

from ._backend import Cost, Earlier, Outcome, Quote, Rehearsal, Request, checked_requests
from ._books import Books
from ._budget import Budget, Order, Tariff, check_bills, total
from ._courier import Courier, is_missing
from ._durable import Call, Durable, Options, fingerprint
from ._plan import Ahead, Plan
from ._pricing import Pricing
from ._providers import Provider
from ._records import GIVEN_UP, Job
from ._released import recognise
from ._stock import Key, Lot, Position, Share


class Remote(Durable):
    def __init__(self, provider: Provider, options: Options, budget: Budget, billing: str | None) -> None:
        super().__init__(options)
        self.name, self.description = provider.name, provider.description
        self.paid, self.h_series = provider.paid, provider.h_series
        self._provider, self._budget, self._billing = provider, budget, billing
        self._awaited: set[str] = set()  # The jobs that this backend has waited for. The shots of others are reused.
        if options.run_dir is not None:
            self._ledger.migrate()

    @functools.cached_property
    def _books(self) -> Books:
        return Books(self._ledger, self.name)

    def _cost(self, request: Request) -> Cost:
        return self._provider.cost(request)

    def _quote(self, rounds: Sequence[Sequence[Request]]) -> tuple[Quote, str]:
        provider, problem = self._provider, None
        split = [[each._replace(shots=shots) for each in requests for shots in each.programs] for requests in rounds]
        recorded = self._options.run_dir is not None
        tariff = (
            self._books.tariff(self._position.sources, self._billing) if recorded else Tariff.of([], [], self._billing)
        )

        def order(ask: Callable[..., object] | None) -> Order:
            pricing = Pricing(provider, tariff, ask)
            drafts = [job for each in split for job in pricing.drafts({str(i): one for i, one in enumerate(each)})]
            return pricing.order(drafts, may_cut=self.paid)

        if provider.quotes_money and any(split):
            try:
                provider.connect()
                if (found := order(operator.call)).price is not None:
                    return Quote(found.jobs, found.price.amount, found.price.currency), found.remark
                problem = "the service gives no estimate for this device"
            except (PermissionError, ConnectionError) as error:
                problem = str(error)
        return Quote(order(None).jobs, problem=problem), ""

    def _run(self, requests: list[Request], progress: StageProgress) -> list[Outcome]:
        for request in requests:
            self._provider.check_shots(request)
        start, outcomes = self._position, super()._run(requests, progress)
        if self._provider.rehearses and not self.dry_run:
            price = total([job.price for job in self._books.jobs(self._position.since(start).sources)])
            raise Rehearsal(self.name, [each.problem for each in outcomes], None if price is None else price.amount)
        return outcomes

    def _lots(self, call: Call, plan: Plan, retry: bool) -> list[Lot]:
        lots = self._books.lots(call.programs, retry_all_but=plan.sent if retry else None)
        # A dry run does not ask whether a job arrived, and so must take it that it did not.
        unsure = {job.name for job in self._books.jobs() if job.id is None} if self.dry_run else ()
        return [lot for lot in lots if lot.source not in unsure]

    def _obtain(self, call: Call, plan: Plan, retry: bool, progress: StageProgress) -> list[Lot]:
        options, ledger, reported, small_first = self._options, self._ledger, None, True
        courier = Courier(self._provider, ledger, options.timeout, options.poll_interval, self._notify)

        def look() -> tuple[dict[Key, Share], Position, list[Job]]:
            shares, position = call.allot(self._lots(call, plan, retry), self._position)
            pending = {lot.source for share in shares.values() for lot, _, _ in share.takes if lot.pending}
            self._awaited |= pending
            return shares, position, self._books.jobs(pending)

        ledger.migrate()
        with ledger.locked():
            self._resume(courier, call, plan, retry)
        while True:
            with ledger.locked():
                for job in look()[2]:
                    courier.poll(job) if job.id else courier.trace(job)
                shares, position, waiting = look()
                if any(job.estimate for job in waiting) and not self._books.tariff((), self._billing).tried:
                    small_first = False  # This is the first job, and the rest waits for its bill.
                elif owed := call.owed(shares):
                    small_first &= not self._buy(courier, owed, plan, position, small_first=small_first)
                    shares, position, waiting = look()
                if retry:
                    self._books.write_off(call.programs, plan.sent)
                ledger.copy_to_folder(self._books.jobs(position.sources))
                lots = self._lots(call, plan, retry)
            if (done := sum(all(shares[key].settled for key in own) for own in call.keys)) != reported:
                progress(reported := done, len(call.keys))
            if done == len(call.keys):
                return lots
            courier.pause(f"{len(waiting)} job(s) on {self.name} had not ended")

    def _resume(self, courier: Courier, call: Call, plan: Plan, retry: bool) -> None:
        """Name the jobs that are still open, and open again those whose lost shots may have turned up."""
        _, position = call.allot(self._lots(call, plan, False), self._position)
        for job in self._books.jobs(position.since(self._position).sources):
            lost = [item.problem for item in job.items if item.returned < item.shots and not item.written_off]
            if not job.finished:
                self._notify(f"Resuming job {job.id or job.name} on {self.name}.")
            elif job.name not in plan.sent and any(why != GIVEN_UP and (retry or is_missing(why)) for why in lost):
                courier.reopen(job)

    def _buy(
        self, courier: Courier, owed: dict[Key, Request], plan: Plan, position: Position, *, small_first: bool
    ) -> bool:
        """Check every circuit, have the whole price allowed, and send. Returns whether only a first job went."""
        ahead = self._owed_ahead(plan, position) if self.paid and plan.allowed is None else []
        rounds = [{str(key): request for key, request in each.items()} for each in (owed, *ahead)]
        for request in dict.fromkeys(request for each in rounds for request in each.values()):
            self._provider.cost(request)
        courier.restart_clock()  # Compiling is no waiting.
        courier.persist(self._provider.connect)
        courier.settle(self._books.experiment(position.sources), need_prices=self._budget.max_money is not None)
        experiment = self._books.experiment(position.sources)
        check_bills([job for job in experiment if job.name in plan.sent])
        tariff = self._books.tariff(position.sources, self._billing)
        pricing, margin = Pricing(self._provider, tariff, courier.persist if self.paid else None), 0.0
        drafts, may_cut = [pricing.drafts(each) for each in rounds], small_first and not plan.has_cut
        if self.paid:
            order = pricing.order([job for jobs in drafts for job in jobs], may_cut=may_cut)
            plan.allowed = self._budget.authorise(order, self.name, self._provider.unit, experiment, plan.allowed)
            margin = min(self._provider.margin, 1 + self._budget.room(plan.allowed) / order.cost)
        courier.restart_clock()  # Nor is confirming.
        first = pricing.first_job(drafts[0], rounds[0], may_cut=may_cut) if small_first else None
        plan.has_cut |= first is not None and first not in drafts[0]
        jobs = drafts[0] if first is None else [first]
        root = next(job.experiment or job.name for job in (*experiment, *jobs))
        for job in jobs:
            job.cost, job.experiment = margin * sum(item.cost for item in job.items), root
            plan.sent.add(job.name)
            courier.send(job, rounds[0])
        return first is not None

    def _conclude(self, plan: Plan) -> None:
        super()._conclude(plan)
        taken = self._position.since(plan.start)
        with self._ledger.locked():
            self._ledger.copy_to_folder(self._books.jobs(taken.sources))
        if reused := sum(n for (job, _, lost), n in taken.used.items() if job not in self._awaited and not lost):
            self._notify(
                f"Reused {reused:,} shots that were bought earlier, so this is no independent repeat. For new shots, "
                "add --repeat with a number that you have not used."
            )

    def _began_in_release(self, request: Callable[[], Ahead]) -> bool:
        if not (released := [job for job in self._books.jobs() if job.experiment is None]):
            return False
        keys = set(map(str, self._call(checked_requests(*request()[:2]), self._position).programs))
        return any(all(item.key in keys for item in job.items) for job in released)

    def _recognise(self, circuits: list[cirq.Circuit], fingerprints: list[str], earlier: Earlier) -> list[str]:
        jobs = [job for job in self._books.jobs(self._ledger.in_folder()) if job.settings is None]
        if not jobs or self._options.variant:
            return fingerprints
        anchor = [fingerprint(circuit.freeze()) for circuit in earlier.first_call]
        kept = self._kept_in_folder(), list(self._kept.values())
        return recognise(jobs, self._options.seed, circuits, fingerprints, earlier, anchor, *kept)
