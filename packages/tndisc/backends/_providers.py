"""Nexus and IonQ behind the few steps from which `Remote` makes durable jobs."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import cirq
import numpy as np

from tndisc import hw_ionq

from ._backend import Cost, Request
from ._checks import check_same, size
from ._records import Job

REQUEST_TIMEOUT = 60.0


class Ending(NamedTuple):
    """How a job ended: the counts and the problem of each item, and the charge if the service states it."""

    results: Sequence[tuple[np.ndarray | None, str | None]]
    charged: float | None = None


class Provider(Protocol):
    """A service. PermissionError and ValueError mean a request was not carried out; ConnectionError, perhaps not."""

    name: str
    description: str
    paid: bool
    h_series: bool
    unit: str  # Of prices and spending limits.
    margin: float  # The factor by which a program may overrun its estimate, if the limit has room for it.
    max_programs: int
    max_job_cost: float

    def cost(self, request: Request) -> Cost:
        """Compile, check, and raise ValueError if the device could not run it. This works offline."""

    def stage(self, circuit: cirq.FrozenCircuit, name: str) -> Any:
        """Do what is free and safe to repeat, and return the item's handle."""

    def submit(self, job: Job, circuits: list[cirq.FrozenCircuit]) -> str: ...

    def find(self, name: str) -> str | None: ...

    def fetch(self, job: Job, job_id: str) -> Ending | None: ...


class Nexus:
    paid, h_series, unit, margin = True, True, "HQC", 1.1

    def __init__(self, device: str, timeout: float) -> None:
        from tndisc.hw_quantinuum import NexusDevice

        self._device = NexusDevice(device, request_timeout=min(timeout, REQUEST_TIMEOUT))
        self.name, self.description = f"nexus:{device}", f"Quantinuum's {device}, through Nexus"
        self.max_programs, self.max_job_cost = NexusDevice.max_programs, NexusDevice.max_job_cost / self.margin

    def cost(self, request: Request) -> Cost:
        from ._native import native_cost

        cost = native_cost(request)
        if cost.qubits > self._device.qubits:
            raise ValueError(
                f"This circuit needs {cost.qubits} qubits and H2 has {self._device.qubits}: give the input site by "
                "site, with `product_circuit` or `imps_circuit`."
            )
        return cost

    def stage(self, circuit: cirq.FrozenCircuit, name: str) -> str:
        from ._native import native

        return self._device.upload(native(circuit).tket, name)

    def submit(self, job: Job, circuits: list[cirq.FrozenCircuit]) -> str:
        # Nexus caps each program, not the job: share the job's cap out among them.
        slack = job.cost / sum(item.cost for item in job.items)
        programs, shots = [item.handle for item in job.items], [item.shots for item in job.items]
        return self._device.submit(job.name, programs, shots, [slack * item.cost for item in job.items])

    def find(self, name: str) -> str | None:
        return self._device.find(name)

    def fetch(self, job: Job, job_id: str) -> Ending | None:
        ended = self._device.fetch(job_id, [item.handle for item in job.items])
        return None if ended is None else Ending(*ended)


class IonQ:
    # IonQ's prices depend on the contract, so a limit counts what is the same for everyone: shots.
    h_series, unit, margin, max_programs, max_job_cost = False, "shots", 1.0, 1, math.inf

    def __init__(self, device: str, timeout: float) -> None:
        self._device = hw_ionq.IonQDevice(device, request_timeout=min(timeout, REQUEST_TIMEOUT))
        self.name, self.paid = f"ionq:{device}", device != "simulator"
        self.description = f"IonQ's {device}" if self.paid else "IonQ's noiseless cloud simulator"

    def cost(self, request: Request) -> Cost:
        program, gates = _serialised(request.circuit)
        self._device.check_fits(program)
        return Cost(program.input["qubits"], *gates, request.shots, None)

    def stage(self, circuit: cirq.FrozenCircuit, name: str) -> list[int]:
        return list(_serialised(circuit)[0].label_qubits)

    def submit(self, job: Job, circuits: list[cirq.FrozenCircuit]) -> str:
        return self._device.submit(job.name, _serialised(circuits[0])[0], job.items[0].shots)

    def find(self, name: str) -> str | None:
        return self._device.find(name)

    def fetch(self, job: Job, job_id: str) -> Ending | None:
        (item,) = job.items
        result = self._device.fetch(job_id, item.handle, item.shots, seed=int.from_bytes(item.key.encode()))
        return None if result is None else Ending([result])


@functools.lru_cache(maxsize=64)
def _serialised(circuit: cirq.FrozenCircuit) -> tuple[hw_ionq.Program, tuple[int, int, int, int]]:
    program = hw_ionq.serialise(circuit)
    read_back = hw_ionq.to_cirq(program)
    check_same(circuit, read_back, "cirq-ionq")
    return program, size(read_back)
