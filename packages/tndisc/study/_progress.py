"""The one form of progress callback that this package takes."""

import itertools
from collections.abc import Callable

# Called with the name of a stage, the steps done and the steps in all.
Progress = Callable[[str, int, int], object]


def silent(stage: str, done: int, total: int) -> None:
    pass


def ticker(progress: Progress, stage: str, total: int) -> Callable[[], object]:
    """Announce a stage, and return what to call after each of its steps."""
    progress(stage, 0, total)
    done = itertools.count(1)
    return lambda: progress(stage, next(done), total)
