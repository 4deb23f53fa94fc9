"""Threads that can be turned back. XLA compiles and runs without the interpreter lock, so they fill the cores."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, ParamSpec, TypeVar

from .progress import Progress, Tick, silent

P = ParamSpec("P")
T = TypeVar("T")


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def locked_cache(function: Callable[P, T]) -> Callable[P, T]:
    """`functools.cache`, but threads that call at once get the same object. JAX would compile each copy anew."""
    cached: Callable[..., T] = functools.cache(function)
    lock = threading.RLock()

    @functools.wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> T:
        with lock:
            return cached(*arguments, **options)

    return call


def _inherit_precision() -> Callable[[], object] | None:
    """What makes a new thread keep this one's 64-bit floats: `with jax.enable_x64()` holds for one thread alone."""
    if (jax := sys.modules.get("jax")) is None or not jax.config.read("jax_enable_x64"):
        return None
    return lambda: jax.enable_x64(True).__enter__()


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

    pool = ThreadPoolExecutor(workers, initializer=_inherit_precision())
    try:
        yield pool, report
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def map_on_cores(function: Callable[[Any], T], items: Iterable[Any], tick: Tick = silent) -> list[T]:
    """`list(map(function, items))` on a thread for each core. This thread calls `tick` after each item."""
    with stoppable_pool(usable_cores()) as (pool, _):
        results = []
        for result in pool.map(function, items):
            results.append(result)
            tick()
        return results
