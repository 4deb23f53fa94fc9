"""DMRG from one start: sweeps until the energy settles, and the compression of the result."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Inexact

from ._mps import FiniteMPS, pad_bonds
from ._sweep import KRYLOV, Pass, sweep

# Sweeps start at this padded bond dimension and double it only if the state needs more: each size is compiled once.
_FIRST_BOND = 8
# Few states fit that bond to a smaller truncation than this, so such a search starts at twice the size.
_TIGHT = 1e-7
# Discarded weights and relative changes of energy below this are rounding.
ROUNDING = 1e-13


class Limits(NamedTuple):
    """The options of `dmrg`."""

    max_bond: int
    truncation: float
    tolerance: float
    max_sweeps: int


class Relaxed(NamedTuple):
    """Where the sweeps from one start ended. `last` is mirrored if the number of `passes` is odd."""

    last: Pass
    passes: int
    energy: float
    residual: float
    converged: bool

    @property
    def tensors(self) -> Inexact[np.ndarray, "sites chi 2 chi"]:
        return _mirror(self.last.tensors) if self.passes % 2 else np.asarray(self.last.tensors)


def agree(mpo: np.ndarray, energy: float, other: float, limits: Limits) -> bool:
    """Whether two energies are equal to the accuracy asked for."""
    return abs(energy - other) <= max(limits.truncation, limits.tolerance) * _energy_scale(mpo, min(energy, other))


def _energy_scale(mpo: np.ndarray, energy: float) -> float:
    """What a change of energy is measured against: the energy, or the largest coupling if the energy is near zero."""
    return max(abs(energy), float(np.abs(mpo[:, 1:, 0]).max(initial=0))) or 1.0


def relax(mpo: np.ndarray, start: np.ndarray, limits: Limits, known: float) -> Relaxed:
    """Sweep at the full padded bond dimension until the energy settles, or meets that of a `known` solution.

    Truncating later costs nothing, since the padding is computed anyway, and the spare states speed up convergence.
    """
    sites, bond = start.shape[:2]
    directions = _directions(mpo)
    # Passes of one Krylov vector change nothing; this one builds the environments, from the right.
    blank = np.zeros((sites - 1, mpo.shape[1], bond, bond), mpo.dtype)
    state = sweep(*jax.device_put((_mirror(start), blank)), directions[1], 1, 0.0)
    energies = [np.inf, np.inf]
    for passes in range(1, 2 * limits.max_sweeps + 1):
        state = sweep(state.tensors, state.environments, directions[1 - passes % 2], KRYLOV, 0.0)
        energy, discarded = float(state.energy), float(state.discarded)
        if not np.isfinite(energy + discarded):
            return Relaxed(state, passes, np.inf, np.inf, False)
        # At a tight bond dimension the two directions settle on slightly different energies.
        residual = min(abs(energy - earlier) for earlier in energies[-2:]) / _energy_scale(mpo, energy)
        energies.append(energy)
        cramped = discarded > max(limits.truncation, ROUNDING) and bond < limits.max_bond
        if cramped and residual < max(discarded, limits.tolerance):
            bond = _padded_bond(bond + 1, limits)
            state = _widen(state, bond)
        converged = residual <= limits.tolerance and not cramped
        if converged or agree(mpo, energy, known, limits):
            break
    return Relaxed(state, passes, energy, residual, converged)


def compress(found: Relaxed, mpo: np.ndarray, truncation: float) -> tuple[FiniteMPS, float, float]:
    """The state cut to the truncation, its energy under an MPO of the shape that it was found with, and the largest
    weight that was dropped."""
    # One pass compresses and the next measures. Whichever of them runs to the right leaves the left-canonical form.
    directions, odd = _directions(mpo), found.passes % 2
    compressed = sweep(found.last.tensors, found.last.environments, directions[odd], 1, float(truncation))
    final = sweep(compressed.tensors, compressed.environments, directions[1 - odd], 1, 0.0)
    mps = FiniteMPS(jax.device_put(_mirror((final if odd else compressed).tensors)))
    return mps, float(final.energy), max(float(found.last.discarded), float(compressed.discarded))


def shaken(rng: np.random.Generator, tensors: np.ndarray, noise: float, mpo: np.ndarray, limits: Limits) -> np.ndarray:
    """A start for `relax`: padded tensors of the MPO's dtype, with noise that mixes in other states and charges."""
    used = min(max(FiniteMPS(tensors).bond_dimensions), limits.max_bond)  # type: ignore[arg-type]
    given = tensors[:, :used, :, :used]
    start = pad_bonds(given if np.iscomplexobj(mpo) else given.real, _padded_bond(used, limits)).astype(mpo.dtype)
    start += noise * rng.normal(size=start.shape)
    start[0, 1:] = start[-1, :, :, 1:] = 0
    return start


def _directions(mpo: np.ndarray) -> tuple[jax.Array, jax.Array]:
    """The MPO for a pass to the right, and for one over the mirrored chain."""
    return jax.device_put((mpo, mpo[::-1, ::-1, ::-1].swapaxes(1, 2)))


def _mirror(tensors: np.ndarray | jax.Array) -> np.ndarray:
    return np.asarray(tensors)[::-1].swapaxes(1, 3)


def _padded_bond(needed: int, limits: Limits) -> int:
    bond = _FIRST_BOND if limits.truncation >= _TIGHT else 2 * _FIRST_BOND
    while bond < needed:
        bond *= 2
    return min(bond, limits.max_bond)


def _widen(state: Pass, bond: int) -> Pass:
    extra = (0, bond - state.tensors.shape[1])
    environments = np.pad(state.environments, ((0, 0), (0, 0), extra, extra))
    tensors, environments = jax.device_put((pad_bonds(np.asarray(state.tensors), bond), environments))
    return state._replace(tensors=tensors, environments=environments)
