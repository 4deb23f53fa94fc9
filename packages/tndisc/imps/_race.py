"""Choosing among starts, by successive halving. Most lead to the same minimum, and slowly, so only one is followed.

Each start gets a short descent. The lowest of those that have not settled then goes on, since a start that settles
early has often found a poor minimum. The lowest of all is polished.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact

from tndisc._common.compiling import call_compiled

from ._descent import Descent, Problem, Stop, descend

_SHORT = Stop(tolerance=3e-5, max_steps=120)
SETTLE = Stop(tolerance=3e-5, max_steps=400)
# The guess at the residual of a fresh start.
_FAR = 1.0


def race(
    problem: Problem, starts: Inexact[ArrayLike, "restarts cell chi 2 chi"], polish: Stop | None = None
) -> Descent:
    """The lowest minimum that the starts lead to."""
    count = np.shape(starts)[0]
    return _descents(problem, starts, _FAR, polish or SETTLE, 0, count + (1 if polish is None else 2))


def descend_from(
    problem: Problem, start: Inexact[ArrayLike, "cell chi 2 chi"], residual: ArrayLike, stop: Stop, restarts: int
) -> Descent:
    """One descent, as the last stage of a race of so many `restarts`, whose compiled program it shares."""
    return _descents(problem, np.stack([start] * restarts), residual, stop, restarts + 1, restarts + 2)


def _descents(problem: Problem, starts: ArrayLike, residual: ArrayLike, last: Stop, *stages: int) -> Descent:
    stops = jax.tree.map(lambda *values: np.array(values), *[_SHORT] * np.shape(starts)[0], SETTLE, last)
    return call_compiled(_run, problem.mpo, starts, np.asarray(residual, float), stops, stages, reach=problem.reach)


def _run(
    mpo: Array, starts: Array, residual: Float[Array, ""], stops: Stop, stages: tuple[int, int], reach: int
) -> Descent:
    """A range of the stages: each start, settling, and polishing. As one loop, they compile the descent once."""
    count = len(starts)

    def stage(number: Array, state: tuple[Descent, Array]) -> tuple[Descent, Array]:
        runners, _ = state
        who = jnp.where(number < count, number, _lowest(runners, unsettled=number == count))
        stop = jax.tree.map(lambda values: values[number], stops)
        found = descend(runners.tensors[who], runners.residual[who], mpo, reach, stop)
        return jax.tree.map(lambda every, one: every.at[who].set(one), runners, found), who

    fresh = Descent(starts, jnp.full(count, jnp.nan, float), jnp.full(count, residual), jnp.zeros(count, jnp.int32))
    runners, last = jax.lax.fori_loop(*stages, stage, (fresh, jnp.zeros((), int)))
    best = jnp.where(stages[1] > count + 1, last, _lowest(runners, unsettled=False))  # a tie must not undo the polish
    return jax.tree.map(lambda every: every[best], runners)


def _lowest(runners: Descent, unsettled: bool | Array) -> Array:
    """The place of the lowest runner, or of the lowest that has not settled; the first if there is none."""
    out = jnp.isnan(runners.energy) | (unsettled & (runners.residual <= SETTLE.tolerance))
    return jnp.where(out, jnp.inf, runners.energy).argmin()
