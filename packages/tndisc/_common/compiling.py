"""`jax.jit` for a user who waits: most of our programs take longer to compile than to run."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax

from .threads import locked_cache
from .tracing import is_traced

T = TypeVar("T")

# XLA's older loop emitter compiles in half the time, and its loops run as fast.
_OLDER_EMITTER: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}
# XLA cuts a program into 32 pieces to compile side by side, and on a small one the cutting costs a tenth.
_FEW_PIECES: dict[str, Any] = {"xla_cpu_parallel_codegen_split_count": 2}


@locked_cache
def quick_jit(function: Callable[..., Any], *static: str, optimise: bool = True) -> Callable[..., Any]:
    """`jax.jit` with a short compile. The result cannot be called inside another JAX transformation.

    Args:
        static: The names of the static arguments.
        optimise: Without LLVM's optimisations a program compiles four times as fast, and its loops run some five times
            slower. That suits one which runs a few times on small arrays.
    """
    options = _quick_options() | {"xla_backend_optimization_level": int(optimise)}
    return jax.jit(function, static_argnames=static, compiler_options=options)


def call_compiled(function: Callable[..., T], *arguments: Any, optimise: bool = True, **static: Any) -> T:
    """`function(*arguments, **static)` by `quick_jit`; or, if an argument is traced, as part of that trace."""
    if is_traced(arguments):
        return jax.jit(function, static_argnames=tuple(static))(*arguments, **static)
    with jax.core.eval_context():  # the caller may be tracing something else
        return quick_jit(function, *static, optimise=optimise)(*arguments, **static)


@functools.cache
def _quick_options() -> dict[str, Any]:
    """As many of the quick options as this XLA knows: they come and go between releases."""
    for options in _FEW_PIECES | _OLDER_EMITTER, _FEW_PIECES:
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda x: x, compiler_options=options).lower(0.0).compile()
            return options
    return {}
