"""Hamiltonians by name or from a TOML file, and the shots and states that they give."""

import functools
import math
import os
import tomllib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import jax
import numpy as np

from tndisc import imps, tn_core
from tndisc import shots as shot_tables
from tndisc._common.convergence import ConvergenceWarning, shortfall
from tndisc._common.progress import Progress, silent, ticker
from tndisc.manifold import require_x64
from tndisc.shots import Shots
from tndisc.tn_core import Chain, Window

Hamiltonian = str | os.PathLike[str] | Callable[..., Chain]
_MAX_SITES, _MAX_OUTCOMES = 1000, 10**9
_SAMPLED_AT_ONCE = 2**18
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


def measure(
    state: Window,
    bases: Sequence[str],
    shots: int,
    *,
    seed: int | Sequence[int] = 0,
    label: str | None = None,
    param: float | None = None,
) -> Shots:
    """`shots` shots of a window in each basis: `z`, one letter a site (`zxyyxz`), or `random`."""
    if isinstance(bases, str) or not bases:
        raise ValueError(f"bases must be a list with at least one basis, such as ['z', 'x']; got {bases!r}")
    if not 1 <= shots <= _MAX_OUTCOMES // (state.length * len(bases)):
        raise ValueError(
            f"the number of shots must be at least 1, with at most {_MAX_OUTCOMES:.0e} outcomes; got {shots}"
        )
    fixed = [None if text.lower() == "random" else shot_tables.parse_bases(text, state.length) for text in bases]
    rng, tables = np.random.default_rng(seed), []
    for basis in fixed:
        for first in range(0, shots, _SAMPLED_AT_ONCE):
            count = min(_SAMPLED_AT_ONCE, shots - first)
            codes = rng.integers(3, size=(count, state.length)) if basis is None else basis
            bits = tn_core.sample(jax.random.key(rng.integers(2**63)), state, codes, count)
            tables.append(shot_tables.distinct(shot_tables.from_arrays(bits, codes, label=label, param=param)))
    return shot_tables.distinct(shot_tables.concatenate(tables))


def varying(points: Sequence[Mapping[str, float]]) -> str | None:
    """The one parameter that differs between the points; the first, if none does; `None` if several do."""
    names = list(dict.fromkeys(name for point in points for name in point))
    differing = [name for name in names if len({point.get(name) for point in points}) > 1]
    return None if len(differing) > 1 else next(iter(differing or names), None)


def sample(
    hamiltonian: Hamiltonian,
    points: Mapping[str, float] | Sequence[Mapping[str, float]],
    *,
    bases: Sequence[str] = ("z", "x"),
    shots: int = 1000,
    labels: str | Sequence[str] | None = None,
    sites: int | None = None,
    window: int = 6,
    seed: int = 0,
    progress: Progress = silent,
) -> Shots:
    """Simulated shots of the centre of a chain's DMRG ground state, at one or more points such as `{"h": 0.7}`.

    A state that did not converge gives a `ConvergenceWarning`.

    Args:
        shots: For each point and each basis.
        labels: One for all points, or one for each.
        sites: The length of the chain; see `ground_windows`.
        seed: Points differ in their random numbers, even across calls with one seed.
    """
    points = [points] if isinstance(points, Mapping) else list(points)
    names = [labels] * len(points) if labels is None or isinstance(labels, str) else list(labels)
    if not points or len(names) != len(points):
        raise ValueError(
            f"expected one or more points, with one label or a label each; got {len(points)} and {len(names)}"
        )
    family = chain_family(hamiltonian)
    states = ground_windows([family(**point) for point in points], window, sites=sites, progress=progress)
    return measure_points(states, points, names, bases, shots, seed, progress)


def measure_points(
    states: Sequence[Window],
    points: Sequence[Mapping[str, float]],
    names: Sequence[str | None],
    bases: Sequence[str],
    shots: int,
    seed: int,
    progress: Progress = silent,
) -> Shots:
    """The second half of `sample`, for ground states that are solved already."""
    swept, tick, tables = varying(points), ticker(progress, "sampling", len(points)), []
    for index, (point, state, label) in enumerate(zip(points, states, names, strict=True)):
        entropy = [seed, index, *np.array(list(point.values()), float).view(np.uint64).tolist()]
        tables.append(measure(state, bases, shots, seed=entropy, label=label, param=point.get(swept or "")))
        tick()
    return shot_tables.concatenate(tables)
