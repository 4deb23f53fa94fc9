"""LAPACK's threads, which do not suit many small steps on the CPU. The limit applies to this package's calls alone."""

import contextlib
import functools

from threadpoolctl import ThreadpoolController


def one_thread() -> contextlib.AbstractContextManager:
    """On matrices this small, LAPACK's threads spend several times longer waiting for each other than working."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (the threads of SciPy's LAPACK can be limited only once it is loaded)

    return ThreadpoolController()
