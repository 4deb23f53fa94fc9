"""Two settings that suit many small steps on the CPU. Both apply to this package's own calls alone."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import jax
import scipy.linalg  # noqa: F401 (JAX calls SciPy's LAPACK, whose threads can be limited only once it is loaded)
from threadpoolctl import ThreadpoolController


@functools.cache
def quick_jit(function: Callable[..., Any], *static: str) -> Callable[..., Any]:
    """`jax.jit` with XLA's older loop emitter if it has one: that compiles in half the time and runs as fast."""
    return jax.jit(function, static_argnames=static, compiler_options=_quick_options())


def one_thread() -> contextlib.AbstractContextManager:
    """On matrices this small, LAPACK's threads spend several times longer waiting for each other than working."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _quick_options() -> dict[str, Any]:
    options = {"xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(lambda x: x, compiler_options=options).lower(0.0).compile()
    except jax.errors.JaxRuntimeError:  # XLA's options come and go between releases
        return {}
    return options


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
