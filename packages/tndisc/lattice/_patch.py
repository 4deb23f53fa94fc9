"""A window on a lattice: which sites it reads, in which order, and where it is laid."""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np
from jaxtyping import Int

from ._lattice import Lattice

Symmetries = Literal["all", "shifts", "none"]

_PLACEMENTS = 64  # so many windows of a shot meet every orientation on each of a few sublattices
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples spread evenly, and keep step with no period


@dataclass(frozen=True)
class Patch:
    """A rectangle of sites that is read along a path, so that a circuit meets it as a chain.

    Attributes:
        shape: The rectangle.
        path: Its sites in the order in which they are read; by default `shape.snake`.
        symmetries: Where it is laid. `none`: side by side. `shifts`: at any position, and so on every sublattice.
            `all`: at any position, and turned and mirrored in every way that the lattice can be.
        offsets: With no symmetries, lay it side by side at so many successive offsets along the rows.

    >>> Patch(Lattice(2, 2)).index(Lattice(2, 4))
    array([[0, 1, 5, 4],
           [2, 3, 7, 6]])
    """

    shape: Lattice
    path: tuple[int, ...] = ()
    symmetries: Symmetries = "none"
    offsets: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", tuple(map(int, self.path if len(self.path) else self.shape.snake)))
        if len(self.path) != self.sites or sorted(self.path) != list(range(self.sites)):
            raise ValueError(f"a path must visit each of the {self.sites} sites of its patch once, unlike {self.path}")
        if self.symmetries not in get_args(Symmetries):
            raise ValueError(f"unknown symmetries {self.symmetries!r}: choose from {', '.join(get_args(Symmetries))}")

    @classmethod
    def of(cls, window: int | Self, offsets: int = 1) -> Self:
        """A line of so many sites, at so many offsets. A patch stays as it is."""
        return window if isinstance(window, cls) else cls(Lattice(1, window), offsets=offsets)  # type: ignore[arg-type]

    @property
    def sites(self) -> int:
        return self.shape.sites

    @property
    def places(self) -> Int[np.ndarray, "sites 2"]:
        """The row and the column of each site along the path."""
        return np.column_stack(np.divmod(self.path, self.shape.columns))

    @property
    def side_by_side(self) -> Self:
        """The same patch with no symmetries and no offsets, which reads a shot as it was measured."""
        return replace(self, symmetries="none", offsets=1)

    def index(self, lattice: Lattice, *, placements: int = _PLACEMENTS) -> Int[np.ndarray, "windows sites"]:
        """The sites of each window along the path. With symmetries, an even sample of all the ways to lay it.

        The sample has `placements` windows, or twice as many as would fit side by side if that is more. So the
        windows of a large lattice take memory in proportion to its sites.
        """
        if self.symmetries == "none":
            return lattice.tiles(self.shape, offsets=self.offsets)[:, self.path]
        wanted = max(placements, 2 * len(lattice.tiles(self.shape)))
        maps = lattice.point_group if self.symmetries == "all" else lattice.point_group[:1]
        images = [found for matrix in maps if len(found := lattice.placements(self.places @ matrix))]
        count = min(-(-wanted // len(images)), max(map(len, images)))
        turns = np.arange(count * len(images)).reshape(len(images), count) * _GOLDEN_RATIO % 1
        return np.concatenate(
            [
                found if len(found) == count else found[(len(found) * turn).astype(int)]
                for found, turn in zip(images, turns, strict=True)
            ]
        )
