"""Threads that can be turned back. XLA compiles and runs without the interpreter lock, so they fill the cores."""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor

from .progress import Progress, silent


@contextlib.contextmanager
def stoppable_pool(workers: int | None, progress: Progress = silent) -> Iterator[tuple[ThreadPoolExecutor, Progress]]:
    """A pool, and the progress callback for its work.

    A thread cannot be interrupted. So once the block is left, as on Ctrl-C, the callback raises in those still running.
    """
    stopped = threading.Event()

    def report(stage: str, done: int, total: int) -> None:
        if stopped.is_set():
            raise CancelledError
        progress(stage, done, total)

    pool = ThreadPoolExecutor(workers)
    try:
        yield pool, report
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
