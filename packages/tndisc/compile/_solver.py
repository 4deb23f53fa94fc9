"""Levenberg-Marquardt on the angles of a few circuits and on the bond gauge that they share.

One trace serves a whole search: the structure of each circuit, how many circuits take part and whether the gauge may
move are all data.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Bool, Float, Int

from ._draft import Draft
from ._jacobian import Gauge, Target, count_angles, gauge_basis, linearise, turn_draft, turn_gauge
from ._sequence import GateSet


class Point(NamedTuple):
    """A stack of drafts, one for each target, and their gauge; `None` where there is none."""

    drafts: Draft
    gauge: Gauge


class SolverOptions(NamedTuple):
    """How to solve one batch.

    Attributes:
        candidates: How many of the batch are candidates; the rest are padding.
        parts: How many of the targets take part; the rest are padding.
        free_gauge: Whether the gauge is optimised too.
        tolerance: The residual that every part must reach.
        patience: A candidate is given up once, at its present rate, it would need more steps than this.
        steps: The most steps for the whole batch.
    """

    candidates: int
    parts: int
    free_gauge: bool
    tolerance: float
    patience: float
    steps: int


class _State(NamedTuple):
    point: Point
    trial: Point
    gram: Float[Array, "parts size size"]  # of the rows of `linearise`, so its last entry is the squared residual
    damping: Float[Array, ""]
    rate: Float[Array, ""]  # the recent fall of the residual's logarithm in one step
    step: Int[Array, ""]


def solve_batch(
    targets: Target, starts: Point, settings: SolverOptions, gate_set: GateSet
) -> tuple[Point, Float[Array, "batch parts"], Int[Array, "batch"]]:
    """Optimise a batch of candidates: their points, squared residuals and steps. Those skipped take no step.

    The batch is a scan and no `vmap`, so that a slow candidate does not keep the others running, and so that all
    after the first to meet the tolerance are skipped.
    """

    def solve(steps_left: Int[Array, ""], candidate: tuple[Point, Int[Array, ""]]) -> tuple[Int[Array, ""], tuple]:
        start, index = candidate

        def promising(state: _State) -> Bool[Array, ""]:
            distance = jnp.log(state.gram[:, -1, -1].max() / settings.tolerance)
            hopeful = (state.step < 4) | (state.rate * settings.patience > distance)
            return (index < settings.candidates) & (state.step < steps_left) & (distance > 0) & hopeful

        size = count_angles(start.drafts, gate_set) + len(gauge_basis(start.gauge)) + 1
        unknown = jnp.full((len(targets.matrix), size, size), jnp.inf)
        state = _State(start, start, unknown, jnp.ones(()), jnp.zeros(()), jnp.zeros((), int))
        state = jax.lax.while_loop(promising, functools.partial(_iterate, targets, settings, gate_set), state)
        residuals = state.gram[:, -1, -1]
        steps_left = jnp.where(residuals.max() <= settings.tolerance, 0, steps_left - state.step)
        return steps_left, (state.point, residuals, state.step)

    return jax.lax.scan(solve, jnp.asarray(settings.steps, int), (starts, jnp.arange(len(starts.drafts.zz))))[1]


def _iterate(targets: Target, settings: SolverOptions, gate_set: GateSet, state: _State) -> _State:
    """Judge the trial point, and propose the next."""

    def evaluate(part: Int[Array, ""], gram: Array) -> Array:
        target, draft = jax.tree.map(lambda x: _pick(x, part), (targets, state.trial.drafts))
        rows = linearise(target, draft, state.trial.gauge, gate_set)
        return _put(gram, part, rows @ rows.T)

    gram = jax.lax.fori_loop(0, settings.parts, evaluate, jnp.zeros_like(state.gram))
    gain = jnp.log(state.gram[:, -1, -1].sum() / gram[:, -1, -1].sum())
    better = gain > 0
    point, gram = jax.tree.map(functools.partial(jnp.where, better), (state.trial, gram), (state.point, state.gram))
    damping = jnp.maximum(state.damping * jnp.where(better, 0.5, 4.0), 1e-4)
    rate = jnp.where(state.step > 0, 0.8 * state.rate + 0.2 * jnp.where(better, gain, 0), 0.1)
    # Damping in proportion to the residual keeps convergence quadratic although most solutions are not isolated.
    ridge = damping * gram[:, -1, -1].sum() + 1e-13
    angles, shift = _damped_step(gram, ridge, count_angles(point.drafts, gate_set), settings)
    drafts = jax.vmap(functools.partial(turn_draft, gate_set=gate_set))(point.drafts, angles)
    return _State(point, Point(drafts, turn_gauge(point.gauge, shift)), gram, damping, rate, state.step + 1)


def _damped_step(
    gram: Float[Array, "parts size size"], ridge: Float[Array, ""], n_angles: int, settings: SolverOptions
) -> tuple[Float[Array, "parts angles"], Float[Array, "directions"]]:
    """Solve the normal equations. The circuits meet only through the gauge, so a Schur complement finds that first."""
    directions = gram.shape[-1] - n_angles - 1

    def cholesky(matrix: Array) -> Array:
        return jax.lax.linalg.cholesky(matrix + ridge * np.eye(len(matrix)), symmetrize_input=False)

    def eliminate(part: Int[Array, ""], carry: tuple[Array, Array]) -> tuple[Array, Array]:
        responses, schur = carry
        block = _pick(gram, part)
        coupling = block[:n_angles, n_angles:]
        response = cho_solve((cholesky(block[:n_angles, :n_angles]), True), coupling)
        return _put(responses, part, response), schur + block[n_angles:, n_angles:] - coupling.T @ response

    empty = jnp.zeros((len(gram), n_angles, directions + 1)), jnp.zeros((directions + 1, directions + 1))
    responses, schur = jax.lax.fori_loop(0, settings.parts, eliminate, empty)
    if not directions:
        return responses[..., -1], jnp.zeros(0)
    shift = cho_solve((cholesky(schur[:-1, :-1]), True), schur[:-1, -1]) * settings.free_gauge
    return responses[..., -1] - responses[..., :-1] @ shift, shift


def _pick(stack: Array, index: Int[Array, ""]) -> Array:
    return jax.lax.dynamic_index_in_dim(stack, index, keepdims=False, allow_negative_indices=False)


def _put(stack: Array, index: Int[Array, ""], value: Array) -> Array:
    return jax.lax.dynamic_update_index_in_dim(stack, value, index, 0, allow_negative_indices=False)
