"""A second file that holds the basis of each shot."""

import re
from pathlib import Path

import numpy as np
from jaxtyping import UInt8

from .. import _cells
from .._cells import is_blank, is_comment
from .._options import Options
from .._table import factorize
from ._arrays import as_array, basis_array
from ._files import first_bytes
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
