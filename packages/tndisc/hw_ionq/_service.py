"""Requests to IonQ's API, each made once and with a timeout.

Each raises PermissionError if the API key is missing or not allowed, ValueError if IonQ refused the request, and
ConnectionError if it may or may not have been carried out. One request too many is a ConnectionRefusedError.
"""

import concurrent.futures
import threading
from collections.abc import Callable
from http import HTTPStatus
from typing import Any, TypeVar

T = TypeVar("T")


class Forbidden(PermissionError):
    """The key is good, but not for this request."""


def get(path: str, timeout: float, query: dict[str, Any] | None = None) -> Any:
    """The JSON at a path such as `jobs/estimate`, or `None` if there is no such thing."""
    import requests

    def request(client: Any) -> Any:
        answer = requests.get(f"{client.url}/{path}", query, headers=client.headers, timeout=timeout)
        if answer.status_code == 404:
            return None
        answer.raise_for_status()
        return answer.json()

    return call(request, timeout)


def call(request: Callable[[Any], T], timeout: float) -> T:
    """A request on cirq-ionq's HTTP client, which by itself has no timeout and would post a job again after a 502."""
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
        return _within(timeout, lambda: request(service._client))
    except cirq_ionq.IonQException as error:
        status, detail = error.status_code, str(error).partition("Response Body: ")[2]
    except requests.HTTPError as error:
        assert error.response is not None
        status, detail = error.response.status_code, error.response.text
    except (TimeoutError, requests.Timeout) as error:
        # cirq-ionq gives up on a status that it would retry with a TimeoutError, which has only the status's phrase.
        if (detail := str(error).rpartition(": ")[2]) != HTTPStatus.TOO_MANY_REQUESTS.phrase:
            raise ConnectionError(f"IonQ did not answer ({detail or 'timeout'})") from None
        status = 429
    except (requests.RequestException, KeyError) as error:
        raise ConnectionError(f"IonQ gave no usable answer ({type(error).__name__})") from None
    reason = detail.replace(service.api_key, "***")[:300]
    if status == 401:
        raise PermissionError("IonQ refused the API key (HTTP 401): check IONQ_API_KEY")
    if status == 403:
        raise Forbidden(f"IonQ does not allow this with the key in IONQ_API_KEY (HTTP 403): {reason}")
    if status is not None and 400 <= status < 500 and status not in (408, 409, 429):
        raise ValueError(f"IonQ refused the request (HTTP {status}): {reason}")
    raise (ConnectionRefusedError if status == 429 else ConnectionError)(f"IonQ answered HTTP {status}")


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
