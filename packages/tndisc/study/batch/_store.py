"""A study's folder: a record and a model for each cell, and the table of them all."""

import csv
import io
import json
import re
from pathlib import Path
from typing import Any

import msgspec

import tndisc
from tndisc._common.schema import plain, validated
from tndisc.shots import spreadsheet_text, write_atomically

from ._plan import Cell
from ._system import digest
from ._work import RESULT_COLUMNS, CellResult

Row = dict[str, Any]
CELLS = "cells"
_FORMAT, _VERSION = "tndisc-cell", 1
_COLUMNS = (*Cell._fields, *RESULT_COLUMNS[:-1], "model", "verdict")  # a new column goes last, to move no other


class _Header(msgspec.Struct):
    """What every version of a cell's record starts with."""

    format: str
    version: int


class _Record(_Header):
    """A cell's file. `settings` is the cell's identity, and `model_bytes` the size of its model file."""

    made_by: str
    settings: dict[str, Any]
    result: dict[str, int | float | str | None]
    model_bytes: int | None
    scan: dict[str, Any] | None


def _stem(cell: Cell, identity: dict[str, Any]) -> str:
    """Named after all its settings, so that a cell made with others lies beside it and is never taken for it."""
    label = re.sub(r"[^a-z0-9]+", "-", cell.hamiltonian.lower())[:40].strip("-") or "chain"
    place = f"chi{cell.chi}-window{cell.window}-shots{cell.shots}-{cell.recipe}-seed{cell.seed}"
    return f"{CELLS}/{label}-{place}-{digest(identity)}"


def _row(cell: Cell, stem: str, result: dict[str, Any]) -> Row:
    model = f"{stem}.npz" if result["status"] == "ok" else None
    # A cell without a verdict has only the classifier's response, which is no evidence of a transition.
    result = {"verdict": None if result["transition"] is None else "change"} | result
    row = {**cell._asdict(), **{column: result[column] for column in RESULT_COLUMNS}, "model": model}
    return row | ({"warnings": result["warnings"]} if "warnings" in result else {})


def finished_row(folder: Path, cell: Cell, identity: dict[str, Any]) -> Row | None:
    """The cell's row, unless it is still to be made: it is new, it failed, or its files are damaged."""
    stem = _stem(cell, identity)
    path, model = folder / f"{stem}.json", folder / f"{stem}.npz"
    try:
        stored = json.loads(path.read_bytes())
        if (header := validated(stored, _Header)).format != _FORMAT:
            return None
        if header.version <= _VERSION:
            record = validated(stored, _Record)
            whole = record.result["status"] == "ok" and model.stat().st_size == record.model_bytes
            return _row(cell, stem, record.result) if whole and record.settings == identity else None
    except (FileNotFoundError, ValueError, KeyError):
        return None
    raise ValueError(f"{path} has cell format {header.version}, newer than {_VERSION}: upgrade tndisc to resume")


def keep(folder: Path, cell: Cell, identity: dict[str, Any], outcome: CellResult) -> Row:
    """Write the model and then the record, so that a cell with a record is whole."""
    stem = _stem(cell, identity)
    if outcome.model is not None:
        write_atomically(folder / f"{stem}.npz", outcome.model, overwrite=True)
    size = None if outcome.model is None else len(outcome.model)
    record = _Record(_FORMAT, _VERSION, f"tndisc {tndisc.__version__}", identity, outcome.result, size, outcome.scan)
    write_atomically(folder / f"{stem}.json", json.dumps(plain(record), allow_nan=False) + "\n", overwrite=True)
    return _row(cell, stem, outcome.result)


def table_text(rows: list[Row]) -> str:
    """The rows as CSV. What is missing is empty."""
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({key: spreadsheet_text(x) if isinstance(x, str) else x for key, x in row.items()})
    return buffer.getvalue()
