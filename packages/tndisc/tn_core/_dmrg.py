"""Two-site DMRG for any MPO, and ground states of chains with the paper's Z2 parity term."""

from collections.abc import Iterable, Sequence

import equinox as eqx
import jax
import numpy as np
from jaxtyping import ArrayLike, Inexact, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.progress import Tick
from tndisc._common.tracing import host_generator, require_x64

from ._chain import Chain
from ._mpo import finite_mpo, stack_mpo
from ._mps import FiniteMPS, left_canonical, pad_bonds
from ._sweep import KRYLOV, Pass, sweep

# Sweeps start at this padded bond dimension and double it only if the state needs more: each size is compiled once.
_FIRST_BOND = 16


class DMRGResult(eqx.Module):
    """A ground state. `residual` is the last pass's relative change in energy; `discarded` is the largest weight
    dropped at any bond, which exceeds the truncation asked for only when `max_bond` was too small."""

    state: FiniteMPS
    energy: float
    residual: float
    converged: bool
    discarded: float


def dmrg(
    mpo: Inexact[ArrayLike, "sites D D 2 2"] | Sequence[ArrayLike],
    key: PRNGKeyArray,
    *,
    max_bond: int = 40,
    truncation: float = 1e-6,
    tolerance: float | None = None,
    max_sweeps: int = 50,
    start: FiniteMPS | None = None,
) -> DMRGResult:
    """The ground state of a Hermitian MPO.

    Args:
        mpo: Tensors W[left, right, out, in], one a site. The operator is the [last, 0] entry of their product.
        key: Draws the random start, or the noise that is added to `start`.
        max_bond: The largest bond dimension.
        truncation: The weight that may be discarded at each bond.
        tolerance: The relative change in energy at which to stop; by default a hundredth of the truncation.
        max_sweeps: The most sweeps, each there and back.
        start: A nearby state to start from.
    """
    stacked = stack_mpo(mpo)
    return _solve(stacked, stacked, host_generator(key), start, max_bond, truncation, tolerance, max_sweeps)


def ground_states(
    chains: Iterable[Chain],
    sites: int,
    key: PRNGKeyArray,
    *,
    max_bond: int = 40,
    truncation: float = 1e-6,
    tolerance: float | None = None,
    max_sweeps: int = 50,
    progress: Tick | None = None,
) -> list[DMRGResult]:
    """The ground state of each open chain, each search starting from the state before. Options are those of `dmrg`.

    A chain with a parity is solved with the paper's Z2 term, so an ordered phase gives the symmetric superposition
    and not one of its halves. The energies are those of the chains alone.
    """
    require_count("sites", sites, 2)
    rng = host_generator(key)
    results = []
    latest: dict[tuple[str | None, int], FiniteMPS] = {}
    for chain in chains:
        candidates = []
        for sector in (0,) if chain.parity is None else (1, -1) if chain.sector is None else (chain.sector,):
            # One term can move a state to the other sector, so the field must outweigh the terms on a site.
            field = sector * 2 * (float(np.abs(chain.coefficients).sum()) or 1.0) * chain.reach
            start = latest.get((chain.parity, sector))
            if start is None and chain.flip is not None:
                start = _symmetric_start(rng, sites, chain.flip, sector)
            mpo, plain = (finite_mpo(chain, sites, parity_field=f if sector else None) for f in (field, 0.0))
            result = _solve(mpo, plain, rng, start, max_bond, truncation, tolerance, max_sweeps)
            latest[chain.parity, sector] = result.state
            candidates.append(result)
        # Sectors that tie, as in an ordered phase, go to the even one.
        lowest = min(result.energy for result in candidates)
        results.append(next(r for r in candidates if r.energy <= lowest + max(truncation, 1e-12) * abs(lowest)))
        if progress is not None:
            progress()
    return results


