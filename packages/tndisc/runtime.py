"""JAX as the command line and the workers of a study want it. Importing this module loads no JAX and sets nothing."""

import os
import pickle
import sys
import threading
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tndisc

__all__ = ["start_jax"]

_starting = threading.Lock()


def _cache_folder() -> Path | None:
    """Where compiled programs are kept between commands: TNDISC_CACHE, or the user's cache. Empty turns it off."""
    try:
        default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tndisc")
        if not (chosen := os.environ.get("TNDISC_CACHE", default)):
            return None
        Path(chosen).mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # no home, or a read-only one: run without a cache
        return None
    return Path(chosen) if os.access(chosen, os.W_OK) else None


def limit_blas() -> None:
    """Ask for one BLAS thread, unless NumPy has loaded and chosen already. On our small matrices more are slower."""
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def start_jax() -> None:
    """Turn on 64-bit floats, quick compiles and the cache. The user's own settings win."""
    if "jax" not in sys.modules:
        limit_blas()
        # These programs are many and small: the flags more than halve their compile time, and they run nearly as fast.
        flags = ["--xla_backend_optimization_level=1", "--xla_backend_extra_options=xla_cpu_disable_loop_unrolling"]
        if version("jaxlib").startswith("0.10."):  # later releases dropped the flag, and abort on seeing it
            flags.append("--xla_cpu_use_fusion_emitters=false")
        os.environ["XLA_FLAGS"] = " ".join([*flags, os.environ.get("XLA_FLAGS", "")]).strip()
        # Handing each small program to another thread costs up to half as much again as running it.
        os.environ.setdefault("JAX_CPU_ENABLE_ASYNC_DISPATCH", "0")
        os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")  # only a profiler reads these, and they are slow
    import jax

    jax.config.update("jax_enable_x64", True)
    if jax.config.jax_compilation_cache_dir is None and (folder := _cache_folder()):  # type: ignore[attr-defined]
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


def run_task(release: str, task: bytes) -> Any:
    """Call a function that a study sent to this worker.

    It comes pickled, because an executor would unpack it too early: before the XLA flags and 64-bit floats are set.
    """
    if release != tndisc.__version__:
        raise ImportError(f"a worker has tndisc {tndisc.__version__}: install {release} there, as on the client")
    with _starting:
        if "jax" not in sys.modules or not sys.modules["jax"].config.read("jax_enable_x64"):
            start_jax()
    return pickle.loads(task)()
