"""What every reader gives: blocks of rows."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from jaxtyping import Float, Int, Int8, Shaped, UInt8

from tndisc.lattice import Lattice

from .._cells import EMPTY


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a file, with only what the file itself says.

    Attributes:
        outcomes: A level, -1, MISSING or EMPTY, as written.
        params: A column for each parameter, by name. One that has no name is "param".
        values: "bits" or "spins", where the format fixes the meaning of a 1.
        order: The file's rows as indices into this block's, where equal lines were parsed only once.
        mirrored: Site 0 is the last column, of the outcomes and of the bases.
    """

    outcomes: Int8[np.ndarray, "rows sites"]
    bases: UInt8[np.ndarray, "rows sites"] | None = None
    counts: Int[np.ndarray, " rows"] | None = None
    labels: Shaped[np.ndarray, " rows"] | None = None
    params: Mapping[str, Float[np.ndarray, " rows"]] = field(default_factory=dict)
    values: str | None = None
    order: Int[np.ndarray, " lines"] | None = None
    dropped: int = 0
    notes: list[str] = field(default_factory=list)
    mirrored: bool = False
    lattice: Lattice | None = None
    levels: int = 2

    def __len__(self) -> int:
        return len(self.outcomes if self.order is None else self.order)

    def noting(self, notes: list[str]) -> "Block":
        return replace(self, notes=[*notes, *self.notes])

    def at(self, point: Mapping[str, float]) -> "Block":
        """With the same params for all rows."""
        return replace(self, params={name: np.full(len(self.outcomes), value) for name, value in point.items()})

    def with_column(self, role: str, values: Shaped[np.ndarray, " rows"], name: str = "param") -> "Block":
        """With a column of counts, labels or params; or with the rows that a mask rules out marked as EMPTY."""
        if role == "param":
            return replace(self, params={**self.params, name: values})
        if role in ("keep", "drop"):
            return replace(self, outcomes=np.where(values[:, None] == (role == "keep"), self.outcomes, np.int8(EMPTY)))
        return replace(self, counts=values) if role == "count" else replace(self, labels=values)

    def in_file_order(self) -> "Block":
        if self.order is None:
            return self
        columns = {name: getattr(self, name) for name in ("outcomes", "bases", "counts", "labels")}
        columns = {name: column[self.order] for name, column in columns.items() if column is not None}
        return replace(self, order=None, params={name: p[self.order] for name, p in self.params.items()}, **columns)


def with_bases(blocks: Iterable[Block], bases: UInt8[np.ndarray, "lines letters"], transposed: bool) -> Iterator[Block]:
    """Give the blocks the bases of a second file: row for row, one letter a shot, or one row for all."""
    blocks = [block.in_file_order() for block in blocks]
    if not blocks:
        return
    shape = sum(map(len, blocks)), blocks[0].outcomes.shape[1]
    for candidate in (bases.T, bases) if transposed else (bases, bases.T):
        if all(have in (1, need) for have, need in zip(candidate.shape, shape, strict=True)):
            break
    else:
        raise ValueError(
            f"it has {shape[0]:,} rows of {shape[1]} sites, but the bases file has {len(bases):,} rows of "
            f"{bases.shape[1]} letters; they must match row for row"
        )
    start = 0
    for block in blocks:
        part = np.broadcast_to(candidate, shape)[start : start + len(block)]
        if block.bases is not None and (block.bases != part).any():
            raise ValueError("it states other bases than the bases file does; leave bases_path out")
        yield replace(block, bases=part)
        start += len(block)
