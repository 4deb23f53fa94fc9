"""Runs several searches side by side, so that their optimisations are one `vmap`, sharded across JAX's devices.

A search is a generator: it yields a `Job` and is sent the solutions. It reads as a plain loop, and knows nothing of
the searches beside it.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from tndisc.compile import ClassifierGates
from tndisc.manifold import Solution

from ._gates import Noise
from ._inputs import Examples
from ._losses import Loss
from ._tuning import descend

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


def _stack(trees: Sequence[T]) -> T:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def _unstack(tree: T) -> list[T]:
    leaves, structure = jax.tree.flatten(tree)
    return [jax.tree.unflatten(structure, parts) for parts in zip(*map(np.asarray, leaves), strict=True)]


@functools.cache
def _sharded(function: Callable[..., Any], devices: tuple[Any, ...]) -> Callable[..., Any]:
    batched = jax.vmap(function)
    if len(devices) > 1:
        split = jax.sharding.PartitionSpec("cells")
        mesh = jax.sharding.Mesh(np.array(devices), "cells")
        batched = jax.shard_map(batched, mesh=mesh, in_specs=split, out_specs=split, check_vma=False)
    return jax.jit(batched)


def batch_map(function: Callable[..., T], arguments: Sequence[tuple[Any, ...]]) -> list[T]:
    """`[function(*each) for each in arguments]`, with calls of one shape as one `vmap` across JAX's devices.

    The function is compiled once for each shape, so pass the same function object each time.
    """
    groups = defaultdict(list)
    for index, each in enumerate(arguments):
        leaves, structure = jax.tree.flatten(each)
        groups[structure, tuple((np.shape(leaf), np.asarray(leaf).dtype) for leaf in leaves)].append(index)
    results: dict[int, T] = {}
    for members in groups.values():
        devices = tuple(jax.local_devices()[: len(members)])
        padded = members + members[-1:] * (-len(members) % len(devices))
        outputs = _sharded(function, devices)(*_stack([arguments[index] for index in padded]))
        results.update(zip(padded, _unstack(outputs), strict=True))
    return [results[index] for index in range(len(arguments))]


_descend_lanes = jax.vmap(descend, (0, None, None, None, None))


def _solve(jobs: list[Job]) -> list[list[Solution]]:
    solutions: list[list[Solution]] = [[] for _ in jobs]
    while waiting := [(job, done) for job, done in zip(jobs, solutions, strict=True) if len(done) < len(job.circuits)]:
        # A short last batch is filled with repeats, which costs less than another trace.
        batches = [(job.circuits[len(done) :] * job.lanes)[: job.lanes] for job, done in waiting]
        calls = [(_stack(batch), *job[1:-1]) for batch, (job, _) in zip(batches, waiting, strict=True)]
        for (job, done), result in zip(waiting, batch_map(_descend_lanes, calls), strict=True):
            done += _unstack(result)[: len(job.circuits) - len(done)]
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
