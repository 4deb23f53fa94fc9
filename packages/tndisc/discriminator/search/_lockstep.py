"""Optimises the angles of a search's circuits: in batches, on every core, and for several searches side by side.

A search is a generator: it yields a `Job` and is sent the results. It reads as a plain loop, and knows nothing of the
searches beside it. A batch's result depends on that batch alone, so neither the cores nor their timing can change it.
"""

import functools
import itertools
from collections.abc import Generator
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from tndisc._common.threads import stoppable_pool, usable_cores
from tndisc.compile import GateSequence
from tndisc.manifold import Euclidean, minimize_each

from .._batching import batch_map, in_single_precision, stack_trees, unstack_trees
from .._contraction import contract
from .._gates import Noise
from .._inputs import Examples, paulis_of
from .._losses import VoteLoss
from .._tuning import TOLERANCE
from ._layout import Layout, Parts

T = TypeVar("T")


class Objective(NamedTuple):
    """What the angles are optimised for."""

    layout: Layout
    examples: Examples
    loss: VoteLoss
    noise: Noise | None = None


class Job(NamedTuple):
    """Circuits of one shape to optimise for `steps` evaluations each, `lanes` of them in a batch.

    `free` says which parts of each circuit may move; by default all.
    """

    circuits: list[Parts]
    objective: Objective
    steps: int
    lanes: int
    free: Bool[np.ndarray, "circuits parts"] | None = None


class Optimised(NamedTuple):
    """A circuit after its descent. `residual` is the norm of the loss's gradient."""

    parts: Parts
    loss: float
    residual: float


Task = Generator[Job, list[Optimised], T]
_Call = tuple[Parts, Bool[np.ndarray, "lanes parts"], Objective, int]  # the arguments of `_descend`


def _descend(batch: Parts, free: Bool[Array, "lanes parts"], objective: Objective, steps: Int[Array, ""]) -> Optimised:
    layout, examples, loss, noise = objective

    def with_angles(pairs: Any, angles: Float[Array, "*lanes parts angles"]) -> Parts:
        first, blocks = jnp.split(angles, [batch.first[0, 0].size], axis=-1)
        first, blocks = first.reshape(*pairs.shape[:-2], batch.n_qubits, -1), blocks.reshape(*pairs.shape[:-1], -1)
        return GateSequence(pairs, first, blocks, batch.gate_set)

    def cost(angles: Array, pairs: Array, free: Array) -> Array:
        angles = jnp.where(free[:, None], angles, jax.lax.stop_gradient(angles))
        channels = layout.channels(with_angles(pairs, angles), paulis_of(examples.inputs), noise)
        return loss(contract(channels, examples.inputs), examples.weights)

    starts = jnp.concatenate([array.reshape(*array.shape[:2], -1) for array in (batch.first, batch.blocks)], axis=-1)
    found = minimize_each(cost, starts, Euclidean(), (batch.pairs, free), max_steps=steps, tolerance=TOLERANCE)
    return Optimised(with_angles(batch.pairs, found.point), found.value, found.residual)  # type: ignore[arg-type]


def _run_batches(calls: list[_Call]) -> list[list[Optimised]]:
    """One batch of each search."""
    return [unstack_trees(result) for result in in_single_precision(functools.partial(batch_map, _descend), calls)]


def _batches(job: Job) -> list[_Call]:
    """A short last batch is filled with repeats, which costs less than another trace."""
    count = len(job.circuits)
    free = np.ones((count, len(job.circuits[0].pairs)), bool) if job.free is None else job.free
    batches = np.resize(np.arange(count), (-(-count // job.lanes), job.lanes))
    return [(stack_trees([job.circuits[i] for i in batch]), free[batch], job.objective, job.steps) for batch in batches]


def _solve(jobs: list[Job], pool: Executor) -> list[list[Optimised]]:
    rounds = [
        {index: call for index, call in enumerate(calls) if call is not None}
        for calls in itertools.zip_longest(*map(_batches, jobs))
    ]
    found: list[list[Optimised]] = [[] for _ in jobs]
    for calls, results in zip(rounds, pool.map(_run_batches, [list(each.values()) for each in rounds]), strict=True):
        for index, batch in zip(calls, results, strict=True):
            found[index] += batch
    return [results[: len(job.circuits)] for job, results in zip(jobs, found, strict=True)]


def run_together(tasks: list[Task[T]]) -> list[T]:
    """Run every task to its end, and return what each returns. Their batches are one `vmap` across JAX's devices."""
    results: dict[int, T] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(tasks)))
    with stoppable_pool(usable_cores()) as (pool, _):
        while replies:
            jobs = {}
            for index, reply in replies.items():
                try:
                    jobs[index] = tasks[index].send(reply)
                except StopIteration as finished:
                    results[index] = finished.value
            replies = dict(zip(jobs, _solve(list(jobs.values()), pool), strict=True))
    return [results[index] for index in range(len(tasks))]
