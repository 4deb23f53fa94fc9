"""Jobs on a Quantinuum device through qnexus, one step at a time. Waiting and keeping records are the caller's job.

Each step raises PermissionError if the user is not logged in or not allowed, ValueError if Nexus refused the
request, and ConnectionError if it may or may not have been carried out. One request too many is a
ConnectionRefusedError.
"""

import contextlib
import importlib.util
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int
from pytket.circuit import Circuit

from ._emulator import label_counts
from ._helios import require_guppy, tagged_counts, to_hugr

_PROJECT = "tndisc"
_WAITING = {"SUBMITTED", "QUEUED", "RUNNING", "RETRYING", "CANCELLING"}
_KNOWN = r"H2-[12](E|SC|LE)?|H[12]-Emulator|H1-1LE|Helios-1(E|SC|E-lite)?"
_QUBITS = {"H1": 20, "Helios": 98}
_ENDINGS = {"ERROR": "failed", "DEPLETED": "was depleted (the credits or its cost cap ran out)"}

# By the id of each result: the id of its program, and its counts.
Downloads = dict[str, tuple[str, list[int]]]


class ProgramResult(NamedTuple):
    """The counts by label value, if any came back, and what went wrong, if anything did."""

    counts: Int[np.ndarray, " labels"] | None
    problem: str | None


