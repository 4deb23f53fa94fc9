"""A second process, for work that would otherwise wait for this one's interpreter lock.

`multiprocessing` does not serve: JAX hangs in a forked process, and a spawned one runs the user's script again.
"""

import contextlib
import functools
import importlib
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


class SecondProcess(ThreadPoolExecutor):
    """An executor that makes its calls, one at a time, in another interpreter. They must be safe to repeat.

    A call that fails there, for whatever reason, is made again here: so it either succeeds or raises as usual.
    Leaving the `with` block ends the process at once.

    Args:
        modules: What the process should import while it waits for the first call.
    """

    def __init__(self, *modules: str) -> None:
        super().__init__(1)
        self._process, self._ended = _start(modules), False

    def submit(self, function: Callable[..., T], /, *arguments: Any, **options: Any) -> Future[T]:  # type: ignore[override]
        return super().submit(self._call, functools.partial(function, *arguments, **options))

    def _call(self, call: Callable[[], T]) -> T:
        try:
            result, warned = pickle.loads(self._exchange(pickle.dumps(call)))
        except Exception:
            if self._ended:
                raise CancelledError from None
        else:
            for warning in warned:
                warnings.warn(warning, stacklevel=1)
            return result
        return call()

    def _exchange(self, request: bytes) -> bytes:
        if self._process is None or self._process.stdin is None or self._process.stdout is None:
            raise BrokenPipeError
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def __exit__(self, *error: object) -> None:
        self._ended = True
        if self._process is not None:
            self._process.kill()
        self.shutdown(cancel_futures=True)
        if self._process is not None:
            with contextlib.suppress(OSError), self._process:  # closes the pipes, with what may be left in them
                pass


def call_named(name: str, /, *arguments: Any, **options: Any) -> Any:
    """Call the function `module:name`. Only the process that makes the call has to import that module."""
    return pkgutil.resolve_name(name)(*arguments, **options)


def _start(modules: tuple[str, ...]) -> subprocess.Popen[bytes] | None:
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *modules],
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None


def _serve(modules: list[str]) -> None:
    """Answer calls until the pipe closes. The reply to one that fails is empty."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the first process, which then ends this one
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing printed can garble a reply
    for module in modules:
        importlib.import_module(module)
    while True:
        request, reply = pickle.load(sys.stdin.buffer), b""
        with contextlib.suppress(Exception), warnings.catch_warnings(record=True) as warned:
            reply = pickle.dumps((pickle.loads(request)(), [each.message for each in warned]))
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    _serve(sys.argv[1:])
