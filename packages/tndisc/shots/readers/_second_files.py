"""A second file that holds the basis or the params of each shot."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from jaxtyping import Float, UInt8

from .. import _cells
from .._cells import is_blank, is_comment
from .._options import Options
from .._table import factorize
from ._arrays import as_array, basis_array
from ._block import Block
from ._columns import param_name
from ._files import first_bytes
from ._sniffing import delimiter_of, split_cells
from ._strings import basis_matrix
from ._text import TextFile
from .formats._numpy import FORMAT as NUMPY
from .formats._numpy import load_numpy


def read_bases(path: Path, options: Options) -> UInt8[np.ndarray, "rows letters"]:
    if NUMPY.recognises(path, first_bytes(path)):
        if isinstance(array := load_numpy(path), dict):
            raise ValueError("a bases file must be text or .npy")
        return basis_array(as_array(array), options)

    words: dict[str, str] = {}
    rows: list[str] = []
    for first_number, lines in TextFile(path, options.encoding).lines():
        for number, line in enumerate(lines, first_number):
            if line not in words:
                cells = [] if is_blank(line) or is_comment(line) else re.findall(r"[^\s,;|\"'\[\]()]+", line)
                if not rows and not _is_row(cells):
                    continue  # a title or a header; a row lost here shows when the rows are counted
                try:
                    words[line] = "".join(_cells.parse_basis_or_code(cell, options) for cell in cells)
                except ValueError as error:
                    raise ValueError(f"line {number}: {error}") from None
            if words[line]:
                rows.append(words[line])
    if not rows:
        raise ValueError("found no bases in it: each row must hold the letters x, y and z")
    if len(set(map(len, words.values())) - {0, 1}) > 1:
        raise ValueError("its rows are ragged: each must hold one letter a site")
    names, index = factorize(np.array(rows, dtype="S"))
    letters = [name.decode() for name in names.tolist()]
    return basis_matrix(letters, max(map(len, letters)), str)[index]


def _is_row(cells: list[str]) -> bool:
    letters = all(map(_cells.basis_letters, cells))
    return bool(cells) and (letters or all(_cells.number(cell) in range(4) for cell in cells))


def read_params(path: Path, options: Options) -> dict[str, Float[np.ndarray, " rows"]]:
    """A column for each parameter, by name: from .npy, .npz, or text that may have a header."""
    names: list[str] = []
    if NUMPY.recognises(path, first_bytes(path)):
        loaded = load_numpy(path)
        arrays = loaded if isinstance(loaded, dict) else {"param": loaded}
        if any(array.ndim not in (1, 2) or array.dtype.kind not in "iuf" for array in arrays.values()):
            raise ValueError("it must hold a list of numbers, or a column for each parameter")
        names = [name for name in arrays if not name.startswith("arr_")]
        rows = np.column_stack([array.astype(str) for array in arrays.values()]).tolist()
    else:
        names, rows = _text_rows(path, options)
    if len(set(map(len, rows))) != 1:
        raise ValueError("its rows are ragged" if rows else "it holds no numbers")
    parse = cache(_cells.parse_param)
    table = np.array([[parse(cell) for cell in row] for row in rows])
    table = table.T if len(table) == 1 and len(names) != table.shape[1] else table
    if len(names) != table.shape[1]:
        names = ["param"] if table.shape[1] == 1 else [f"column{index + 1}" for index in range(table.shape[1])]
    # A first column with no name numbers the rows, as pandas writes them.
    return {param_name(name): column for name, column in zip(names, table.T, strict=True) if name}


def _text_rows(path: Path, options: Options) -> tuple[list[str], list[list[str]]]:
    """The header, if there is one, and the rows of numbers. Any lines above the header are titles."""
    lines = [line for _, part in TextFile(path, options.encoding).lines() for line in part if not is_blank(line)]
    if not (data := [line for line in lines if not is_comment(line)]):
        raise ValueError("it holds no numbers")
    delimiter = delimiter_of(data[:200])
    if delimiter == "," and data[1:] and all(re.fullmatch(r"\s*[-+]?\d+(,\d+)?\s*", line) for line in data[1:]):
        if "," in data[0] and _cells.number(data[0]) is not None:
            raise ValueError("its commas may be decimal marks or may separate two params; add a header line")
        delimiter = "," if "," in data[0] and not data[0].strip().isdigit() else None
    rows = [[cell.strip() for cell in split_cells(line, delimiter)] for line in data]
    top = next((at for at, row in enumerate(rows) if any(map(_is_param, row))), len(rows))
    commented = re.findall(r"[^\s,;#%/]+", lines[0]) if is_comment(lines[0]) else []  # as numpy.savetxt writes it
    names = rows[top - 1] if top else commented if len(commented) == len(rows[0]) else []
    padding = [""] * len(names) * (delimiter is not None)  # for empty cells at a row's end
    return names, [row + padding[len(row) :] for row in rows[top:]]


def _is_param(cell: str) -> bool:
    return _cells.number(cell) is not None or _cells.plain(cell) == "nan"


def with_params(blocks: Iterable[Block], params: dict[str, np.ndarray], options: Options) -> Iterator[Block]:
    """Give the blocks the params of a second file: row for row, or one for each place along the axis of params."""
    blocks = [block.in_file_order() for block in blocks]
    rows, given = sum(map(len, blocks)), len(next(iter(params.values())))
    counted = "param" in (options.axes or ()) and all(list(block.params) == ["param"] for block in blocks)
    places = np.concatenate([block.params["param"] for block in blocks]) if counted and blocks else np.arange(rows)
    if blocks and not np.array_equal(np.unique(places), np.arange(given)):
        have = f"{len(np.unique(places)):,} params along its axis" if counted else f"{rows:,} rows"
        raise ValueError(f"it has {have}, but the params file has {given:,}; they must match one for one")
    start = 0
    for block in blocks:
        if not counted and block.params.keys() & params.keys():
            raise ValueError("it states its own params; leave params_path out")
        index = places[start : start + len(block)].astype(int)
        added = {name: column[index] for name, column in params.items()}
        yield replace(block, params=added if counted else {**block.params, **added})
        start += len(block)
