"""Where the work of a study or a reproduction runs: this process's threads, a Dask cluster, or any other executor."""

import contextlib
import functools
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from typing import Any

import tndisc
from tndisc._common.threads import stoppable_pool, usable_cores
from tndisc.runtime import run_task

Submit = Callable[..., Future[Any]]


@contextlib.contextmanager
def dask_executor(address: str, *, timeout: float = 30) -> Iterator[Executor]:
    """An executor on the running Dask scheduler at `address`, which has `timeout` seconds to answer."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("a scheduler needs Dask: install it with pip install 'tndisc[cluster]'") from None
    hint = "give the address that the scheduler printed, such as tcp://127.0.0.1:8786"
    if not address.strip():
        raise ValueError(f"the scheduler's address is empty: {hint}")
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answered at {address} in {timeout:g} seconds: {hint}") from None
    except ValueError as error:
        raise ValueError(f"{address!r} is no scheduler's address ({error}): {hint}") from None
    with client:
        yield client.get_executor(pure=False)


def check_executor(executor: Executor | None, workers: int | None) -> None:
    if workers is not None and (executor is not None or workers < 1):
        raise ValueError("workers must be at least 1, and applies only without a scheduler or an executor")
    context = getattr(executor, "_mp_context", None) if isinstance(executor, ProcessPoolExecutor) else None
    if context is not None and context.get_start_method() == "fork":
        raise ValueError('JAX hangs in a forked process: give the pool mp_context=multiprocessing.get_context("spawn")')


@contextlib.contextmanager
def submitter(executor: Executor | None, workers: int | None) -> Iterator[Submit]:
    """A function that starts `work(*arguments)` on the executor, or else on threads of this process."""
    if executor is not None:
        yield functools.partial(send, executor)
        return
    # Threads load and compile each program once between them.
    with stoppable_pool(workers or usable_cores()) as (pool, report):
        yield functools.partial(pool.submit, progress=report)


def send(executor: Executor, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """Start `work(*arguments)` on an executor whose workers may not have started JAX."""
    task = pickle.dumps(functools.partial(work, *arguments))
    try:
        return executor.submit(run_task, tndisc.__version__, task)
    except Exception as error:  # a broken pool or a lost scheduler: this work fails, and the caller keeps the rest
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused
