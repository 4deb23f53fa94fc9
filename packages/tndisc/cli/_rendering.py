"""Drawing a report in a second process, which loads Matplotlib on a spare core while this one loads JAX."""

import contextlib
import functools
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from typing import Any

from tndisc._common.processes import SecondProcess, call_named
from tndisc._common.threads import usable_cores

_DRAWING = "matplotlib.backends.backend_svg", "tndisc.report"


@contextlib.contextmanager
def second_process(*, needed: bool = True) -> Iterator[Executor | None]:
    """A process that is ready to draw. There is none on a single core, or inside a program that has JAX running."""
    if not needed or "jax" in sys.modules or usable_cores() == 1:
        yield None
        return
    with SecondProcess(*_DRAWING) as process:
        yield process


def render(results: Mapping[str, Any], process: Executor | None, *, figures: bool = True) -> dict[str, bytes | str]:
    """`report.render`, in the second process if there is one."""
    draw = functools.partial(call_named, "tndisc.report:render", results, figures=figures)
    return draw() if process is None else process.submit(draw).result()
