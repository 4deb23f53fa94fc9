"""A rectangle of sites, and the index arrays that cut it."""

import re
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from jaxtyping import Int


@dataclass(frozen=True)
class Lattice:
    """A rectangle of sites, numbered row after row. A chain has one row, and a ladder two.

    Attributes:
        diagonal: For a triangular lattice stored as a sheared square: 1 if the site one row down and one column to
            the right is a neighbour too, and -1 if the one to the left is. 0 for a square lattice.

    >>> Lattice(2, 3).patches(Lattice(2, 2))
    array([[0, 1, 3, 4],
           [1, 2, 4, 5]])
    """

    rows: int
    columns: int
    diagonal: int = 0

    def __post_init__(self) -> None:
        if self.rows < 1 or self.columns < 1:
            raise ValueError(f"a lattice needs at least one row and one column, not {self.rows}x{self.columns}")
        if self.diagonal not in (-1, 0, 1):
            raise ValueError(f"a lattice's diagonal must be -1, 0 or 1, not {self.diagonal}")

    @classmethod
    def parse(cls, text: str) -> Self:
        """The lattice that `16x16` names. A single number is a chain."""
        if not (found := re.fullmatch(r"\s*(?:(\d+)\s*[xX×]\s*)?(\d+)\s*", text)):
            raise ValueError(f"expected rows x columns, such as 16x16, or a number of sites, not {text!r}")
        return cls(int(found[1] or 1), int(found[2]))

    def __str__(self) -> str:
        return str(self.columns) if self.rows == 1 else f"{self.rows}x{self.columns}"

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def sites(self) -> int:
        return self.rows * self.columns

    @property
    def grid(self) -> Int[np.ndarray, "rows columns"]:
        """The number of the site at each place."""
        return np.arange(self.sites).reshape(self.shape)

    @property
    def snake(self) -> Int[np.ndarray, " sites"]:
        """A path through every site, back and forth along the shorter side, which keeps neighbours close on it."""
        lines = self.grid if self.columns <= self.rows else self.grid.T
        lines[1::2] = lines[1::2, ::-1]
        return lines.ravel()

    @property
    def point_group(self) -> Int[np.ndarray, "symmetries 2 2"]:
        """The rotations and reflections, the identity first. Each maps a step (down, right) to `step @ matrix`.

        A square lattice has 8 and a triangular one 12. A ladder or a chain has only those that keep its long axis.
        """
        steps = {(0, 1), (1, 0)} | ({(1, self.diagonal)} if self.diagonal else set())
        steps |= {(-down, -right) for down, right in steps}
        matrices = np.array(sorted(product(steps, repeat=2), key=lambda rows: (rows != ((1, 0), (0, 1)), rows)))
        kept = [{tuple(image) for image in np.array(list(steps)) @ matrix} == steps for matrix in matrices]
        if min(self.shape) <= 2 < max(self.shape):
            long = int(self.columns > self.rows)
            kept &= matrices[:, long, 1 - long] == 0
        return matrices[kept]

    def placements(self, places: Int[np.ndarray, "sites 2"]) -> Int[np.ndarray, "positions sites"]:
        """The sites at these rows and columns, moved together to every position where all are on the lattice.

        The places [[0, 0], [1, 0]] give every pair of sites of which one is just below the other.
        """
        places = places - np.min(places, axis=0)
        rows, columns = (self.shape - places.max(axis=0)).clip(0)
        return self.grid[:rows, :columns].reshape(-1, 1) + places @ [self.columns, 1]

    def patches(self, patch: "Lattice") -> Int[np.ndarray, "positions sites"]:
        """The sites of a smaller rectangle, row after row, at every position where it fits."""
        self._require_room(patch)
        return self.placements(np.argwhere(np.ones(patch.shape)))

    def tiles(
        self, patch: "Lattice", *, stride: int | None = None, offsets: int = 1
    ) -> Int[np.ndarray, "windows sites"]:
        """The sites of a smaller rectangle, row after row, laid side by side. Left-over sites are trimmed evenly.

        Args:
            stride: The step along a row, if it is not the patch's width.
            offsets: Lay them again at so many successive offsets along the rows. Where they have no room to move, the
                rows are shifted around as rings. That needs a whole number of periods: on any other length the ends
                pin an order to one sublattice, and the tiles stay where they are.
        """
        self._require_room(patch)
        if offsets < 1:
            raise ValueError(f"the period must be at least 1 site, not {offsets}")
        line = np.arange(self.columns)
        if self.columns - patch.columns >= offsets - 1:
            shifted = [line[offset : self.columns - offsets + 1 + offset] for offset in range(offsets)]
        else:
            shifted = [np.roll(line, offset) for offset in range(1 if self.columns % offsets else offsets)]
        rows = _stretches(np.arange(self.rows), patch.rows, patch.rows)
        columns = np.concatenate([_stretches(each, patch.columns, stride or patch.columns) for each in shifted])
        return self.grid[rows[:, None, :, None], columns[:, None, :]].reshape(-1, patch.sites)

    def _require_room(self, patch: "Lattice") -> None:
        if patch.rows > self.rows or patch.columns > self.columns:
            raise ValueError(f"a window of {patch} sites does not fit in shots of {self} sites")


def _stretches(line: Int[np.ndarray, " sites"], length: int, stride: int) -> Int[np.ndarray, "stretches length"]:
    """Stretches of a line, `stride` apart and centred on it. An odd site is left over on the right."""
    steps, left_over = divmod(len(line) - length, stride)
    return line[left_over // 2 + stride * np.arange(steps + 1)[:, None] + np.arange(length)]
