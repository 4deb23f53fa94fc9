"""Hamiltonians by name or from a TOML file, and the shots and states that they give."""

import functools
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import jax
import numpy as np

from tndisc import imps, tn_core
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, silent, ticker
from tndisc.discriminator import stack_windows
from tndisc.manifold import require_x64
from tndisc.shots import Shots
from tndisc.tn_core import Chain, Window

Hamiltonian = str | os.PathLike[str] | Callable[..., Chain]
_MAX_SITES, _MAX_OUTCOMES = 1000, 10**9
_SAMPLED_AT_ONCE = 2**18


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


def _breaks_translations(chain: Chain) -> bool:
    """Whether the ends of an open chain can pin an order of several sites, with no parity term to undo it."""
    return chain.cell > 1 and chain.parity is None


def _central_window(state: tn_core.FiniteMPS, chain: Chain, length: int) -> Window:
    """The centre; or, for a pinned order, an equal mixture over its offsets, as the bulk of a long chain would be."""
    if not _breaks_translations(chain) or state.sites - length < chain.cell:
        return tn_core.window(state, length)
    first = (state.sites - length - chain.cell + 1) // 2
    shifted = stack_windows([tn_core.window(state, length, first + shift) for shift in range(chain.cell)])
    bond, each = chain.cell * shifted.boundary.shape[-1], np.eye(chain.cell)
    tensors = np.einsum("cd,cnaib->ncaidb", each, shifted.tensors).reshape(length, bond, 2, bond)
    return Window(tensors, np.einsum("cd,cab->cadb", each, shifted.boundary).reshape(bond, bond) / chain.cell)


def ground_windows(
    chains: Iterable[Chain],
    window: int,
    *,
    sites: int | None = None,
    infinite_chi: int | None = None,
    progress: Progress = silent,
) -> list[Window]:
    """The central window of each chain's ground state, with its symmetries unbroken.

    Args:
        sites: The length of the open chain that DMRG solves. By default 32, or more for a long window, and one more
            where that fits an ordered pattern, such as the Rydberg chain's, between the ends.
        infinite_chi: Solve the infinite chain instead, at this bond dimension.
    """
    require_x64()
    chains, key = list(chains), jax.random.key(0)
    if sites is None:
        sites = max(32, window + 16)
        if pinned := [chain.cell for chain in chains if _breaks_translations(chain)]:
            sites += (1 - sites) % pinned[0]
    if not 1 <= window <= sites <= _MAX_SITES:
        raise ValueError(f"expected 1 ≤ window ≤ sites ≤ {_MAX_SITES}; got a window of {window} and {sites} sites")
    tick = ticker(progress, "ground states", len(chains))
    if infinite_chi is None:
        finite = tn_core.ground_states(chains, sites, key, progress=tick)
        return [_central_window(found.state, chain, window) for found, chain in zip(finite, chains, strict=True)]
    infinite = imps.ground_state_scan(chains, infinite_chi, key, progress=tick)
    states = (imps.symmetrize(found.state, chain) for found, chain in zip(infinite, chains, strict=True))
    return [imps.window(state, window) for state in states]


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
