"""Drawing a report in a second process, which loads Matplotlib on a spare core while this one loads JAX."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

Files = dict[str, bytes | str]

_PROGRAM = """
import pickle, sys
import matplotlib.backends.backend_svg
from tndisc.report import render
results, figures = pickle.load(sys.stdin.buffer)
pickle.dump(render(results, figures=figures), sys.stdout.buffer)
"""


def _render_here(results: Mapping[str, Any], *, figures: bool = True) -> Files:
    from tndisc.report import render

    return render(results, figures=figures)


def _start() -> subprocess.Popen[bytes] | None:
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None


@contextlib.contextmanager
def renderer(*, needed: bool = True) -> Iterator[Callable[..., Files]]:
    """`report.render`, for one call. If the second process fails, this one draws the report, or says what is wrong."""
    if not needed or "jax" in sys.modules or (process := _start()) is None:
        yield _render_here
        return

    def render(results: Mapping[str, Any], *, figures: bool = True) -> Files:
        reply, _ = process.communicate(pickle.dumps((results, figures)))
        with contextlib.suppress(pickle.UnpicklingError, EOFError):
            return pickle.loads(reply)
        return _render_here(results, figures=figures)

    with process:
        try:
            yield render
        finally:
            process.kill()
