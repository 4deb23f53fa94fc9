"""Jobs on IonQ through cirq-ionq, one step at a time. Waiting and keeping records are the caller's job.

Each step raises PermissionError if the API key is missing or not allowed, ValueError if IonQ refused the request, and
ConnectionError if it may or may not have been carried out.
"""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Int

from . import _service
from ._program import Program

# The counts by label value, if any came back, and what went wrong, if anything did.
Result = tuple[Int[np.ndarray, " labels"] | None, str | None]
# By the id of each circuit's own job: the circuit's number, and its counts.
Downloads = dict[str, tuple[str, list[int]]]

_QUBITS = {r"simulator": 29, r"qpu\.aria-\d+": 25, r"qpu\.forte(-enterprise)?-\d+": 36}
_ENDED = {"completed", "failed", "canceled", "deleted"}
_SINGLE, _BATCH = "ionq.circuit.v1", "ionq.multi-circuit.v1"


class IonQDevice:
    """`simulator` or a machine such as `qpu.forte-1`. cirq-ionq takes the key from `IONQ_API_KEY`.

    Attributes:
        qubits: `None` for a machine that is not known here, until `look_up` has asked IonQ.
        debias: Whether jobs ask for IonQ's debiasing, which it would otherwise apply from 500 shots on.
    """

    def __init__(self, name: str, *, request_timeout: float = 60.0, debias: bool = False) -> None:
        if not re.fullmatch(r"simulator|qpu\.[\w.-]+", name):
            raise ValueError(
                f"Unknown IonQ device {name!r}: choose simulator, or a machine such as qpu.forte-N, "
                "qpu.forte-enterprise-N or qpu.tempo-N."
            )
        self.name, self.debias = name, debias
        self.qubits = next((size for pattern, size in _QUBITS.items() if re.fullmatch(pattern, name)), None)
        self._timeout = request_timeout

    def look_up(self) -> None:
        """Ask IonQ for the size of a machine that is not known here. Raises ValueError if IonQ has no such machine."""
        if self.qubits is None:
            sizes = {each["backend"]: each["qubits"] for each in self._get("backends") or ()}
            if self.name not in sizes:
                raise ValueError(f"IonQ has no device {self.name!r}. It lists: {', '.join(sizes) or 'none'}.")
            self.qubits = sizes[self.name]

    def takes_batches(self) -> bool:
        """False if `IONQ_REMOTE_HOST` is a gateway with only the basic calls: it then has no estimates at all."""
        try:
            return any(self._get("jobs/estimate", {"backend": name}) is not None for name in (self.name, "simulator"))
        except (ValueError, _service.Forbidden):
            return True

    def check_fits(self, program: Program) -> None:
        """Raise ValueError, saying what would fit, if the device is too small. The SDK does not check."""
        needed, fresh = program.input["qubits"], program.fresh_qubits
        if self.qubits is None or needed <= self.qubits:
            return
        larger = f"qpu.forte-1 ({max(_QUBITS.values())} qubits) or " if needed <= max(_QUBITS.values()) else ""
        raise ValueError(
            f"IonQ has no reset, so this circuit needs {needed} qubits ({needed - fresh}, and one for each of {fresh} "
            f"resets), but {self.name} has {self.qubits}. It would fit with {needed - self.qubits} fewer sites or "
            f"burn-in steps in all, or on {larger}a Quantinuum device, which reuses qubits."
        )

    def estimate(self, programs: Sequence[Program], shots: int) -> tuple[float, str] | None:
        """IonQ's price for one job, minimum charge included, and its currency; `None` if it names no price."""
        gates = [gate for program in programs for gate in program.input["circuit"]]
        two = sum("control" in gate or len(gate["targets"]) == 2 for gate in gates)
        query = {
            "backend": self.name,
            "type": _BATCH if len(programs) > 1 else _SINGLE,
            "qubits": max(program.input["qubits"] for program in programs),
            "shots": shots,
            "1q_gates": len(gates) - two,
            "2q_gates": two,
            "error_mitigation": str(self.debias).lower(),
        }
        quote = self._price("jobs/estimate", query)
        # Version 0.4 of the API has had two sets of names for these.
        amount = quote.get("estimated_total_cost", quote.get("estimated_cost"))
        rates = (quote.get("rate_card") or {}).get("rates") or [quote.get("rate_information") or {}]
        if amount is None:
            return None
        minimum = max(rate.get("job_cost_minimum") or 0 for rate in rates)
        return float(max(amount, minimum)), str(quote.get("estimated_unit") or quote.get("cost_unit") or "usd").upper()

    def charge(self, job_id: str, *, final: bool = False) -> tuple[float, str] | None:
        """What a job cost and the currency, or unless `final` what IonQ expects it to; `None` if it does not say."""
        costs = self._price(f"jobs/{job_id}/cost")
        cost = costs.get("cost") or (None if final else costs.get("estimated_cost"))
        return (float(cost["value"]), str(cost["unit"]).upper()) if cost else None

    def submit(self, name: str, program: Program, shots: int) -> str:
        """Start a job of one circuit, in one request that is never repeated, and return its id."""
        return self.submit_many(name, [program], shots)

    def submit_many(self, name: str, programs: Sequence[Program], shots: int) -> str:
        """`submit` for several circuits, each of which gets `shots` and is named NAME-0, NAME-1, ..."""
        from cirq_ionq import SerializedProgram

        for program in programs:
            self.check_fits(program)
        source, metadata, batch = programs[0].input, {}, len(programs) > 1
        if batch:
            qubits = max(program.input["qubits"] for program in programs)
            circuits = [{"name": f"{name}-{i}", "circuit": each.input["circuit"]} for i, each in enumerate(programs)]
            source = {"gateset": "qis", "qubits": qubits, "circuits": circuits}
        else:  # With this, `cirq_ionq.Job.results` can name the label's bits for anyone who looks at the job later.
            keys = (f"label_{bit}\x1f{qubit}" for bit, qubit in enumerate(programs[0].label_qubits))
            metadata["measurement0"] = "\x1e".join(keys)
        body = SerializedProgram(source, {}, metadata, {}, {"debiasing": self.debias}, {}, dry_run=False)
        return _service.call(
            lambda client: client.create_job(body, int(shots), self.name, name, batch_mode=batch)["id"], self._timeout
        )

    def find(self, name: str) -> str | None:
        """The id of the job with this name, if IonQ has one."""
        cursor = None
        while True:  # The SDK's own listing never ends if the last page says `"next": null`.
            page = self._get("jobs", {"limit": 100, "next": cursor})
            if not isinstance(page, dict) or "jobs" not in page:
                raise ConnectionError("IonQ gave no list of jobs")
            found = [job["id"] for job in page["jobs"] if job.get("name") == name and not job.get("parent_job_id")]
            if found or page.get("next") in (None, "", cursor):
                return found[0] if found else None
            cursor = page["next"]

    def fetch(self, job_id: str, label_qubits: Sequence[int], shots: int, *, seed: int = 0) -> Result | None:
        """The counts by label value and what went wrong, if anything did; `None` while the job has not ended.

        IonQ returns frequencies, not shots. A machine's are turned back into counts that add up to `shots`. The
        simulator's are exact probabilities, from which `shots` are drawn with `seed`.
        """
        results = self.fetch_many(job_id, [label_qubits], shots, seeds=[seed])
        return None if results is None else results[0]

    def fetch_many(
        self,
        job_id: str,
        label_qubits: Sequence[Sequence[int]],
        shots: int,
        *,
        seeds: Sequence[int],
        downloads: Downloads | None = None,
    ) -> list[Result] | None:
        """`fetch` for a job of `submit_many`, with one result a circuit; `None` until every circuit has ended.

        Each result is added to `downloads` as it arrives. Pass the same dictionary again to resume after an error.
        """
        job = self._job(job_id)
        if job["status"] not in _ENDED:
            return None
        downloads, size = {} if downloads is None else downloads, len(label_qubits)
        together = size > 1 and job["status"] == "completed"
        histograms = (together and self._get(f"jobs/{job_id}/results/probabilities/aggregated")) or {}
        children = job.get("child_job_ids") or list(histograms) if size > 1 else [job_id]
        results: list[Result] = [(None, _problem(job, job_id))] * size
        for place, child_id in enumerate(children):
            if child_id in downloads:
                continue
            child = job if child_id == job_id else self._job(child_id)
            if child["status"] not in _ENDED:  # Each circuit is a job too, and may go on after the whole has failed.
                return None
            if (number := _number(child, job, place if len(children) == size else None, size)) is None:
                continue
            histogram = _usable(histograms.get(child_id)) or _usable(
                child["status"] == "completed" and self._get(f"jobs/{child_id}/results/probabilities")
            )
            if histogram is None:
                results[number] = None, _problem(child, child_id)
            else:
                counts = self._counts(histogram, label_qubits[number], shots, seeds[number])
                downloads[child_id] = str(number), counts.tolist()
        for name, received in downloads.values():
            results[int(name)] = np.array(received), None
        return results

    def _job(self, job_id: str) -> dict[str, Any]:
        """Only a status ends a job. A 404 can come from a gateway, or from a server that has yet to hear of it."""
        if not (job := self._get(f"jobs/{job_id}")):
            raise ConnectionError(f"IonQ does not find job {job_id} (HTTP 404)")
        return job

    def _counts(
        self, histogram: dict[str, float], label_qubits: Sequence[int], shots: int, seed: int
    ) -> Int[np.ndarray, " labels"]:
        frequencies = np.zeros(2 ** len(label_qubits))
        for state, frequency in histogram.items():  # Qubit 0 is the least significant bit of a state.
            frequencies[sum((int(state) >> qubit & 1) << bit for bit, qubit in enumerate(label_qubits))] += frequency
        frequencies /= frequencies.sum()
        if self.name == "simulator":
            return np.random.default_rng(seed).multinomial(shots, frequencies)
        # The SDK rounds each state of all qubits on its own, which loses shots. Rounding running totals loses none.
        return np.diff(np.rint(shots * np.cumsum(frequencies)).astype(np.int64), prepend=0)

    def _price(self, path: str, query: dict[str, Any] | None = None) -> dict[str, Any]:
        """Nothing, if IonQ will not tell: not every contract has rates for every machine."""
        try:
            return self._get(path, query) or {}
        except (ValueError, _service.Forbidden):
            return {}

    def _get(self, path: str, query: dict[str, Any] | None = None) -> Any:
        return _service.get(path, self._timeout, query)


def _number(child: dict[str, Any], job: dict[str, Any], place: int | None, size: int) -> int | None:
    """Which of a job's circuits a child ran. Its name says so: IonQ does not promise the order of the children."""
    prefix, _, number = (child.get("name") or "").rpartition("-")
    if size == 1 or (prefix == job.get("name") and number.isdigit() and int(number) < size):
        return 0 if size == 1 else int(number)
    if place is not None:
        warnings.warn("IonQ gave no names for a job's circuits: their results are taken in order.", stacklevel=3)
    return place


def _usable(histogram: Any) -> dict[str, float] | None:
    return histogram if histogram and sum(histogram.values()) > 0 else None


def _problem(job: dict[str, Any], job_id: str) -> str:
    """Why a job that has ended would have no results."""
    if job["status"] == "completed":
        return f"missing: IonQ has no results for job {job_id}"
    failure = job.get("failure") or {}
    detail = failure.get("message") or failure.get("error")
    ending = "failed" if job["status"] == "failed" else f"was {job['status']}"
    return f"the job {ending}" + (f": {detail}" if detail else "")
