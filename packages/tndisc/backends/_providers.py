"""Nexus and IonQ behind the few steps from which `Remote` makes durable jobs."""

import abc
import functools
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import cirq
import numpy as np

from tndisc import hw_ionq

from ._backend import Cost, Request
from ._checks import check_same, size
from ._records import Estimate, Item, Job, Price

REQUEST_TIMEOUT = 60.0
_LEAST_DEBIASED_SHOTS = 500
_EMPTY = hw_ionq.Program({"qubits": 1, "circuit": []}, (), 0)  # Its price is the minimum charge.

# What is to be run, by key.
Programs = Mapping[str, Request]


class Ending(NamedTuple):
    """How a job ended: the counts and the problem of each item, and the charges that the service states."""

    results: Sequence[tuple[np.ndarray | None, str | None]]
    cost: float | None = None
    price: Price | None = None


class Provider(abc.ABC):
    """A service. PermissionError and ValueError mean a request was not carried out; ConnectionError, perhaps not."""

    name: str
    description: str
    paid: bool
    h_series: bool
    address: str  # Of the service.
    unit: str  # Of `Job.cost` and of `max_cost`.
    settings: dict[str, Any]
    margin = 1.0  # The factor by which a program may overrun its estimate, if the limit has room for it.
    quotes_money = False  # Whether only the service knows what a job will cost.
    variant = ""  # Ends each key, if a setting makes the results those of another experiment.
    rehearses = False  # Whether it only checks circuits, and returns no real counts.

    @abc.abstractmethod
    def cost(self, request: Request) -> Cost:
        """Compile, check, and raise ValueError if the device could not run it. This works offline."""

    def check_shots(self, request: Request) -> None:  # noqa: B027
        """Raise ValueError if the device gives no such number of shots."""

    @abc.abstractmethod
    def connect(self) -> None:
        """Ask the service, once, for what only it knows of the device."""

    @abc.abstractmethod
    def pack(self, programs: Programs) -> list[list[Item]]:
        """The programs as jobs within the service's limits. This works offline."""

    def estimate(self, items: list[Item], programs: Programs) -> Estimate | None:
        """The service's price in money for one job."""
        return None

    def charge(self, job_id: str, final: bool) -> Price | None:
        """The service's bill for a job that it has; unless `final`, its estimate will do."""
        return None

    @abc.abstractmethod
    def stage(self, circuit: cirq.FrozenCircuit, name: str) -> Any:
        """Do what is free and safe to repeat, and return the item's handle."""

    @abc.abstractmethod
    def submit(self, job: Job, programs: Programs) -> str: ...

    @abc.abstractmethod
    def find(self, name: str) -> str | None: ...

    @abc.abstractmethod
    def fetch(self, job: Job, job_id: str) -> Ending | None:
        """`None` until every program of the job has ended."""


class Nexus(Provider):
    h_series, unit, margin = True, "HQC", 1.1

    def __init__(self, device: str, timeout: float, group: str | None, credential: str | None) -> None:
        from tndisc.hw_quantinuum import NexusDevice

        self.settings = {"user_group": group, "credential_name": credential}
        self._device = NexusDevice(device, request_timeout=min(timeout, REQUEST_TIMEOUT), **self.settings)
        self.name, self.description = f"nexus:{device}", f"Quantinuum's {device}, through Nexus"
        self.address = f"{os.environ.get('NEXUS_DOMAIN', '')}:{os.environ.get('NEXUS_PORT', '')}"
        self.paid, self.rehearses = self._device.paid, self._device.checks_syntax

    def cost(self, request: Request) -> Cost:
        from ._native import native_cost

        cost, device = native_cost(request), self._device
        if cost.qubits > device.qubits:
            raise ValueError(
                f"This circuit needs {cost.qubits} qubits and {device.name.partition('-')[0]} has {device.qubits}: "
                "give the input site by site, with `product_circuit` or `imps_circuit`."
            )
        return cost

    def connect(self) -> None:
        self._device.look_up()

    def pack(self, programs: Programs) -> list[list[Item]]:
        jobs: list[list[Item]] = []
        for key, request in programs.items():
            item = Item(key, request.shots, self.cost(request).hqc or 0.0)
            full = not jobs or len(jobs[-1]) == self._device.max_programs
            if full or self.margin * sum(each.cost for each in (*jobs[-1], item)) > self._device.max_job_cost:
                jobs.append([])
            jobs[-1].append(item)
        return jobs

    def stage(self, circuit: cirq.FrozenCircuit, name: str) -> str:
        from ._native import native

        return self._device.upload(native(circuit).tket, name)

    def submit(self, job: Job, programs: Programs) -> str:
        # Nexus caps each program, not the job: share the job's cap out among them.
        slack = job.cost / sum(item.cost for item in job.items)
        handles, shots = [item.handle for item in job.items], [item.shots for item in job.items]
        return self._device.submit(job.name, handles, shots, [slack * item.cost for item in job.items if self.paid])

    def find(self, name: str) -> str | None:
        return self._device.find(name)

    def fetch(self, job: Job, job_id: str) -> Ending | None:
        handles = [item.handle for item in job.items]
        if (ended := self._device.fetch(job_id, handles, downloads=job.downloads)) is None:
            return None
        results, stated = ended
        if stated is None:
            return Ending(results)
        # qnexus cuts a cost off after two decimals, and the limit must not gain from that.
        cost = max(stated, min(stated + 0.01, sum(item.cost for item in job.items))) if stated else 0.0
        return Ending(results, cost, Price(cost, self.unit) if self.rehearses else None)


