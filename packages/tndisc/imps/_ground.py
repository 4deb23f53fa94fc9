"""Infinite ground states (Appendix A): restarts and warm starts around the local minimisation."""

import dataclasses
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray, PyTree

from tndisc._common.checks import require_count
from tndisc._common.progress import Tick
from tndisc._common.tracing import is_traced, require_x64
from tndisc.tn_core import Chain, bulk_mpo

from ._copies import align
from ._descent import Descent, Stop, descend, follow_minimum
from ._starts import starting_tensors
from ._state import InfiniteMPS

# Candidates are compared at this residual or after this many steps, and only the winner is polished.
_SCREEN = Stop(tolerance=3e-5, max_steps=400)
# Polishing spends these steps on going beyond the tolerance. At χ ≤ 4 they make the state a smooth function of the
# couplings, fit for finite differences.
_AIM, _SPARE_STEPS = 1e-10, 90
# Guesses at the residual of a fresh start, and of a neighbouring chain's state.
_FAR, _NEAR = 1.0, 1e-2


class GroundState(eqx.Module):
    """The lowest state found and its energy per site. `residual` is the gradient norm, relative to the couplings.

    Under `jit`, `vmap` or `grad` the three numbers are arrays.
    """

    state: InfiniteMPS
    energy: float
    residual: float
    converged: bool


class _Problem(NamedTuple):
    """A chain in units of its own couplings, so that one tolerance serves every field."""

    mpo: np.ndarray | Array
    reach: int
    unit: np.ndarray | Array

    @classmethod
    def of(cls, chain: Chain) -> "_Problem":
        coefficients = chain.coefficients if is_traced(chain) else np.asarray(chain.coefficients)
        total = abs(jax.lax.stop_gradient(coefficients) if is_traced(chain) else coefficients).sum()
        unit = total + (total == 0)
        return cls(bulk_mpo(dataclasses.replace(chain, coefficients=coefficients / unit)), chain.reach, unit)

    def descend(self, start: np.ndarray | Array, residual: float | Array, stop: Stop = _SCREEN) -> Descent:
        return jax.device_get(descend(np.asarray(start), float(residual), self.mpo, self.reach, stop))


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
    """The host's steps for one chain, as one loop, so that the descent is compiled once: the starts, then the best."""
    problem = _Problem.of(chain)
    mpo = jax.lax.stop_gradient(jnp.asarray(problem.mpo))
    starts = jnp.asarray(starting_tensors(key, mpo, restarts, cell, chi))

    def attempt(index: Array, best: Descent) -> Descent:
        last = index == restarts
        start = _choose(last, (best.tensors, best.residual, polish), (starts[index % restarts], _FAR, _SCREEN))
        found = descend(start[0], start[1], mpo, problem.reach, start[2])
        return _choose(last | (found.energy < best.energy), found, best)

    nothing = Descent(starts[0], jnp.array(jnp.inf, float), jnp.array(_FAR, float), jnp.int32(0))
    best = follow_minimum(jax.lax.fori_loop(0, restarts + 1, attempt, nothing), jnp.asarray(problem.mpo), problem.reach)
    converged = best.residual <= polish.tolerance
    return GroundState(InfiniteMPS(best.tensors), best.energy * problem.unit, best.residual, converged)  # type: ignore[arg-type]


def _choose(condition: Array, chosen: PyTree, otherwise: PyTree) -> PyTree:
    return jax.tree.map(partial(jnp.where, condition), chosen, otherwise)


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
    problems = [_Problem.of(chain) for chain in chains]

    best: list[Descent] = []
    for index, (chain, problem) in enumerate(zip(chains, problems, strict=True)):
        starts = starting_tensors(key, problem.mpo, restarts, cell or chain.cell, chi, stream=index)
        found = _lowest(problem.descend(start, _FAR) for start in starts)
        best.append(_challenge(problem, found, best[-1]) if best else found)
        if progress is not None:
            progress()
    for i in reversed(range(len(best) - 1)):
        best[i] = _challenge(problems[i], best[i], best[i + 1])

    results: list[GroundState] = []
    for chain, problem, found in zip(chains, problems, best, strict=True):
        final = problem.descend(found.tensors, found.residual, _polish(tolerance, max_steps))
        if not np.isfinite(final.energy * problem.unit):
            raise ValueError(f"the infinite ground state of {chain.formula} is not finite: rescale its coefficients")
        state = InfiniteMPS(jax.device_put(final.tensors))
        if results:
            state = align(state, chain, results[-1].state)
        residual = float(final.residual)
        results.append(GroundState(state, float(final.energy * problem.unit), residual, residual <= tolerance))
    return results


def _check(chi: int, cell: int, restarts: int, max_steps: int) -> None:
    require_x64()
    for name, count in {"chi": chi, "restarts": restarts, "max_steps": max_steps, "cell": cell}.items():
        require_count(name, count, 1)


def _polish(tolerance: float, max_steps: int) -> Stop:
    return Stop(float(tolerance), int(max_steps), min(float(tolerance), _AIM), _SPARE_STEPS)


def _lowest(candidates: Iterable[Descent]) -> Descent:
    return min(candidates, key=lambda candidate: float(np.nan_to_num(candidate.energy, nan=np.inf)))


def _challenge(problem: _Problem, holder: Descent, neighbour: Descent) -> Descent:
    """The better of a chain's own minimum and the one that its neighbour's state leads to."""
    if (neighbour.tensors.shape, neighbour.tensors.dtype) != (holder.tensors.shape, holder.tensors.dtype):
        return holder
    return _lowest([holder, problem.descend(neighbour.tensors, _NEAR)])
