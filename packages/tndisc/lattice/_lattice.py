"""A rectangle of sites, and the index arrays that cut it."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Int
from numpy.lib.stride_tricks import sliding_window_view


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

    def patches(self, patch: "Lattice") -> Int[np.ndarray, "positions sites"]:
        """The sites of a smaller rectangle, row after row, at every position where it fits."""
        if patch.rows > self.rows or patch.columns > self.columns:
            raise ValueError(f"a window of {patch} sites does not fit in shots of {self} sites")
        return sliding_window_view(self.grid, patch.shape).reshape(-1, patch.sites)
