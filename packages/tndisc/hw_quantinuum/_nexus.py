"""Jobs on a Quantinuum device through qnexus, one step at a time. Waiting and keeping records are the caller's job.

Each step raises PermissionError if the user is not logged in or not allowed, ValueError if Nexus refused the
request, and ConnectionError if it may or may not have been carried out.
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

_PROJECT = "tndisc"
_WAITING = {"SUBMITTED", "QUEUED", "RUNNING", "RETRYING", "CANCELLING"}
_KNOWN = r"H2-[12](E|SC|LE)?|H[12]-Emulator|H1-1LE"
_H1_QUBITS = 20
_ENDINGS = {"ERROR": "failed", "DEPLETED": "was depleted (the credits or its cost cap ran out)"}


class ProgramResult(NamedTuple):
    """The counts by label value, if any came back, and what went wrong, if anything did."""

    counts: Int[np.ndarray, " labels"] | None
    problem: str | None


class NexusDevice:
    """A device such as `H2-1`. qnexus finds the credentials that `qnx login` stored; they never pass through here.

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
        if not re.fullmatch(r"[A-Z][\w-]*", name) or name.startswith(("Helios", "Sol")):
            raise ValueError(f"{name!r} is no H-series device: name one as Nexus does, such as H2-1, H2-2 or H2-1E.")
        if importlib.util.find_spec("qnexus") is None:
            raise ImportError("Quantinuum's devices are reached through qnexus: run `pip install 'tndisc[nexus]'`.")
        self.name, self.checks_syntax = name, name.endswith("SC")
        self.paid = not name.endswith(("SC", "LE", "-Emulator"))
        if name.startswith("H1-"):
            self.qubits = _H1_QUBITS
        self._known = bool(re.fullmatch(_KNOWN, name))
        self._payer = {"user_group": user_group, "credential_name": credential_name}
        self._request_timeout = request_timeout
        self._project: Any = None
        self._uploaded: dict[str, Any] = {}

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
        with self._session() as qnx:
            program = qnx.circuits.upload(compiled, project=self._own_project(qnx), name=name)
        self._uploaded[str(program.id)] = program
        return str(program.id)

    def submit(self, name: str, programs: Sequence[str], shots: Sequence[int], max_costs: Sequence[float]) -> str:
        """Start one job, in one request that is never repeated, and return its id.

        The programs run as they were uploaded. A compile job on Nexus would give circuits that nobody has checked.
        `max_costs` caps each program in HQC, unless it is empty.
        """
        with self._session() as qnx:
            job = qnx.start_execute_job(
                programs=[self._uploaded.get(program) or qnx.circuits.get(id=program) for program in programs],
                n_shots=[int(count) for count in shots],
                max_cost=[float(cost) for cost in max_costs],
                backend_config=qnx.QuantinuumConfig(device_name=self.name),
                name=name,
                project=self._own_project(qnx),
                **self._payer,
            )
        return str(job.id)

    def find(self, name: str) -> str | None:
        """The id of the job with this name, if Nexus has one."""
        with self._session() as qnx:
            jobs = qnx.jobs.get_all(name_exact=[name], project=self._own_project(qnx))
            return next((str(job.id) for job in jobs if job.annotations.name == name), None)

    def fetch(self, job_id: str, programs: Sequence[str]) -> tuple[list[ProgramResult], float | None] | None:
        """One result a program and the HQC charged, if stated; `None` until every program has ended."""
        with self._session() as qnx:
            try:
                job = qnx.jobs.get(id=job_id)
            except (qnx.exceptions.ZeroMatches, qnx.exceptions.DataGone):
                return [ProgramResult(None, f"missing: Nexus has no job {job_id}")] * len(programs), None
            if job.last_status.name in _WAITING:
                return None
            # Without `allow_incomplete` a failed job hides its good items, and a good job its failed ones.
            items = list(qnx.jobs.results(job, allow_incomplete=True))
            # A job says ERROR as soon as one program fails. The others go on, and their results are partial so far.
            if any(item.last_status_detail.status.name in _WAITING for item in items):
                return None
            status = qnx.jobs.get(id=job_id).last_status_detail  # Only now is its cost final.
        results = dict(filter(None, map(self._result, items)))  # By program: positions shift if an item is left out.
        missing = ProgramResult(None, _problem(status, "job") or f"missing from the results of job {job_id}")
        itemised = sum(item.last_status_detail.cost or 0 for item in items)
        charged = max(status.cost or 0, itemised) or status.cost
        return [results.get(program, missing) for program in programs], charged

    def _result(self, item: Any) -> tuple[str, ProgramResult] | None:
        problem = _problem(item.last_status_detail, "program")
        if not hasattr(item, "download_result"):
            return (str(item.program_id), ProgramResult(None, problem)) if problem else None
        try:
            with self._session():
                result, program = item.download_result(), item.get_input()
        except ValueError:  # Listed, but not there to download.
            return None
        except ConnectionError as error:
            if problem and error.__cause__:  # The unreadable remains of a failure must not hold up the other items.
                return None
            raise
        bits = [bit for bit in result.c_bits if bit.reg_name == "label"]
        counts = label_counts(result, len(bits)) if bits and result.contains_measured_results else None
        return str(program.id), ProgramResult(counts, problem)

    def _own_project(self, qnx: Any) -> Any:
        if self._project is None:
            found = next(iter(qnx.projects.get_all(name_exact=[_PROJECT])), None)
            self._project = found or qnx.projects.create(_PROJECT)
        return self._project

    @contextlib.contextmanager
    def _session(self) -> Iterator[Any]:
        """qnexus, with a timeout on every request and its many errors sorted by what they mean for a job."""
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
            if 400 <= status < 500 and status not in (408, 429):
                raise ValueError(f"Nexus refused the request (HTTP {status}): {answers[-1].text[:300]}") from None
            if status >= 300:
                raise ConnectionError(f"Nexus answered HTTP {status}") from None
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
