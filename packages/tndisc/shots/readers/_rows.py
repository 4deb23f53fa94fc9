"""Collecting a file's rows: in order, or with equal ones merged where there are many and their order tells nothing."""

from collections.abc import Callable
from dataclasses import replace

from .._correlation import correlated_groups
from .._limits import MAX_CELLS, MAX_ORDERED_ROWS, MERGE_ABOVE_ROWS
from .._operations import concatenate, distinct
from .._table import Shots

_SAMPLE_ROWS = 10_000  # of each chunk that comes after the order was given up
_LATE_CORRELATION = (
    "successive shots are correlated late in it, where its rows were already being merged; to keep their order, set "
    "merge = false in a manifest."
)


class Rows:
    """Collects the parts of a table. `merge` is the option of that name; None leaves the choice to the data."""

    def __init__(self, merge: bool | None) -> None:
        self.merging = bool(merge)
        self._undecided = self._watching = merge is None
        self._was_sorted = False
        self._parts: list[Shots] = []
        self._rows = self._cells = 0

    def add(self, part: Shots, lines: int, *, was_sorted: bool) -> None:
        """Add what was kept of so many `lines`, in order. `was_sorted` is of the rows before sites were cut off."""
        self._was_sorted |= was_sorted
        self._rows += lines
        self._keep(part)
        if self._rows > MAX_ORDERED_ROWS or (self._rows > MERGE_ABOVE_ROWS and self._cells > MAX_CELLS // 10):
            self._decide()
            if self.merging:
                self._parts = [distinct(concatenate(self._parts))]
                self._cells = self._parts[0].bits.size

    def add_unordered(self, part: Shots, first_rows: Callable[[int], Shots]) -> None:
        if self._watching and correlated_groups(first_rows(_SAMPLE_ROWS)):
            part, self._watching = replace(part, notes=(*part.notes, _LATE_CORRELATION)), False
        self._keep(distinct(part))

    def joined(self) -> Shots:
        """All rows. If `merging` is then true, the caller is to merge them."""
        if not self._parts:
            raise ValueError("it holds no shots")
        self._decide()
        return concatenate(self._parts)

    def _keep(self, part: Shots) -> None:
        self._parts.append(part)
        self._cells += part.bits.size
        if self._cells > MAX_CELLS:
            raise ValueError(f"it holds more than the limit of {MAX_CELLS:,} outcomes in distinct rows")

    def _decide(self) -> None:
        if self._undecided and (self._rows > MERGE_ABOVE_ROWS or self._was_sorted):
            table = concatenate(self._parts)
            # What is left of a sorted order after a cut can pass for a drift. Merging sorts the rows again.
            self.merging = self._was_sorted if correlated_groups(table) else self._rows > MERGE_ABOVE_ROWS
            self._watching = not self._was_sorted
            self._parts = [table]
        self._undecided = False
