"""Simulated shots of a window, of a Hamiltonian's ground states, or of saved states."""

import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from tndisc import shots as shot_tables
from tndisc import tn_core
from tndisc._common.progress import Progress, silent, ticker
from tndisc.shots import Shots
from tndisc.tn_core import Window

from .._sources.hamiltonians import Hamiltonian, chain_family, ground_windows
from .._sources.saved import SavedStates

_MAX_OUTCOMES = 10**9
_SAMPLED_AT_ONCE = 2**18


def measure(
    state: Window,
    bases: Sequence[str],
    shots: int,
    *,
    seed: int | Sequence[int] = 0,
    label: str | None = None,
    param: float | Mapping[str, float] | None = None,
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


def _recorded(points: Sequence[Mapping[str, float]]) -> list[float | Mapping[str, float] | None]:
    """The param of each point's shots: the parameters that differ between the points, by name, or else the first."""
    names = list(dict.fromkeys(name for point in points for name in point))
    differing = [name for name in names if len({point.get(name) for point in points}) > 1]
    if differing:
        return [{name: point.get(name, np.nan) for name in differing} for point in points]
    return [point.get(next(iter(names), "")) for point in points]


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

    The shots record the parameters that differ between the points. A state that did not converge gives a
    `ConvergenceWarning`.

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


def sample_sizes(
    hamiltonian: Hamiltonian,
    points: Mapping[str, float] | Sequence[Mapping[str, float]],
    sizes: Sequence[int],
    *,
    seed: int = 0,
    **options: Any,
) -> tuple[Shots, ...]:
    """Shots of whole open chains of several lengths, shortest first, for `discover`. The options are `sample`'s."""
    seeds = {size: int(np.random.default_rng([seed, size]).integers(2**63)) for size in sorted(sizes)}
    return tuple(
        sample(hamiltonian, points, sites=size, window=size, seed=own, **options) for size, own in seeds.items()
    )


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
    params, tick, tables = _recorded(points), ticker(progress, "sampling", len(points)), []
    for index, (point, state, label) in enumerate(zip(points, states, names, strict=True)):
        entropy = [seed, index, *np.array(list(point.values()), float).view(np.uint64).tolist()]
        tables.append(measure(state, bases, shots, seed=entropy, label=label, param=params[index]))
        tick()
    return shot_tables.concatenate(tables)


def sample_saved(
    saved: SavedStates,
    *,
    bases: Sequence[str] = ("z", "x"),
    shots: int = 1000,
    window: int = 6,
    seed: int = 0,
    progress: Progress = silent,
) -> Shots:
    """Simulated shots of the centre of each saved state, with its label and its param.

    Args:
        shots: For each state and each basis.
        seed: Files of different names differ in their random numbers, even across calls with one seed.
    """
    tick, tables = ticker(progress, "sampling", len(saved.states)), []
    for index, state in enumerate(saved.windows(window)):
        entropy = [seed, index, zlib.crc32(os.fsencode(Path(saved.names[index]).name))]
        tables.append(measure(state, bases, shots, seed=entropy, label=saved.labels[index], param=saved.params[index]))
        tick()
    return shot_tables.concatenate(tables)
