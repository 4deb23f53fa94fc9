"""Writing the shot CSV."""

import os
import re
from collections.abc import Callable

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

    A lost site is written as `?`, which `read` takes with `missing="?"`.
    """
    write_atomically(path, csv_bytes(shots), overwrite=overwrite)


def csv_bytes(shots: Shots) -> bytes:
    """The contents of the file that `write_csv` writes."""
    columns: dict[str, Callable[[int], str]] = {}
    if (labels := shots.labels) is not None:
        columns["label"] = lambda row: _label_cell(str(labels[row]))
    if (params := shots.params) is not None:
        columns["param"] = lambda row: "" if np.isnan(params[row]) else repr(float(params[row]))
    columns["basis"] = lambda row: basis_text(shots.bases[row])
    members, group = group_rows(shots, shots.bases)
    starts = [",".join(cell(row) for cell in columns.values()).encode() for row in members.tolist()]

    outcomes = np.full((len(shots.bits), 2 * shots.sites), ord(","), np.uint8)
    outcomes[:, 1::2] = np.where(lost_sites(shots), np.uint8(ord("?")), shots.bits + ord("0"))
    ends = outcomes.view(f"S{2 * shots.sites}").ravel()

    header = ",".join([*columns, "count", *(f"s{site}" for site in range(shots.sites))])
    pieces = [header.encode() + b"\n"]
    for start in range(0, len(ends), 2**16):
        part = slice(start, start + 2**16)
        rows = zip(group[part].tolist(), shots.counts[part].tolist(), ends[part].tolist(), strict=True)
        pieces.append(b"".join(b"%b,%d%b\n" % (starts[index], count, end) for index, count, end in rows))
    return b"".join(pieces)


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
