"""Runs several searches side by side, so that their optimisations are one `vmap`, sharded across JAX's devices.

A search is a generator: it yields a `Job` and is sent the solutions. It reads as a plain loop, and knows nothing of
the searches beside it.
"""

from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

import jax

from tndisc.compile import ClassifierGates
from tndisc.manifold import Solution

from .._batching import batch_map, stack_trees, unstack_trees
from .._gates import Noise
from .._inputs import Examples
from .._losses import Loss
from .._tuning import descend

T = TypeVar("T")


class Job(NamedTuple):
    """Circuits of one shape to optimise, `lanes` at a time."""

    circuits: list[ClassifierGates]
    examples: Examples
    loss: Loss
    steps: int
    noise: Noise | None
    lanes: int


Task = Generator[Job, list[Solution], T]


_descend_lanes = jax.vmap(descend, (0, None, None, None, None))


def _solve(jobs: list[Job]) -> list[list[Solution]]:
    solutions: list[list[Solution]] = [[] for _ in jobs]
    while waiting := [(job, done) for job, done in zip(jobs, solutions, strict=True) if len(done) < len(job.circuits)]:
        # A short last batch is filled with repeats, which costs less than another trace.
        batches = [(job.circuits[len(done) :] * job.lanes)[: job.lanes] for job, done in waiting]
        calls = [(stack_trees(batch), *job[1:-1]) for batch, (job, _) in zip(batches, waiting, strict=True)]
        for (job, done), result in zip(waiting, batch_map(_descend_lanes, calls), strict=True):
            done += unstack_trees(result)[: len(job.circuits) - len(done)]
    return solutions


def run_together(tasks: list[Task[T]]) -> list[T]:
    """Run every task to its end, and return what each returns."""
    results: dict[int, T] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(tasks)))
    while replies:
        jobs = {}
        for index, reply in replies.items():
            try:
                jobs[index] = tasks[index].send(reply)
            except StopIteration as finished:
                results[index] = finished.value
        replies = dict(zip(jobs, _solve(list(jobs.values())), strict=True))
    return [results[index] for index in range(len(tasks))]
