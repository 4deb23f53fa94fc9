"""Infinite ground states (Appendix A): restarts and warm starts around the local minimisation."""

from collections.abc import Iterable
from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.compiling import call_compiled
from tndisc._common.progress import Tick
from tndisc._common.tracing import is_traced, require_x64
from tndisc.tn_core import Chain

from ._copies import align
from ._descent import Descent, Problem, Stop, follow_minimum
from ._race import SETTLE, descend_from, race
from ._starts import starting_tensors
from ._state import InfiniteMPS

# Polishing spends these steps on going beyond the tolerance. At χ ≤ 4 they make the state a smooth function of the
# couplings, fit for finite differences.
_AIM, _SPARE_STEPS = 1e-10, 90
# The guess at the residual of a neighbouring chain's state.
_NEAR = 1e-2
# Two descents that end this near in energy, relative to the couplings, have found one minimum.
_SAME_MINIMUM = 1e-8


class GroundState(eqx.Module):
    """The lowest state found and its energy per site. `residual` is the gradient norm, relative to the couplings.

    Under `jit`, `vmap` or `grad` the three numbers are arrays.
    """

    state: InfiniteMPS
    energy: float
    residual: float
    converged: bool


def ground_state(
    chain: Chain,
    chi: int,
    key: PRNGKeyArray,
    *,
    cell: int | None = None,
    restarts: int = 4,
    tolerance: float = 1e-5,
    max_steps: int = 3000,
) -> GroundState:
    """The left-canonical iMPS of lowest energy density at bond dimension `chi`. A real chain gives real tensors.

    It works under `jit` and `vmap`, with the key and the chain's coefficients traced. Its derivatives in the
    coefficients are those of the minimum itself, in any mode; they apply to whatever does not depend on the gauge.

    Args:
        cell: The sites in the unit cell, in place of the chain's own number.
        restarts: The number of starting points, since the energy has local minima.
        tolerance: The residual at which to stop. The energy is then good to about its square.
        max_steps: The most evaluations of the energy spent on polishing the best start.
    """
    cell = chain.cell if cell is None else cell
    if not is_traced(chain, key):
        return ground_state_scan(
            [chain], chi, key, cell=cell, restarts=restarts, tolerance=tolerance, max_steps=max_steps
        )[0]
    _check(chi, cell, restarts, max_steps)
    return _traced_ground_state(chain, key, chi, cell, restarts, _polish(tolerance, max_steps))


@partial(jax.jit, static_argnums=(2, 3, 4, 5))
def _traced_ground_state(
    chain: Chain, key: PRNGKeyArray, chi: int, cell: int, restarts: int, polish: Stop
) -> GroundState:
    problem = Problem.of(chain)
    fixed = problem._replace(mpo=jax.lax.stop_gradient(problem.mpo))
    winner = race(fixed, starting_tensors(key, jnp.asarray(fixed.mpo), 0, restarts, cell, chi), polish)
    best = follow_minimum(winner, problem)
    converged = best.residual <= polish.tolerance
    return GroundState(InfiniteMPS(best.tensors), best.energy * problem.unit, best.residual, converged)  # type: ignore[arg-type]


def ground_state_scan(
    chains: Iterable[Chain],
    chi: int,
    key: PRNGKeyArray,
    *,
    cell: int | None = None,
    restarts: int = 4,
    tolerance: float = 1e-5,
    max_steps: int = 3000,
    progress: Tick | None = None,
) -> list[GroundState]:
    """`ground_state` of each chain, also starting from the best states of both of its neighbours in the list.

    Where the states break a symmetry, they all break it the same way. `progress` is called once for each chain.
    """
    _check(chi, 1 if cell is None else cell, restarts, max_steps)
    chains = list(chains)
    if is_traced(chains, key):
        raise ValueError("ground_state_scan cannot be traced: use jax.vmap over ground_state")
    problems, polish = [Problem.of(chain) for chain in chains], _polish(tolerance, max_steps)
    with jax.core.eval_context():  # nothing here is traced, even if the caller is
        draw = partial(call_compiled, starting_tensors, key, optimise=False, restarts=restarts, chi=chi)
        starts = (draw(problems[i].mpo, i, cell=cell or chain.cell) for i, chain in enumerate(chains))
        results: list[GroundState] = []
        for chain, problem, found in zip(chains, problems, _minima(problems, starts, restarts, progress), strict=True):
            final = jax.device_get(descend_from(problem, found.tensors, found.residual, polish, restarts))
            energy, residual = float(final.energy * problem.unit), float(final.residual)
            if not np.isfinite(energy):
                raise ValueError(f"the infinite ground state of {chain.formula} is not finite: rescale the terms")
            state = InfiniteMPS(jax.device_put(final.tensors))
            state = align(state, chain, results[-1].state) if results else state
            results.append(GroundState(state, energy, residual, residual <= tolerance))
    return results


def _minima(problems: list[Problem], starts: Iterable[Array], restarts: int, progress: Tick | None) -> list[Descent]:
    """The best minimum of each problem: from its own starts, from the state before it, and from the state after it."""
    best: list[Descent] = []
    leads_to_next: list[bool] = []
    for problem, own_starts in zip(problems, starts, strict=True):
        found = jax.device_get(race(problem, own_starts))
        if best:
            found, inherited = _challenge(problem, found, best[-1], restarts)
            leads_to_next.append(inherited)
        best.append(found)
        if progress is not None:
            progress()
    for i in reversed(range(len(best) - 1)):
        if not leads_to_next[i]:  # otherwise the way back ends where it began
            best[i], replaced = _challenge(problems[i], best[i], best[i + 1], restarts)
            if replaced and i:
                leads_to_next[i - 1] = False
    return best


def _challenge(problem: Problem, holder: Descent, neighbour: Descent, restarts: int) -> tuple[Descent, bool]:
    """The better of a chain's own minimum and the one that a neighbour's state leads to, and whether the neighbour's
    is at least as good."""
    if (neighbour.tensors.shape, neighbour.tensors.dtype) != (holder.tensors.shape, holder.tensors.dtype):
        return holder, False
    rival = jax.device_get(descend_from(problem, neighbour.tensors, _NEAR, SETTLE, restarts))
    return rival if rival.energy < holder.energy else holder, bool(rival.energy < holder.energy + _SAME_MINIMUM)


def _check(chi: int, cell: int, restarts: int, max_steps: int) -> None:
    require_x64()
    for name, count in {"chi": chi, "restarts": restarts, "max_steps": max_steps, "cell": cell}.items():
        require_count(name, count, 1)


def _polish(tolerance: float, max_steps: int) -> Stop:
    return Stop(float(tolerance), int(max_steps), min(float(tolerance), _AIM), _SPARE_STEPS)