class NexusDevice:
    """A device such as `H2-1` or `Helios-1`. qnexus finds the credentials of `qnx login`; they never pass here.

    Args:
        name: As Nexus has it.
        request_timeout: The seconds to wait for the answer to one request.
        user_group: The group whose credits pay; by default the account's own.
        credential_name: Which of the credentials saved on Nexus to submit with.

    Attributes:
        checks_syntax: Whether it is a syntax checker, which answers with zeros and states its machine's price.
        paid: Whether it costs HQC. Syntax checkers and the emulators that Nexus hosts do not.
    """

    qubits = 56
    max_programs = 300
    max_job_cost = 2000.0

    def __init__(
        self,
        name: str,
        *,
        request_timeout: float = 60.0,
        user_group: str | None = None,
        credential_name: str | None = None,
    ) -> None:
        if re.fullmatch(r"H1-[12](E|SC)?", name, re.IGNORECASE):
            raise ValueError(f"{name} is retired: use nexus:H2-1, or simulate H1 locally with h1-2, h1-1 or h1-1le.")
        if not re.fullmatch(r"[A-Z][\w-]*", name) or name.startswith("Sol"):
            raise ValueError(f"{name!r} is no H-series or Helios device: name one such as H2-1, H2-1E or Helios-1.")
        if importlib.util.find_spec("qnexus") is None:
            raise ImportError("Quantinuum's devices are reached through qnexus: run `pip install 'tndisc[nexus]'`.")
        self.name, self.checks_syntax = name, name.endswith("SC")
        self.paid = not name.endswith(("SC", "LE", "-Emulator", "-lite"))
        self.qubits = _QUBITS.get(name.partition("-")[0], self.qubits)
        self._helios = name.startswith("Helios")
        if self._helios:
            require_guppy()
        self._known = bool(re.fullmatch(_KNOWN, name))
        self._payer = {"user_group": user_group, "credential_name": credential_name}
        self._request_timeout = request_timeout
        self._project: Any = None
        self._uploaded: dict[str, Any] = {}
        self._widest = 1

    def look_up(self) -> None:
        """Ask Nexus for the size of a device that is not known here. Raises ValueError if it has no such device."""
        if self._known:
            return
        with self._session() as qnx:
            listed = qnx.devices.get_all(issuers=[qnx.models.IssuerEnum.QUANTINUUM])
        sizes = {device.device_name: device.stored_backend_info.device.n_nodes for device in listed}
        if self.name not in sizes:
            raise ValueError(f"Nexus has no device {self.name!r}. It lists: {', '.join(map(str, sizes)) or 'none'}.")
        self.qubits, self._known = sizes[self.name] or self.qubits, True

    def upload(self, compiled: Circuit, name: str) -> str:
        """Store a circuit from `compile_native`, which is free, and return its program id."""
        source = to_hugr(compiled) if self._helios else compiled
        with self._session() as qnx:
            program = self._programs(qnx).upload(source, project=self._own_project(qnx), name=name)
        self._uploaded[str(program.id)], self._widest = program, max(self._widest, compiled.n_qubits)
        return str(program.id)

    def submit(self, name: str, programs: Sequence[str], shots: Sequence[int], max_costs: Sequence[float]) -> str:
        """Start one job, in one request that is never repeated, and return its id.

        The programs run as they were uploaded. A compile job on Nexus would give circuits that nobody has checked.
        `max_costs` caps each program in HQC, unless it is empty.
        """
        with self._session() as qnx:
            job = qnx.start_execute_job(
                programs=[self._uploaded.get(program) or self._programs(qnx).get(id=program) for program in programs],
                n_shots=[int(count) for count in shots],
                max_cost=[float(cost) for cost in max_costs],
                name=name,
                project=self._own_project(qnx),
                **self._target(qnx),
                **self._payer,
            )
        return str(job.id)

    def find(self, name: str) -> str | None:
        """The id of the job with this name, if Nexus has one."""
        with self._session() as qnx:
            jobs = qnx.jobs.get_all(name_exact=[name], project=self._own_project(qnx))
            return next((str(job.id) for job in jobs if job.annotations.name == name), None)

    def fetch(
        self, job_id: str, programs: Sequence[str], *, downloads: Downloads | None = None
    ) -> tuple[list[ProgramResult], float | None] | None:
        """One result a program and the HQC charged, if stated; `None` until every program has ended.

        Each result is added to `downloads` as it arrives. Pass the same dictionary again to resume after an error.
        """
        with self._session(lost=f"job {job_id}") as qnx:
            try:
                job = qnx.jobs.get(id=job_id)
            except qnx.exceptions.DataGone:
                return [ProgramResult(None, f"Nexus has deleted job {job_id}")] * len(programs), None
            if job.last_status.name in _WAITING:
                return None
            # Without `allow_incomplete` a failed job hides its good items, and a good job its failed ones.
            items = list(qnx.jobs.results(job, allow_incomplete=True))
            # A job says ERROR as soon as one program fails. The others go on, and their results are partial so far.
            if any(item.last_status_detail.status.name in _WAITING for item in items):
                return None
            status = qnx.jobs.get(id=job_id).last_status_detail  # Only now is its cost final.
        downloads = {} if downloads is None else downloads
        # By program: positions shift if an item is left out.
        results = dict(filter(None, (self._result(item, downloads) for item in items)))
        missing = ProgramResult(None, _problem(status, "job") or f"missing from the results of job {job_id}")
        itemised = sum(item.last_status_detail.cost or 0 for item in items)
        charged = max(status.cost or 0, itemised) or status.cost
        return [results.get(program, missing) for program in programs], charged

    def _result(self, item: Any, downloads: Downloads) -> tuple[str, ProgramResult] | None:
        problem = _problem(item.last_status_detail, "program")
        if not hasattr(item, "download_result"):
            return (str(item.program_id), ProgramResult(None, problem)) if problem else None
        if str(item.id) not in downloads:
            try:
                with self._session():
                    result, program = item.download_result(), item.get_input()
            except ValueError:  # Listed, but not there to download.
                return None
            except ConnectionError as error:
                if problem and error.__cause__:  # The unreadable remains of a failure must not hold up the others.
                    return None
                raise
            downloads[str(item.id)] = str(program.id), self._counts(result)
        program_id, counts = downloads[str(item.id)]
        return program_id, ProgramResult(np.array(counts) if any(counts) else None, problem)

    def _counts(self, result: Any) -> list[int]:
        if self._helios:
            return tagged_counts(shot.entries for shot in result.results).tolist()
        bits = [bit for bit in result.c_bits if bit.reg_name == "label"]
        return label_counts(result, len(bits)).tolist() if bits and result.contains_measured_results else []

    def _programs(self, qnx: Any) -> Any:
        return qnx.hugr if self._helios else qnx.circuits

    def _target(self, qnx: Any) -> dict[str, Any]:
        if not self._helios:
            return {"backend_config": qnx.QuantinuumConfig(device_name=self.name)}
        if not self.name.endswith(("E", "E-lite")):
            return {"backend_config": qnx.models.HeliosConfig(system_name=self.name)}
        config = qnx.models.HeliosConfig(system_name=self.name, emulator_config=qnx.models.HeliosEmulatorConfig())
        return {"backend_config": config, "n_qubits": self._widest}

    def _own_project(self, qnx: Any) -> Any:
        if self._project is None:
            found = next(iter(qnx.projects.get_all(name_exact=[_PROJECT])), None)
            self._project = found or qnx.projects.create(_PROJECT)
        return self._project

    @contextlib.contextmanager
    def _session(self, lost: str | None = None) -> Iterator[Any]:
        """qnexus, with a timeout on every request and its many errors sorted by what they mean for a job.

        `lost` names something that Nexus is known to have, so that a 404 for it is a passing fault.
        """
        # Importing qnexus patches asyncio, so it waits until it is needed.
        import httpx
        import qnexus
        from qnexus.client import get_nexus_client

        answers: list[httpx.Response] = []

        def limit(request: httpx.Request) -> None:
            request.extensions["timeout"] = httpx.Timeout(self._request_timeout).as_dict()

        client: Any = get_nexus_client()
        hooks = client.event_hooks
        client.event_hooks = {"request": [*hooks["request"], limit], "response": [*hooks["response"], answers.append]}
        try:
            yield qnexus
        except httpx.RequestError as error:
            raise ConnectionError(f"Nexus did not answer ({type(error).__name__})") from None
        except Exception as error:
            # The status decides, not the exception: qnexus can raise a KeyError while wording its own error.
            status = answers[-1].status_code if answers else 0
            if status == 401:  # Otherwise qnexus would keep the stale tokens, even after a new `qnx login`.
                client.auth.cookies.clear()
                raise PermissionError("Nexus refused the credentials (HTTP 401): run `qnx login`") from None
            if status == 403:
                raise PermissionError(f"Nexus does not allow this (HTTP 403): {answers[-1].text[:300]}") from None
            if status == 404 and lost:
                raise ConnectionError(f"Nexus does not find {lost} (HTTP 404)") from None
            if 400 <= status < 500 and status not in (408, 429):
                raise ValueError(f"Nexus refused the request (HTTP {status}): {answers[-1].text[:300]}") from None
            if status >= 300:
                kind = ConnectionRefusedError if status == 429 else ConnectionError
                raise kind(f"Nexus answered HTTP {status}") from None
            if status:
                raise ConnectionError(f"qnexus could not read the answer of Nexus ({type(error).__name__})") from error
            raise
        finally:
            client.event_hooks = hooks


def _problem(status: Any, subject: str) -> str | None:
    name = status.status.name
    if name == "COMPLETED":
        return None
    detail = status.error_detail or status.message
    return f"the {subject} {_ENDINGS.get(name, f'ended as {name.lower()}')}" + (f": {detail}" if detail else "")
