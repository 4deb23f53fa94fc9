"""Hamiltonians by name or from a TOML file, and their ground states."""

import functools
import math
import os
import tomllib
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import jax

from tndisc import imps, tn_core
from tndisc._common.convergence import ConvergenceWarning, shortfall
from tndisc._common.progress import Progress, silent, ticker
from tndisc.manifold import require_x64
from tndisc.tn_core import Chain, Window

Hamiltonian = str | os.PathLike[str] | Callable[..., Chain]
_MAX_SITES = 1000
# A hundred times the truncation that DMRG is asked for. Beyond it the error could show in a few thousand shots.
_MOST_DISCARDED = 1e-4


def chain_family(hamiltonian: Hamiltonian) -> Callable[..., Chain]:
    """The function from parameters to a chain, for a shipped chain's name, a TOML file, or such a function."""
    if callable(hamiltonian):
        return hamiltonian
    path = Path(hamiltonian)
    if path.suffix.lower() != ".toml":
        return functools.partial(tn_core.named_chain, str(hamiltonian))
    return functools.partial(tn_core.chain_from_spec, read_toml(path))


def read_toml(path: Path) -> dict:
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    data = path.read_bytes()
    try:
        return tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeError:
        raise ValueError(f"{path} is not Unicode text: save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None


def _pinned_period(chain: Chain) -> int:
    """The period of the order that the ends of an open chain are expected to pin, with no parity term to undo it."""
    return chain.cell if chain.parity is None else 1


def ground_windows(
    chains: Iterable[Chain],
    window: int,
    *,
    sites: int | None = None,
    infinite_chi: int | None = None,
    progress: Progress = silent,
) -> list[Window]:
    """The central window of each chain's ground state, with its symmetries unbroken.

    An order of several sites is mixed over its offsets. A state that did not converge gives a `ConvergenceWarning`.

    Args:
        sites: The length of the open chain that DMRG solves. By default 32, or more for a long window, and one more
            where that fits an ordered pattern, such as the Rydberg chain's, between the ends.
        infinite_chi: Solve the infinite chain instead, at this bond dimension.
    """
    windows, problems = solve_windows(list(chains), window, sites, infinite_chi, progress)
    for problem in problems:
        warnings.warn(problem, ConvergenceWarning, stacklevel=2)
    return windows


def solve_windows(
    chains: Sequence[Chain], window: int, sites: int | None, infinite_chi: int | None, progress: Progress
) -> tuple[list[Window], list[str]]:
    """`ground_windows`, with its warnings as sentences."""
    require_x64()
    if sites is None:
        sites = max(32, window + 16)
        sites += (1 - sites) % math.lcm(*map(_pinned_period, chains))
    if not 1 <= window <= sites <= _MAX_SITES:
        raise ValueError(f"expected 1 ≤ window ≤ sites ≤ {_MAX_SITES}; got a window of {window} and {sites} sites")
    key, tick = jax.random.key(0), ticker(progress, "ground states", len(chains))
    if infinite_chi is not None:
        infinite = list(zip(chains, imps.ground_state_scan(chains, infinite_chi, key, progress=tick), strict=True))
        unsettled = [f"H = {chain.formula}" for chain, found in infinite if not found.converged]
        windows = [imps.bulk_window(found.state, window, chain) for chain, found in infinite]
        return windows, shortfall("The infinite ground state did not converge", unsettled)
    finite = list(zip(chains, tn_core.ground_states(chains, sites, key, progress=tick), strict=True))
    unsettled = [f"H = {chain.formula}" for chain, found in finite if not found.converged]
    cramped = [f"H = {chain.formula}" for chain, found in finite if found.discarded > _MOST_DISCARDED]
    windows = [tn_core.bulk_window(found.state, window, period=_pinned_period(chain)) for chain, found in finite]
    return windows, [
        *shortfall("DMRG did not converge", unsettled),
        *shortfall("The ground state is too entangled for DMRG's largest bond dimension", cramped),
    ]
