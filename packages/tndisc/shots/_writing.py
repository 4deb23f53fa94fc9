"""Writing the shot CSV."""

import os
import re
from collections.abc import Callable
from functools import partial

import numpy as np

from tndisc._common.files import write_atomically

from ._cells import is_comment, parse_label
from ._limits import MAX_LABEL_CHARACTERS
from ._operations import group_rows
from ._table import Shots, basis_text, lost_sites

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r\n])")


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. CSV quoting is left to the caller."""
    return "'" + text if _FORMULA.match(text) else text


def read_label(cell: str) -> str:
    """The label in a table's cell, without the apostrophe that `write_csv` may have added."""
    return cell[1:] if cell.startswith("'") and _needs_apostrophe(cell[1:]) else parse_label(cell)


def _needs_apostrophe(label: str) -> bool:
    # Unmarked, "1.0" would be read as the class "1", and "#1" as a comment.
    bare = label.lstrip("'")
    return bool(_FORMULA.match(label)) or parse_label(bare) != bare or is_comment(bare)


def write_csv(shots: Shots, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write the shot CSV, `label,param,basis,count,s0,s1,...`, one line a row of the table.

    A lost site is written as `?`, which `read` takes with `missing="?"`. The header also tells the table's lattice,
    its levels and the names of its parameters.
    """
    write_atomically(path, csv_bytes(shots), overwrite=overwrite)


def csv_bytes(shots: Shots) -> bytes:
    """The contents of the file that `write_csv` writes."""
    columns: dict[str, Callable[[int], str]] = {}
    if (labels := shots.labels) is not None:
        columns["label"] = lambda row: _label_cell(str(labels[row]))
    names = [_label_cell(f"param:{name}") for name in shots.param_names] if shots.points.shape[1] > 1 else ["param"]
    for name, params in zip(names, shots.points.T, strict=False):
        columns[name] = partial(_param_cell, params)
    # Releases that know only chains of qubits and one param refuse a file with any of these but the name.
    if len(shots.param_names) == 1 and shots.params is not None:
        columns["param_name"] = lambda _: _label_cell(shots.param_names[0])
    if shots.levels > 2:
        columns["levels"] = lambda _: str(shots.levels)
    if shots.lattice.diagonal:
        columns["diagonal"] = lambda _: str(shots.lattice.diagonal)
    columns["basis"] = lambda row: basis_text(shots.bases[row])
    members, group = group_rows(shots, shots.bases)
    starts = [",".join(cell(row) for cell in columns.values()).encode() for row in members.tolist()]

    # Cells are padded with zero bytes to one width, and those are taken out again.
    cells = np.array([f",{level}" for level in range(shots.levels)] + [",?"], "S")
    header = ",".join([*columns, "count", *site_names(shots)])
    pieces, step = [header.encode() + b"\n"], 2**22 // shots.sites + 1
    for start in range(0, len(group), step):
        part = shots.take(rows := slice(start, start + step))
        outcomes = cells[np.where(lost_sites(part), np.uint8(shots.levels), part.bits)]
        ends = np.ascontiguousarray(outcomes).view(f"S{cells.itemsize * shots.sites}").ravel()
        lines = zip(group[rows].tolist(), part.counts.tolist(), ends.tolist(), strict=True)
        pieces.append(b"".join(b"%b,%d%b\n" % (starts[at], count, end) for at, count, end in lines).replace(b"\0", b""))
    return b"".join(pieces)


def site_names(shots: Shots) -> list[str]:
    """The title of each site's column: `s7` on a chain, and `s1_3`, by row and column, on a lattice."""
    rows, width = shots.lattice.shape
    return [f"s{site // width}_{site % width}" if rows > 1 else f"s{site}" for site in range(shots.sites)]


def _param_cell(params: np.ndarray, row: int) -> str:
    return "" if np.isnan(params[row]) else repr(float(params[row]))


def _label_cell(label: str) -> str:
    if (
        label != label.strip()
        or re.search(r"[\x00-\x08\n-\x1f\ufeff\u200b]", label)
        or len(label) > MAX_LABEL_CHARACTERS
    ):
        raise ValueError(
            f"the label {label[:60]!r} would not read back: a label is one line of at most {MAX_LABEL_CHARACTERS} "
            "characters, with no space at either end"
        )
    cell = "'" + label if _needs_apostrophe(label) else label
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;|#\s]', cell) else cell
