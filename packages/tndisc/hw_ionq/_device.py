"""Jobs on IonQ through cirq-ionq, one step at a time. Waiting and keeping records are the caller's job.

Each step raises PermissionError if the API key is missing or wrong, ValueError if IonQ refused the request, and
ConnectionError if it may or may not have been carried out. A job holds one circuit, since cirq-ionq forgets between
processes that a job was a batch.
"""

import concurrent.futures
import re
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from jaxtyping import Int

from ._program import Program

T = TypeVar("T")

_QUBITS = {r"simulator": 29, r"qpu\.aria-\d+": 25, r"qpu\.forte(-enterprise)?-\d+": 36}
_ENDED = {"completed", "failed", "canceled", "deleted"}


class IonQDevice:
    """`simulator` or a machine such as `qpu.forte-1`. cirq-ionq takes the key from `IONQ_API_KEY`."""

    def __init__(self, name: str, *, request_timeout: float = 60.0) -> None:
        sizes = [size for pattern, size in _QUBITS.items() if re.fullmatch(pattern, name)]
        if not sizes:
            raise ValueError(
                f"Unknown IonQ device {name!r}: choose simulator, qpu.aria-N, qpu.forte-N or qpu.forte-enterprise-N."
            )
        self.name, self.qubits = name, sizes[0]
        self._request_timeout = request_timeout

    def check_fits(self, program: Program) -> None:
        """Raise ValueError, saying what would fit, if the device is too small. The SDK does not check."""
        needed, fresh = program.input["qubits"], program.fresh_qubits
        if needed <= self.qubits:
            return
        larger = f"qpu.forte-1 ({max(_QUBITS.values())} qubits) or " if needed <= max(_QUBITS.values()) else ""
        raise ValueError(
            f"IonQ has no reset, so this circuit needs {needed} qubits ({needed - fresh}, and one for each of {fresh} "
            f"resets), but {self.name} has {self.qubits}. It would fit with {needed - self.qubits} fewer sites or "
            f"burn-in steps in all, or on {larger}a Quantinuum device, which reuses qubits."
        )

    def submit(self, name: str, program: Program, shots: int) -> str:
        """Start one job, in one request that is never repeated, and return its id."""
        from cirq_ionq import SerializedProgram

        self.check_fits(program)
        # With this, `cirq_ionq.Job.results` can name the label's bits for anyone who looks at the job later.
        keys = "\x1e".join(f"label_{bit}\x1f{qubit}" for bit, qubit in enumerate(program.label_qubits))
        body = SerializedProgram(program.input, {}, {"measurement0": keys}, {}, {}, {}, dry_run=False)
        return self._call(lambda client: client.create_job(body, int(shots), self.name, name)["id"])

    def find(self, name: str) -> str | None:
        """The id of the job with this name, if IonQ has one."""
        import requests

        def page(client: Any) -> tuple[list[str], str | None]:
            # The SDK's own listing never ends if the last page says `"next": null`.
            query = {"limit": 100, "next": cursor}
            answer = requests.get(f"{client.url}/jobs", query, headers=client.headers, timeout=self._request_timeout)
            answer.raise_for_status()
            listing = answer.json()
            return [job["id"] for job in listing["jobs"] if job.get("name") == name], listing.get("next")

        cursor = None
        while True:
            found, following = self._call(page)
            if found or not following or following == cursor:
                return found[0] if found else None
            cursor = following

    def fetch(
        self, job_id: str, label_qubits: Sequence[int], shots: int, *, seed: int = 0
    ) -> tuple[Int[np.ndarray, " labels"] | None, str | None] | None:
        """The counts by label value and what went wrong, if anything did; `None` while the job has not ended.

        IonQ returns frequencies, not shots. A machine's are turned back into counts that add up to `shots`. The
        simulator's are exact probabilities, from which `shots` are drawn with `seed`.
        """
        job = self._call(lambda client: _unless_gone(client.get_job, job_id))
        if job is not None and job["status"] not in _ENDED:
            return None
        if job is not None and job["status"] != "completed":
            failure = job.get("failure") or {}
            detail = failure.get("message") or failure.get("error")
            ending = "failed" if job["status"] == "failed" else f"was {job['status']}"
            return None, f"the job {ending}" + (f": {detail}" if detail else "")
        histogram = job and self._call(lambda client: _unless_gone(client.get_results, job_id))
        frequencies = np.zeros(2 ** len(label_qubits))
        for state, frequency in (histogram or {}).items():  # Qubit 0 is the least significant bit of a state.
            frequencies[sum((int(state) >> qubit & 1) << bit for bit, qubit in enumerate(label_qubits))] += frequency
        if not frequencies.sum() > 0:
            return None, f"missing: IonQ has no results for job {job_id}"
        frequencies /= frequencies.sum()
        if self.name == "simulator":
            return np.random.default_rng(seed).multinomial(shots, frequencies), None
        # The SDK rounds each state of all qubits on its own, which loses shots. Rounding running totals loses none.
        return np.diff(np.rint(shots * np.cumsum(frequencies)).astype(np.int64), prepend=0), None

    def _call(self, request: Callable[[Any], T]) -> T:
        """One request with no retry (the SDK would post a job again after a 502) and a timeout (it has none)."""
        import cirq_ionq
        import requests

        try:
            service = cirq_ionq.Service(max_retry_seconds=0)
        except OSError:
            raise PermissionError("IonQ needs an API key: set IONQ_API_KEY") from None
        except AssertionError:
            raise ValueError("IONQ_REMOTE_HOST must be a URL that starts with https://, or be unset") from None
        # `Service` follows a submission with a second request, whose failure would pass for a refusal of the first,
        # and gives histograms only after rounding them. Its HTTP client does neither.
        try:
            return _within(self._request_timeout, lambda: request(service._client))
        except cirq_ionq.IonQException as error:
            status, detail = error.status_code, str(error).partition("Response Body: ")[2]
        except requests.HTTPError as error:
            assert error.response is not None
            status, detail = error.response.status_code, error.response.text
        except TimeoutError as error:
            raise ConnectionError(f"IonQ did not answer ({str(error).rpartition(': ')[2] or 'timeout'})") from None
        except (requests.RequestException, KeyError) as error:
            raise ConnectionError(f"IonQ gave no usable answer ({type(error).__name__})") from None
        if status in (401, 403):
            raise PermissionError(f"IonQ refused the API key (HTTP {status}): check IONQ_API_KEY")
        if status is not None and 400 <= status < 500 and status not in (408, 429):
            raise ValueError(
                f"IonQ refused the request (HTTP {status}): {detail.replace(service.api_key, '***')[:300]}"
            )
        raise ConnectionError(f"IonQ answered HTTP {status}")


def _unless_gone(get: Callable[[str], dict[str, Any]], job_id: str) -> dict[str, Any] | None:
    from cirq_ionq import IonQNotFoundException

    try:
        return get(job_id)
    except IonQNotFoundException:
        return None


def _within(seconds: float, call: Callable[[], T]) -> T:
    """The call's result, or TimeoutError. Unlike an executor's, a daemon thread that hangs lets the process end."""
    future: concurrent.futures.Future[T] = concurrent.futures.Future()

    def work() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future.result(seconds)