class IonQ(Provider):
    # IonQ's prices depend on the contract, so `max_cost` counts what is the same for everyone: shots.
    h_series, unit, quotes_money = False, "shots", True

    def __init__(self, device: str, timeout: float, debias: bool) -> None:
        self._device = hw_ionq.IonQDevice(device, request_timeout=min(timeout, REQUEST_TIMEOUT), debias=debias)
        self.name, self.paid, self.settings = f"ionq:{device}", device != "simulator", {"debiasing": debias}
        self.description = f"IonQ's {device}" if self.paid else "IonQ's noiseless cloud simulator"
        if debias:
            self.description, self.variant = f"{self.description}, debiased", "/debiased"
        host = urlsplit(os.environ.get("CIRQ_IONQ_REMOTE_HOST") or os.environ.get("IONQ_REMOTE_HOST", ""))
        self.address = host.netloc.rpartition("@")[2]
        self._takes_batches: bool | None = None
        self._estimates: dict[object, tuple[float, str] | None] = {}

    def cost(self, request: Request) -> Cost:
        program, gates = _serialised(request.circuit)
        self._device.check_fits(program)
        self.check_shots(request)
        return Cost(program.input["qubits"], *gates, request.shots, None)

    def check_shots(self, request: Request) -> None:
        if self._device.debias and any(shots < _LEAST_DEBIASED_SHOTS for shots in request.programs):
            raise ValueError(
                f"IonQ's debiasing needs at least {_LEAST_DEBIASED_SHOTS} shots of each circuit, also to top one up, "
                f"and one has {request.programs[-1]}: ask for more shots, or leave debiasing off."
            )

    def connect(self) -> None:
        if self._takes_batches is None:
            self._device.look_up()
            self._takes_batches = self._device.takes_batches()

    def pack(self, programs: Programs) -> list[list[Item]]:
        keys, shots = list(programs), [self.cost(request).shots for request in programs.values()]
        if self._takes_batches is False:
            return [[Item(key, each, float(each))] for key, each in zip(keys, shots, strict=True)]
        gates = [len(_serialised(request.circuit)[0].input["circuit"]) for request in programs.values()]
        jobs = hw_ionq.share_jobs(shots, gates, repeat=False)
        return [[Item(keys[circuit], each, float(each)) for circuit in circuits] for each, circuits in jobs]

    def estimate(self, items: list[Item], programs: Programs) -> Estimate | None:
        def ask(circuits: list[cirq.FrozenCircuit], shots: int) -> tuple[float, str] | None:
            serialised = [_serialised(circuit) for circuit in circuits]
            size = (
                shots,
                *sorted(
                    (program.input["qubits"], len(program.input["circuit"]), gates) for program, gates in serialised
                ),
            )
            if size not in self._estimates:
                self._estimates[size] = self._device.estimate([program for program, _ in serialised] or [_EMPTY], shots)
            return self._estimates[size]

        circuits, shots = [programs[item.key].circuit for item in items], items[0].shots
        if (whole := ask(circuits, shots)) is None:
            return None
        minimum, apart = ask([], 1), [ask([circuit], shots) or whole for circuit in circuits]
        return Estimate(whole[0], max(whole[0], sum(price for price, _ in apart)), (minimum or whole)[0], whole[1])

    def charge(self, job_id: str, final: bool) -> Price | None:
        price = self._device.charge(job_id, final=final)
        return price and Price(*price)

    def stage(self, circuit: cirq.FrozenCircuit, name: str) -> list[int]:
        return list(_serialised(circuit)[0].label_qubits)

    def submit(self, job: Job, programs: Programs) -> str:
        serialised = [_serialised(programs[item.key].circuit)[0] for item in job.items]
        return self._device.submit_many(job.name, serialised, job.items[0].shots)

    def find(self, name: str) -> str | None:
        return self._device.find(name)

    def fetch(self, job: Job, job_id: str) -> Ending | None:
        shots = job.items[0].shots
        seeds = [int.from_bytes(f"{item.key}/{shots}/{place}".encode()) for place, item in enumerate(job.items)]
        handles = [item.handle for item in job.items]
        results = self._device.fetch_many(job_id, handles, shots, seeds=seeds, downloads=job.downloads)
        if results is None:
            return None
        try:
            return Ending(results, price=self.charge(job_id, True) if self.paid else None)
        except ConnectionError:  # The quote then stands: counts must not wait for a bill.
            return Ending(results)


def provider_of(
    name: str, timeout: float, *, debias: bool = False, group: str | None = None, credential: str | None = None
) -> Provider:
    service, _, device = name.partition(":")
    return Nexus(device, timeout, group, credential) if service == "nexus" else IonQ(device, timeout, debias)


# Checking, pricing and sending all need the same serialisation, of as many circuits as a job holds.
@functools.lru_cache(maxsize=5000)
def _serialised(circuit: cirq.FrozenCircuit) -> tuple[hw_ionq.Program, tuple[int, int, int, int]]:
    program = hw_ionq.serialise(circuit)
    read_back = hw_ionq.to_cirq(program)
    check_same(circuit, read_back, "cirq-ionq")
    return program, size(read_back)