def _solve(
    mpo: np.ndarray,
    measured: np.ndarray,
    rng: np.random.Generator,
    start: FiniteMPS | None,
    max_bond: int,
    truncation: float,
    tolerance: float | None,
    max_sweeps: int,
) -> DMRGResult:
    """Sweep at the full padded bond dimension until the energy settles, then compress to the truncation.

    Truncating last costs nothing, since the padding is computed anyway, and the spare states speed up convergence.
    The energy returned is that of `measured`, an MPO of the same shape.
    """
    require_x64()
    require_count("max_bond", max_bond, 2)
    require_count("max_sweeps", max_sweeps, 1)
    if not 0 <= truncation < 0.5:
        raise ValueError(f"truncation is a discarded weight from 0 to below 0.5, such as 1e-6, not {truncation!r}")
    tolerance = max(truncation / 100, 1e-13) if tolerance is None else tolerance
    tensors = _starting_tensors(rng, start, mpo, max_bond)
    sites, bond = tensors.shape[:2]
    directions = _directions(mpo)

    # Passes of one Krylov vector change nothing; this one builds the environments, from the right.
    blank = np.zeros((sites - 1, mpo.shape[1], bond, bond), mpo.dtype)
    state = sweep(*jax.device_put((_mirror(tensors), blank)), directions[1], 1, 0.0)
    energies = [np.inf, float(state.energy)]
    for passes in range(1, 2 * max_sweeps + 1):
        state = sweep(state.tensors, state.environments, directions[1 - passes % 2], KRYLOV, 0.0)
        energy, discarded = float(state.energy), float(state.discarded)
        # At a tight bond dimension the two directions settle on slightly different energies.
        residual = min(abs(energy - earlier) for earlier in energies[-2:]) / (abs(energy) or 1.0)
        energies.append(energy)
        cramped = discarded > max(truncation, 1e-13) and bond < max_bond
        if cramped and residual < max(discarded, tolerance):
            bond = _padded_bond(bond + 1, max_bond)
            state = _widen(state, bond)
        if converged := residual <= tolerance and not cramped:
            break

    # One pass compresses and the next measures. Whichever of them runs to the right leaves the left-canonical form.
    compressed = sweep(state.tensors, state.environments, directions[passes % 2], 1, float(truncation))
    final = sweep(compressed.tensors, compressed.environments, _directions(measured)[1 - passes % 2], 1, 0.0)
    mps = FiniteMPS(jax.device_put(_mirror(np.asarray((final if passes % 2 else compressed).tensors))))
    return DMRGResult(mps, float(final.energy), residual, converged, max(discarded, float(compressed.discarded)))


def _directions(mpo: np.ndarray) -> tuple[jax.Array, jax.Array]:
    """The MPO for a pass to the right, and for one over the mirrored chain."""
    return jax.device_put((mpo, mpo[::-1, ::-1, ::-1].swapaxes(1, 2)))


def _mirror(tensors: np.ndarray) -> np.ndarray:
    return tensors[::-1].swapaxes(1, 3)


def _padded_bond(needed: int, max_bond: int) -> int:
    bond = _FIRST_BOND
    while bond < needed:
        bond *= 2
    return min(bond, max_bond)


def _widen(state: Pass, bond: int) -> Pass:
    extra = (0, bond - state.tensors.shape[1])
    environments = np.pad(state.environments, ((0, 0), (0, 0), extra, extra))
    tensors, environments = jax.device_put((pad_bonds(np.asarray(state.tensors), bond), environments))
    return state._replace(tensors=tensors, environments=environments)


def _starting_tensors(rng: np.random.Generator, start: FiniteMPS | None, mpo: np.ndarray, max_bond: int) -> np.ndarray:
    """Padded tensors of the MPO's dtype. Noise lets a start leave an excited state or a conserved charge."""
    sites = len(mpo)
    if start is None:
        start = left_canonical(rng.normal(size=(sites, 4, 2, 4)))
    if start.sites != sites:
        raise ValueError(f"start has {start.sites} sites but the MPO has {sites}")
    used = min(max(start.bond_dimensions), max_bond)
    given = np.asarray(start.tensors)[:, :used, :, :used]
    tensors = pad_bonds(given if np.iscomplexobj(mpo) else given.real, _padded_bond(used, max_bond)).astype(mpo.dtype)
    tensors += 1e-3 * rng.normal(size=tensors.shape)
    tensors[0, 1:] = tensors[-1, :, :, 1:] = 0
    return tensors


def _symmetric_start(rng: np.random.Generator, sites: int, flip: np.ndarray, sector: int) -> FiniteMPS:
    """A random product state plus or minus its flipped copy.

    Two-site updates cannot flip a whole chain, so the parity term keeps a symmetric state but cannot always make one.
    """
    spins = rng.normal(size=(sites, 2))
    tensors = np.zeros((sites, 2, 2, 2), flip.dtype)
    tensors[:, 0, :, 0], tensors[:, 1, :, 1] = spins, spins @ flip.T
    tensors[0, 0] += sector * tensors[0, 1]
    tensors[-1, :, :, 0] += tensors[-1, :, :, 1]
    return left_canonical(tensors)
