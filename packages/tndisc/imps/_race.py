"""Choosing among starts. Most lead to the same minimum, and slowly, so only the most promising one is followed there.

Each start runs a short heat. The lowest of those that have not settled then runs on, since a start that settles early
has often found a poor minimum. The lowest of all wins.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Inexact

from ._descent import Descent, Problem, Stop, descend

_HEAT = Stop(tolerance=3e-5, max_steps=120)
SETTLE = Stop(tolerance=3e-5, max_steps=400)
# The guess at the residual of a fresh start.
_FAR = 1.0


def race(problem: Problem, starts: Inexact[np.ndarray, "restarts cell chi 2 chi"]) -> Descent:
    """The winner, on the host."""
    runners = [problem.descend(start, _FAR, _HEAT) for start in starts]
    leader = _lowest(np, jax.tree.map(lambda *values: np.stack(values), *runners), unsettled=True)
    runners[leader] = problem.descend(runners[leader].tensors, runners[leader].residual, SETTLE)
    return min(runners, key=lambda runner: np.nan_to_num(runner.energy, nan=np.inf))


def traced_race(problem: Problem, starts: Inexact[Array, "restarts cell chi 2 chi"], polish: Stop) -> Descent:
    """The same steps, and then the winner's polish, as one loop: so the descent is compiled once."""
    count = len(starts)
    stops = jax.tree.map(lambda *values: jnp.array(values), *[_HEAT] * count, SETTLE, polish)

    def run(runners: Descent, leg: tuple[Array, Stop]) -> tuple[Descent, Array]:
        number, stop = leg
        who = jnp.where(number < count, number, _lowest(jnp, runners, unsettled=number == count))
        found = descend(runners.tensors[who], runners.residual[who], problem.mpo, problem.reach, stop)
        return jax.tree.map(lambda every, one: every.at[who].set(one), runners, found), who

    fresh = Descent(starts, jnp.zeros(count), jnp.full(count, _FAR, float), jnp.zeros(count, jnp.int32))
    runners, order = jax.lax.scan(run, fresh, (jnp.arange(count + 2), stops))
    return jax.tree.map(lambda every: every[order[-1]], runners)


def _lowest(xp: Any, runners: Descent, unsettled: bool | Array) -> Any:
    """The place of the lowest runner, or of the lowest that has not settled; the first if there is none."""
    out = xp.isnan(runners.energy) | (unsettled & (runners.residual <= SETTLE.tolerance))
    return xp.where(out, xp.inf, runners.energy).argmin()
