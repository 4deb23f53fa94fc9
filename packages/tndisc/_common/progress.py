"""Progress callbacks. A pipeline reports to a `Progress`, and adapts it for the single loops that it calls."""

import functools
import itertools
from collections.abc import Callable

# Called with the name of a stage, the steps done and the steps in all.
Progress = Callable[[str, int, int], object]
# The callback of one stage: called with the steps done and the steps in all.
StageProgress = Callable[[int, int], object]
# The callback of a loop whose length the caller knows: called after each step.
Tick = Callable[[], object]


def silent(*report: object) -> None:
    """A callback of any of the three kinds that does nothing."""


def in_stage(progress: Progress, stage: str) -> StageProgress:
    """Report one loop's steps under the name of a stage."""
    return functools.partial(progress, stage)


def ticker(progress: Progress, stage: str, total: int) -> Tick:
    """Announce a stage, and return what to call after each of its steps."""
    progress(stage, 0, total)
    done = itertools.count(1)
    return lambda: progress(stage, next(done), total)
