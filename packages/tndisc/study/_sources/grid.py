"""The entangled inputs of a phase diagram: infinite ground states over two parameters."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tndisc._common.progress import Progress, silent, ticker
from tndisc._common.threads import map_on_cores

from .hamiltonians import Hamiltonian, chain_family
from .sweep import Sweep

MAX_POINTS = 10_000


class Grid:
    """A Hamiltonian over two parameters. As with a `Sweep`, keep what `solved` returns to use it more than once.

    Args:
        ranges: The values of each of the two parameters, such as `{"h1": [0, 0.5, 1], "h2": [-1, 0, 1]}`. The first
            runs across the diagram, and the second upwards.
        fixed: The other parameters.
        input_chi: The bond dimension of the states.

    Attributes:
        names: The two parameters.
        axes: The values of each, in rising order.
        sweeps: For each value of the first parameter, the `Sweep` along the second.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        ranges: Mapping[str, Sequence[float] | np.ndarray],
        *,
        fixed: Mapping[str, float] | None = None,
        input_chi: int = 4,
        seed: int = 0,
        progress: Progress = silent,
    ) -> None:
        self.names, self.fixed, self.input_chi, self._progress = tuple(ranges), dict(fixed or {}), input_chi, progress
        self.axes = tuple(np.unique(np.asarray(values, float)).tolist() for values in ranges.values())
        self._check()
        (across, upwards), (columns, rows) = self.names, self.axes
        options: dict[str, Any] = {"input_chi": input_chi, "seed": seed}
        family = chain_family(hamiltonian)
        self.sweeps = tuple(Sweep(family, upwards, rows, fixed={**self.fixed, across: x}, **options) for x in columns)

    def solved(self) -> "Grid":
        """A copy whose sweeps hold their ground states."""
        if self.sweeps[0].states:
            return self
        tick = ticker(self._progress, f"columns of infinite ground states, χ = {self.input_chi}", len(self.sweeps))
        solved = copy.copy(self)
        solved.sweeps = tuple(map_on_cores(Sweep.solved, self.sweeps, tick))
        return solved

    def _check(self) -> None:
        if len(self.names) != 2:
            raise ValueError(f"a phase diagram takes ranges of two parameters, not of {len(self.names)}")
        for name, values in zip(self.names, self.axes, strict=True):
            if len(values) < 2 or not np.isfinite(values).all():
                raise ValueError(f"a phase diagram needs two or more different, finite values of {name}")
            if name in self.fixed:
                raise ValueError(f"the parameter {name} has a range, so it cannot also be fixed")
        if (points := len(self.axes[0]) * len(self.axes[1])) > MAX_POINTS:
            raise ValueError(f"a phase diagram has at most {MAX_POINTS:,} points, not {points:,}")

    @property
    def points(self) -> list[dict[str, float]]:
        """The two parameters at each point, with the second changing fastest."""
        across, upwards = self.names
        return [{across: x, upwards: y} for x in self.axes[0] for y in self.axes[1]]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The `Sweep.warnings` of every column."""
        return tuple(self.by_column(sweep.warnings for sweep in self.solved().sweeps))

    def by_column(self, sentences: Iterable[Iterable[str]]) -> list[str]:
        """Sentences about each of the `sweeps` as one list, each with its value of the first parameter."""
        columns = zip(self.axes[0], sentences, strict=True)
        return [f"For {self.names[0]} = {value:g}: {sentence}" for value, own in columns for sentence in own]


def with_bond_dimension(grid: Grid, chi: int) -> Grid:
    """The same grid at another bond dimension."""
    other = copy.copy(grid)
    other.input_chi, other.sweeps = chi, tuple(sweep.with_bond_dimension(chi) for sweep in grid.sweeps)
    return other
