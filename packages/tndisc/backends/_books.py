"""A ledger's jobs, read for one machine: which shots they hold, and which of them a spending limit covers."""

from collections.abc import Collection, Iterable

from ._budget import Tariff
from ._ledger import Ledger
from ._records import Item, Job
from ._released import retried
from ._stock import Key, Lot, ended_lots


class Books:
    def __init__(self, ledger: Ledger, backend: str) -> None:
        self._ledger, self._backend = ledger, backend

    def jobs(self, names: Collection[str] | None = None) -> list[Job]:
        """The machine's jobs, or those of them with these names, oldest first."""
        jobs = (job for job in self._ledger.jobs() if job.backend == self._backend)
        return [job for job in jobs if names is None or job.name in names]

    def lots(self, keys: Collection[Key], *, retry_all_but: Collection[str] | None = None) -> list[Lot]:
        """The shots of these requests' circuits. On a retry, those lost count only if they are of the jobs named."""
        programs, here, lots = self._programs(keys), self._ledger.in_folder(), []
        replaced = retried(programs)
        for job, place, item in programs:
            lot = Lot(job.name, place, Key.parse(item.key), item.shots, pending=True)
            gone = item.written_off or (job.name, place) in replaced
            gone |= retry_all_but is not None and job.name not in retry_all_but
            parts = ended_lots(lot, item.counts, item.problem) if job.finished else [lot]
            lots += [part for part in parts if not (gone and part.lost)]
        # Released run folders may each have bought the same request, and their later rounds follow from their own.
        return sorted(lots, key=lambda lot: lot.key in keys and lot.source not in here)

    def write_off(self, keys: Collection[Key], all_but: Collection[str]) -> None:
        """Record a retry, so that the shots which it replaced stand in for no later request."""
        changed = {}
        for job, _, item in self._programs(keys):
            if job.finished and job.name not in all_but and item.returned < item.shots and not item.written_off:
                item.written_off, changed[job.name] = True, job
        for job in changed.values():
            self._ledger.save(job)

    def experiment(self, used: Iterable[str]) -> list[Job]:
        """The jobs on any machine that the run folder has bought or used, and all that were bought along with them."""
        jobs, own = self._ledger.jobs(), self._ledger.in_folder().union(used)
        roots = {job.experiment or job.name for job in jobs if job.name in own}
        return [job for job in jobs if (job.experiment or job.name) in roots]

    def tariff(self, used: Iterable[str], setting: str | None) -> Tariff:
        return Tariff.of(self.jobs(), self.jobs({job.name for job in self.experiment(used)}), setting)

    def _programs(self, keys: Collection[Key]) -> list[tuple[Job, int, Item]]:
        circuits, pools = {key.circuit for key in keys}, {key.pool for key in keys}
        return [
            (job, place, item)
            for job in self.jobs()
            for place, item in enumerate(job.items)
            if item.key.partition("/")[0] in circuits and Key.parse(item.key).pool in pools
        ]
