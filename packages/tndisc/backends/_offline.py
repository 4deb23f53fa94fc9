"""Any provider: circuits go out as OpenQASM files, and their counts come back as JSON files."""

from collections.abc import Callable, Collection, Iterable, Sequence

from tndisc._common.progress import StageProgress
from tndisc.hw_ionq import unroll_resets

from ._backend import Cost, CountsPending, Quote, Request, checked_requests
from ._checks import size
from ._counts_files import read_counts
from ._durable import Call, Durable, Options, fingerprint
from ._export import QASM_FORMATS
from ._index import Entry, Index, circuit_id
from ._plan import Ahead, Plan
from ._stock import Key, Lot, ended_lots


class Offline(Durable):
    name, description = "offline", "counts supplied in files"

    def __init__(self, options: Options, format: str, fresh_qubits: bool) -> None:
        if format not in QASM_FORMATS:
            raise ValueError(f"The backend offline writes {' or '.join(QASM_FORMATS)}, not {format!r}.")
        super().__init__(options)
        self._format, self._fresh_qubits = format, fresh_qubits
        self._said: set[str] = set()

    def _programs(self, request: Request) -> list[int]:
        return [request.shots] if request.shots else []

    def _cost(self, request: Request) -> Cost:
        circuit = unroll_resets(request.circuit) if self._fresh_qubits else request.circuit
        return Cost(len(circuit.all_qubits()), *size(circuit), request.shots, None)

    def _quote(self, rounds: Sequence[Sequence[Request]]) -> tuple[Quote, str]:
        return Quote(0, problem="your provider sets the price"), ""

    def _lots(self, call: Call, plan: Plan, retry: bool) -> list[Lot]:
        """Those with counts, and those that another kind of command waits for. What is still owed keeps its ID."""
        index, pools = Index(self._ledger.folder, call.programs), {key.pool for key in call.programs}
        entries, lots = index.entries, []
        keys = {id: key for id, each in entries.items() if each.key and (key := Key.parse(each.key)).pool in pools}
        counts = read_counts(self._ledger.folder, {id: len(entries[id].label_qubits) for id in keys})
        for id, key in keys.items():
            lot = Lot(id, 0, key, entries[id].shots, pending=True)
            if id in counts:
                problem = f"counts/{id}.json holds {counts[id].sum()} of {lot.shots} shots"
                lots += ended_lots(lot, counts[id].tolist(), problem)
            elif id in index.listed and not self.dry_run and not entries[id].is_of(plan.name):
                lots.append(lot)
        return lots

    def _obtain(self, call: Call, plan: Plan, retry: bool, progress: StageProgress) -> list[Lot]:
        folder = self._ledger.folder
        with self._ledger.locked():
            index, lots = Index(folder, call.programs), self._lots(call, plan, retry)
            shares, _ = call.allot(lots, self._position)
            taken, wanted = {lot.source for lot in lots}, dict[str, tuple[Key, int]]()
            for key, share in shares.items():
                wanted |= {lot.source: (key, lot.shots) for lot, _, _ in share.takes if lot.pending}
                wanted |= {circuit_id(key, share.owed, taken): (key, share.owed)} if share.owed else {}
            for id, (key, shots) in wanted.items():
                kept = self._kept.get(fingerprint(circuit := call.programs[key].circuit))
                form = self._format, self._fresh_qubits, kept.purpose if kept else None
                index.add(id, Entry(shots, [], *form, str(key), plan.name, next(iter(wanted))), circuit)
            if missing := [id for id in wanted if not index.is_answered(id)]:
                self._withdraw(index, plan, (key.circuit for key in call.programs), keep=wanted)
            index.save()
            if strays := index.strays():
                self._say_once(
                    f"Ignoring {len(strays)} extra file(s) in {folder / 'counts'}, not named ID.json after any "
                    f"circuit: {', '.join(strays[:5])}{', ...' * (len(strays) > 5)}"
                )
            if missing:
                raise CountsPending(folder, missing, max(len(call.programs), len(missing)))
            lots = self._lots(call, plan, retry)
        self._remark(call, lots)
        progress(len(call.keys), len(call.keys))
        return lots

    def _conclude(self, plan: Plan) -> None:
        super()._conclude(plan)
        if plan.name:  # A lone call of `run` cannot know that no more will follow.
            with self._ledger.locked():
                index = Index(self._ledger.folder)
                self._withdraw(index, plan, (circuit for circuit, _ in self._position.since(plan.start).asked))
                index.save()

    def _began_in_release(self, request: Callable[[], Ahead]) -> bool:
        if not (released := {id for id, each in Index(self._ledger.folder).entries.items() if each.command is None}):
            return False
        call = self._call(checked_requests(*request()[:2]), self._position)
        return all(circuit_id(key, key.shots) in released for key in call.programs)

    def _withdraw(self, index: Index, plan: Plan, circuits: Iterable[str], keep: Collection[str] = ()) -> None:
        pools = {(circuit, self._options.seed, self._options.variant) for circuit in circuits}
        if stale := index.withdraw(plan.name, pools, keep):
            self._notify(f"Withdrew {stale} circuit(s) that an earlier form of this command listed: do not run them.")

    def _remark(self, call: Call, lots: list[Lot]) -> None:
        shares, _ = call.allot(lots, self._position)
        takes = [(key, lot, shots) for key, share in shares.items() for lot, _, shots in share.takes]
        if surplus := sum(sum(lot.counts or ()) > lot.shots for _, lot, _ in takes):
            self._say_once(f"{surplus} file(s) of counts hold more shots than were asked for.")
        if short := [lot.problem for _, lot, _ in takes if lot.lost]:
            self._say_once(f"Warning: {len(short)} file(s) of counts are short: {short[0]}.")
        if reused := sum(shots for key, lot, shots in takes if lot.key != key and not lot.lost):
            self._say_once(f"Reused {reused:,} shots of another request, so this is no independent repeat of it.")

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._notify(message)
