"""Two-site DMRG for any MPO, and ground states of chains with the paper's Z2 parity term.

Sweeps change two sites at a time, so they can settle in the wrong order, or in the wrong sector of a conserved charge.
Every search therefore runs from two unrelated starts, and from more if those disagree.
"""

from collections.abc import Iterable, Sequence

import equinox as eqx
import numpy as np
from jaxtyping import ArrayLike, Inexact, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.progress import Tick
from tndisc._common.tracing import host_generator, require_x64

from ._chain import Chain
from ._mpo import finite_mpo, stack_mpo
from ._mps import FiniteMPS
from ._relax import ROUNDING, Limits, Relaxed, agree, compress, relax, shaken
from ._starts import lowest_product, product_state

# Noise on the tensors of a start: enough to fill its spare bond states, or to throw it out of a local minimum.
_NUDGE, _KICK = 1e-3, 3e-2
# A product state's spins are turned by about this angle, so that it has weight in every sector.
_TILT = 0.1
_MOST_STARTS = 6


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
    if start is not None and start.sites != len(stacked):
        raise ValueError(f"start has {start.sites} sites but the MPO has {len(stacked)}")
    return _solve(stacked, stacked, host_generator(key), start, _limits(max_bond, truncation, tolerance, max_sweeps))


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
    rng, limits = host_generator(key), _limits(max_bond, truncation, tolerance, max_sweeps)
    results = []
    latest: dict[tuple[str | None, int], FiniteMPS] = {}
    for chain in chains:
        candidates = []
        for sector in (0,) if chain.parity is None else (1, -1) if chain.sector is None else (chain.sector,):
            # One term can move a state to the other sector, so the field must outweigh the terms on a site.
            field = sector * 2 * (float(np.abs(chain.coefficients).sum()) or 1.0) * chain.reach
            mpo, plain = (finite_mpo(chain, sites, parity_field=f if sector else None) for f in (field, 0.0))
            result = _solve(mpo, plain, rng, latest.get((chain.parity, sector)), limits, chain.flip, sector)
            latest[chain.parity, sector] = result.state
            candidates.append(result)
        # Sectors that tie, as in an ordered phase, go to the even one.
        lowest = min(result.energy for result in candidates)
        results.append(next(r for r in candidates if r.energy <= lowest + max(truncation, 1e-12) * abs(lowest)))
        if progress is not None:
            progress()
    return results


def _limits(max_bond: int, truncation: float, tolerance: float | None, max_sweeps: int) -> Limits:
    require_x64()
    require_count("max_bond", max_bond, 2)
    require_count("max_sweeps", max_sweeps, 1)
    if not 0 <= truncation < 0.5:
        raise ValueError(f"truncation is a discarded weight from 0 to below 0.5, such as 1e-6, not {truncation!r}")
    return Limits(max_bond, truncation, max(truncation / 100, ROUNDING) if tolerance is None else tolerance, max_sweeps)


def _solve(
    mpo: np.ndarray,
    measured: np.ndarray,
    rng: np.random.Generator,
    start: FiniteMPS | None,
    limits: Limits,
    flip: np.ndarray | None = None,
    sector: int = 0,
) -> DMRGResult:
    """The lowest state that several starts lead to, with its energy under `measured`, an MPO of the same shape."""
    tried: list[Relaxed] = []

    def attempt(tensors: ArrayLike, noise: float = _NUDGE) -> None:
        known = min((found.energy for found in tried if found.converged), default=np.inf)
        tried.append(relax(mpo, shaken(rng, np.asarray(tensors), noise, mpo, limits), limits, known))

    def tilted(spins: np.ndarray | float, tilt: float) -> ArrayLike:
        return product_state(spins + tilt * rng.normal(size=(len(mpo), 2)), flip, sector)

    attempt(tilted(0.0, 1.0) if start is None else start.tensors)
    attempt(tilted(lowest_product(measured), _TILT))
    while True:
        lowest = min(found.energy for found in tried)
        if not np.isfinite(lowest):
            raise ValueError("DMRG found no state of finite energy: rescale the Hamiltonian's coefficients")
        agreeing = [found for found in tried if agree(mpo, found.energy, lowest, limits)]
        best = next((found for found in agreeing if found.converged), agreeing[0])
        if len(agreeing) > 1 or len(tried) == _MOST_STARTS or not best.converged:
            break
        if len(tried) % 2:
            attempt(tilted(0.0, 1.0))
        else:
            attempt(best.tensors, _KICK)
    state, energy, discarded = compress(best, measured, limits.truncation)
    return DMRGResult(state, energy, best.residual, best.converged, discarded)
