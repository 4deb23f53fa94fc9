"""A family, a fault, a grid and a seed make one scan."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tndisc import shots as shot_tables

Rng = np.random.Generator
GRIDS = ("regular", "uneven", "fine", "finest")
_FINE_VALUES = {"fine": 100, "finest": 300}


@dataclass(frozen=True)
class Sampler:
    """`draw(value, basis, count, rng)` gives the outcomes of `count` shots. `costly` ones are kept on disk."""

    draw: Callable[[float, str, int, Rng], np.ndarray]
    shape: tuple[int, int]
    levels: int = 2
    costly: bool = False


@dataclass(frozen=True)
class Family:
    """A system with one parameter, and how an experimenter would scan it.

    Attributes:
        critical: The one transition of the infinite system within `span`, or None.
        peak: Whether the Fisher information has a maximum inside `span`.
        values: The number of values on the regular grid.
    """

    name: str
    sampler: Sampler
    span: tuple[float, float]
    critical: float | None = None
    peak: bool = True
    bases: str = "z"
    values: int = 17

    @property
    def step(self) -> float:
        return (self.span[1] - self.span[0]) / (self.values - 1)

    @property
    def grids(self) -> tuple[str, ...]:
        """The grids that are cheap enough to draw."""
        return tuple(grid for grid in GRIDS if not (self.sampler.costly and grid in _FINE_VALUES))


@dataclass(frozen=True)
class Fault:
    """What a laboratory does to a scan.

    Attributes:
        detector: From true outcomes [values, bases, shots, rows, columns] and their levels, those that are read.
        control: From the shape (values, bases), how far each run is from its recorded value, in steps.
        kept: From that shape, the share of each run's shots that is recorded.
        declared: The readout error that the experimenter would declare, for two levels.
        abrupt: It changes the shots at one value, so it puts a peak in the information of any family.
    """

    name: str
    detector: Callable[[np.ndarray, int, Rng], np.ndarray] = lambda bits, levels, rng: bits
    control: Callable[[tuple[int, int], Rng], np.ndarray] = lambda shape, rng: np.zeros(shape)
    kept: Callable[[tuple[int, int], Rng], np.ndarray] = lambda shape, rng: np.ones(shape)
    declared: tuple[float, float] | None = None
    abrupt: bool = False


CLEAN = Fault("clean")


class Scan(NamedTuple):
    """Shots, the readout error to declare, and the step by which to judge where a transition is put.

    That is the regular grid's step, or the gap in which the transition lies if that is wider.
    """

    shots: shot_tables.Shots
    readout_error: tuple[float, float] | None
    step: float


def scan(family: Family, fault: Fault, grid: str, seed: int, *, bases: str | None = None, count: int = 1000) -> Scan:
    """`count` shots in each basis at each value. The faults of one seed act on the same clean shots."""
    values, bases, sampler = _values(family, grid, seed), bases or family.bases, family.sampler
    rng, runs = _rng(family.name, fault.name, seed), (len(values), len(bases))
    reached = values[:, None] + fault.control(runs, rng) * np.median(np.diff(values))
    bits = np.empty((*runs, count, *sampler.shape), np.uint8)
    for (at, basis), value in np.ndenumerate(reached.round(6)):
        drawn = sampler.draw(float(value), bases[basis], count, _rng(family.name, value, bases[basis], seed))
        bits[at, basis] = drawn.reshape(count, *sampler.shape)
    bits = fault.detector(bits, sampler.levels, rng)
    shots = shot_tables.concatenate(
        shot_tables.from_arrays(
            bits[at, basis, : round(share * count)], bases[basis], param=values[at], levels=sampler.levels
        )
        for (at, basis), share in np.ndenumerate(fault.kept(runs, rng))
    )
    gap = 0 if family.critical is None else np.diff(values)[np.searchsorted(values, family.critical) - 1]
    return Scan(shots, fault.declared if sampler.levels == 2 else None, float(max(family.step, gap)))


def deal(faults: Sequence[Fault], each: int, turn: int, grids: int = 1) -> list[Fault]:
    """`CLEAN` and `each` of the other faults, which successive turns take in rotation.

    The rotation slips by one after every whole cycle, so that no fault is tied to one of `grids` that also take turns.
    """
    others = [fault for fault in faults if fault is not CLEAN]
    if each >= len(others):
        return [CLEAN, *others]
    first = turn * each + turn // (len(others) * grids)
    return [CLEAN, *(others[(first + k) % len(others)] for k in range(each))]


def by_name(*entries: Family | Fault) -> dict:
    return {entry.name: entry for entry in entries}


def _values(family: Family, grid: str, seed: int) -> np.ndarray:
    """Four seeds in turn shift the grid by a quarter of a step, so that a transition is not always on a value."""
    if grid not in family.grids:
        raise ValueError(f"the grids of {family.name} are {', '.join(family.grids)}, not {grid}")
    count = _FINE_VALUES.get(grid, family.values)
    gaps = 2 ** _rng(family.name, seed).uniform(-1, 1, count - 1) if grid == "uneven" else np.ones(count - 1)
    places = np.r_[0, gaps.cumsum() / gaps.sum()] + seed % 4 / 4 / (count - 1)
    return (family.span[0] + places * (family.span[1] - family.span[0])).round(6)


def _rng(*keys: object) -> Rng:
    return np.random.default_rng([zlib.crc32(str(key).encode()) for key in keys])
