"""Lines of text as a grid of word numbers, so that each distinct line and each distinct cell is parsed once."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import numpy as np
from jaxtyping import Int

from .._cells import is_blank, is_comment
from ._sniffing import Shape, split_cells

T = TypeVar("T")


@dataclass(frozen=True)
class Grid:
    """Cells as indices into `words`.

    Attributes:
        order: The lines of data as indices of rows, where equal lines share a row.
        where: Names the place of (row, column) in the file.
    """

    cells: Int[np.ndarray, "rows width"]
    words: list[str]
    order: Int[np.ndarray, " lines"] | None
    where: Callable[[int, int], str]
    notes: list[str]

    def samples(self, rows: int) -> list[list[str]]:
        return [[self.words[word] for word in column] for column in self.cells[:rows].T.tolist()]

    def parse(self, columns: list[int], parser: Callable[[str], T]) -> tuple[list[T], np.ndarray, Callable[[int], str]]:
        """The distinct values in `columns`, each cell's index into them, and a function that locates a value."""
        cells = self.cells[:, columns]
        used = np.zeros(len(self.words), bool)
        used[cells] = True
        words = np.flatnonzero(used).tolist()

        def locate(value: int) -> str:
            row, column = divmod(int((cells == words[value]).argmax()), len(columns))
            return self.where(row, columns[column])

        values: list[T] = []
        try:
            values.extend(parser(self.words[word]) for word in words)
        except ValueError as error:
            raise ValueError(f"{locate(len(values))}: {error}") from None
        return values, (np.cumsum(used, dtype=np.int32) - 1)[cells], locate


class Numbering(dict[str, int]):
    """Numbers each word when it is first looked up."""

    def __missing__(self, word: str) -> int:
        self[word] = len(self)
        return self[word]


def to_grid(lines: list[str], first_number: int, shape: Shape) -> Grid:
    """Leave out blank lines, comments and repeats of the header, and check that the rest are equally wide."""
    numbering, vocabulary = Numbering(), Numbering()
    order = np.fromiter(map(numbering.__getitem__, lines), np.int32, len(lines))
    unique = list(numbering)
    kept: list[int] = []
    notes: list[str] = []

    def line_number(index: int) -> int:
        return first_number + int((order == index).argmax())

    def rows() -> Iterator[list[str]]:
        for index, line in enumerate(unique):
            if not line[:1].isalnum() and (is_blank(line) or is_comment(line)):
                if not notes and is_comment(line) and _looks_like_a_row(line, shape):
                    notes.append(f"line {line_number(index)} looks like a shot but was skipped as a comment.")
                continue
            cells = split_cells(line, shape.delimiter)
            if len(cells) != shape.width:
                written = max(len(cells), line.count(shape.delimiter) + 1 if shape.delimiter else 0)
                if len(cells) > shape.width or written < shape.width:
                    raise ValueError(_ragged(line_number(index), line, len(cells), shape))
                cells += [""] * (shape.width - len(cells))
            if shape.names and cells[-1].strip() == shape.names[-1] and [c.strip() for c in cells] == shape.names:
                continue
            kept.append(index)
            yield cells

    cells = np.fromiter(map(vocabulary.__getitem__, chain.from_iterable(rows())), np.int32).reshape(-1, shape.width)
    row_of_line = np.full(len(unique), -1, np.int32)
    row_of_line[kept] = np.arange(len(kept))
    data_order = row_of_line[order]

    def where(row: int, column: int) -> str:
        if re.match(r"\W*(total|sum|mean|average)\b", unique[kept[row]], re.IGNORECASE):
            return f"line {line_number(kept[row])} (a row of totals? Then remove it)"
        return f"line {line_number(kept[row])}" + (f", column {column + 1}" if shape.width > 1 else "")

    return Grid(cells, [word.strip() for word in vocabulary], data_order[data_order >= 0], where, notes)


def _looks_like_a_row(line: str, shape: Shape) -> bool:
    cells = [cell.strip() for cell in line.split(shape.delimiter)]
    return len(cells) == shape.width > 1 and cells[-1] in ("0", "1", "-1")


def _ragged(number: int, line: str, found: int, shape: Shape) -> str:
    if line.count('"') % 2:
        return f"line {number} opens a quote that it does not close; a cell must not hold a line break"
    expected = "the header has" if shape.names else "the other rows have"
    return (
        f"line {number} has {found} cell{'s' * (found != 1)} where {expected} {shape.width}: {line.strip()[:60]!r}. "
        "The rows are ragged; repair or remove that line"
    )
