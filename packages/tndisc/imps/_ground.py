"""Infinite ground states (Appendix A): restarts and warm starts around the local minimisation."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Inexact, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.progress import Tick
from tndisc._common.tracing import host_generator
from tndisc.manifold import require_x64
from tndisc.tn_core import Chain, bulk_mpo

from ._descent import Descent, descend
from ._state import InfiniteMPS, fixed_points

# Candidates are compared at this residual or after this many steps, and only the winner is polished.
_SCREEN_TOLERANCE = 3e-5
_SCREEN_STEPS = 400


class GroundState(eqx.Module):
    """The lowest state found and its energy per site. `residual` is the gradient norm, relative to the couplings."""

    state: InfiniteMPS
    energy: float
    residual: float
    converged: bool


class _Problem(NamedTuple):
    """A chain in units of its own couplings, so that one tolerance serves every field."""

    mpo: np.ndarray
    reach: int
    unit: float

    @classmethod
    def of(cls, chain: Chain) -> "_Problem":
        unit = float(np.abs(chain.coefficients).sum()) or 1.0
        scaled = dataclasses.replace(chain, coefficients=np.asarray(chain.coefficients) / unit)
        return cls(np.asarray(bulk_mpo(scaled)), chain.reach, unit)

    def descend(
        self, start: np.ndarray, residual: float, tolerance: float = _SCREEN_TOLERANCE, max_steps: int = _SCREEN_STEPS
    ) -> Descent:
        return jax.device_get(descend(start, self.mpo, self.reach, float(residual), float(tolerance), max_steps))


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

    Args:
        cell: The sites in the unit cell, in place of the chain's own number.
        restarts: The number of starting points, since the energy has local minima.
        tolerance: The residual at which to stop. The energy is then good to about its square.
        max_steps: The most evaluations of the energy spent on polishing the best start.
    """
    return ground_state_scan([chain], chi, key, cell=cell, restarts=restarts, tolerance=tolerance, max_steps=max_steps)[
        0
    ]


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
    require_x64()
    require_count("chi", chi, 1)
    require_count("restarts", restarts, 1)
    require_count("max_steps", max_steps, 1)
    require_count("cell", 1 if cell is None else cell, 1)
    chains = list(chains)
    problems = [_Problem.of(chain) for chain in chains]
    rng = host_generator(key)

    best: list[Descent] = []
    for chain, problem in zip(chains, problems, strict=True):
        starts = (_start(rng, problem.mpo, cell or chain.cell, chi, attempt) for attempt in range(restarts))
        found = _lowest(problem.descend(start, 1.0) for start in starts)
        best.append(_challenge(problem, found, best[-1]) if best else found)
        if progress is not None:
            progress()
    for i in reversed(range(len(best) - 1)):
        best[i] = _challenge(problems[i], best[i], best[i + 1])

    results: list[GroundState] = []
    for chain, problem, found in zip(chains, problems, best, strict=True):
        final = problem.descend(np.asarray(found.tensors), float(found.residual), tolerance, max_steps)
        state = InfiniteMPS(jax.device_put(final.tensors))
        if results:
            state = _align(state, chain, results[-1].state)
        residual = float(final.residual)
        results.append(GroundState(state, float(final.energy) * problem.unit, residual, residual <= tolerance))
    return results


def _lowest(candidates: Iterable[Descent]) -> Descent:
    return min(candidates, key=lambda candidate: float(np.nan_to_num(candidate.energy, nan=np.inf)))


def _challenge(problem: _Problem, holder: Descent, neighbour: Descent) -> Descent:
    """The better of a chain's own minimum and the one that its neighbour's state leads to."""
    if (neighbour.tensors.shape, neighbour.tensors.dtype) != (holder.tensors.shape, holder.tensors.dtype):
        return holder
    return _lowest([holder, problem.descend(np.asarray(neighbour.tensors), 1e-2)])


def _start(
    rng: np.random.Generator, mpo: np.ndarray, cell: int, chi: int, attempt: int
) -> Inexact[np.ndarray, "cell chi 2 chi"]:
    """Starting tensors: near a product state, with a bond that records which of the nearest spins differ from it.

    Weakly entangled ground states have this form. Wholly random tensors tend to lock into an order that the chain
    does not have, and to spend half of the bond on its second copy, so only every fourth start is one of those.
    """

    def normal(*shape: int) -> np.ndarray:
        return rng.normal(size=shape) + (1j * rng.normal(size=shape) if np.iscomplexobj(mpo) else 0)

    tensors = normal(cell, chi, 2, chi)
    if attempt % 4 != 3:
        # The first product state follows the chain's own field, and the others follow random fields.
        noise = normal(cell, 2, 2)
        fields = mpo[-1, 0] + (0.3 if attempt else 1e-3) * (noise + noise.conj().mT)
        spins = np.linalg.eigh(fields)[1]
        tensors *= 0.05
        for bond in range(chi):
            tensors[:, bond // 2, :, bond] += spins[..., bond % 2]
    q, r = np.linalg.qr(tensors.reshape(cell, 2 * chi, chi))
    return (q * np.sign(np.diagonal(r, axis1=1, axis2=2).real)[:, None]).reshape(tensors.shape)


def _align(state: InfiniteMPS, chain: Chain, previous: InfiniteMPS) -> InfiniteMPS:
    """Among the translated and flipped copies of a state, the one whose spins are most like those of `previous`."""
    if previous.cell != state.cell:
        return state
    tensors, spins, target = np.asarray(state.tensors), _spins(state), _spins(previous)
    flips = [np.eye(2)]
    if chain.flip is not None:
        flips.append((1j * chain.flip).real if chain.parity == "Y" else chain.flip)  # iY is real, and the same flip
    flip, shift = min(
        ((flip, shift) for flip in flips for shift in range(state.cell)),
        key=lambda copy: np.abs(np.roll(copy[0] @ spins @ copy[0].T, copy[1], axis=0) - target).sum(),
    )
    return InfiniteMPS(jax.device_put(np.roll(flip @ tensors, shift, axis=0)))


def _spins(state: InfiniteMPS) -> Inexact[np.ndarray, "cell 2 2"]:
    tensors, densities = np.asarray(state.tensors), np.roll(np.asarray(fixed_points(state)), -1, axis=0)
    return np.einsum("caib,cbd,cajd->cij", tensors, densities, tensors.conj())
