"""Excel workbooks, .xlsx and .xls. A sheet becomes the lines of a CSV file, and is read as one."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ... import _cells
from ..._limits import MAX_SHEET_CELLS, check_unpacked
from ..._options import Options, ask
from .._archives import zip_members
from .._block import Block
from .._delimited import table_blocks
from ._protocol import Container, FileFormat, library, refusing_damage

_XLS = b"\xd0\xcf\x11\xe0"
_EXPORT = "save the sheet as CSV"
_MERGED = re.compile(rb'<mergeCell ref="(\w+:\w+)"')
_NEVER_CALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


class _Sheet(NamedTuple):
    """The cells as text; merged ranges as (top, bottom, left, right), from 0 and without the ends; and any fault."""

    rows: list[list[str]]
    merged: list[tuple[int, int, int, int]]
    fault: str | None = None


def _recognises(path: Path, start: bytes) -> bool:
    members = zip_members(path, start) or {}
    if {"xl/workbook.bin", "META-INF/manifest.xml"} & members.keys():
        raise ValueError(f"it is an .xlsb or OpenDocument file, which cannot be read; {_EXPORT} or .xlsx")
    return start.startswith(_XLS) or "xl/workbook.xml" in members


def _sheets(path: Path) -> dict[str, _Sheet]:
    check_unpacked(path.stat().st_size)
    content = path.read_bytes()
    check_unpacked(sum((zip_members(path, content) or {}).values()))
    module, load = ("xlrd", _xls_sheets) if content.startswith(_XLS) else ("openpyxl", _xlsx_sheets)
    reader = library(module, "an Excel workbook")
    advice = f"if Excel opens it, or it has a password, {_EXPORT}"
    with refusing_damage("workbook", advice), warnings.catch_warnings(action="ignore"):
        return dict(load(reader, content))


def _xlsx_sheets(openpyxl: Any, content: bytes) -> Iterator[tuple[str, _Sheet]]:
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        rows, cells, fault = [], 0, None
        for row in sheet.iter_rows():
            rows.append([_text(cell.value, cell.number_format) for cell in row])
            if (cells := cells + len(row)) > MAX_SHEET_CELLS:
                break
        # openpyxl's streaming mode tells neither of merged cells nor of formulas that lack a value.
        with sheet._get_source() as source:
            xml = source.read()
        if formula := _NEVER_CALCULATED.search(xml):
            fault = (
                f"the formula in cell {formula[1].decode()} has no value yet; open the workbook in Excel and save it"
            )
        ranges = (openpyxl.utils.range_boundaries(found.decode()) for found in _MERGED.findall(xml))
        yield sheet.title, _Sheet(rows, [(top - 1, end, left - 1, right) for left, top, right, end in ranges], fault)


def _xls_sheets(xlrd: Any, content: bytes) -> Iterator[tuple[str, _Sheet]]:
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return _text(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)

    for sheet in book.sheets():
        yield sheet.name, _Sheet([[text(cell) for cell in row] for row in sheet.get_rows()], sheet.merged_cells)


def _text(value: Any, number_format: str | None) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else re.sub(r"[\r\n]+", " ", re.sub("[\ufeff\u200b]", "", str(value))).strip()
    if abs(value) >= 1e15:  # beyond the digits that Excel keeps
        return f"{value:.5E}"
    if value != int(value):
        return repr(value)
    # A bit string that was typed as a number shows its leading zeros through a format such as 00000.
    return str(int(value)).zfill(len(number_format) if number_format and not number_format.strip("0") else 0)


def _lines(sheet: _Sheet) -> list[str]:
    if sheet.fault:
        raise ValueError(sheet.fault)
    filled = {column for row in sheet.rows for column, cell in enumerate(row) if cell}
    start, stop = min(filled, default=0), max(filled, default=0) + 1
    if max(sum(map(len, sheet.rows)), len(sheet.rows) * (stop - start)) > MAX_SHEET_CELLS:
        raise ValueError(f"its sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells; {_EXPORT}")
    rows = [(row + [""] * (stop - len(row)))[start:stop] for row in sheet.rows]
    for top, bottom, left, right in sheet.merged:
        if right == left + 1 and start <= left < stop:  # such as one label beside many shots
            for row in rows[top + 1 : bottom]:
                row[left - start] = rows[top][left - start]
    return [",".join(_quoted(cell) for cell in row) for row in rows]


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;|\s]', cell) and not _cells.is_comment(cell) else cell


def _may_hold_shots(sheet: _Sheet) -> bool:
    cells = {cell for row in sheet.rows[:1000] for cell in row}
    return any(_cells.outcome(cell) is not None or _cells.bit_string(cell) for cell in cells)


def _used(sheets: dict[str, _Sheet]) -> list[str]:
    return [name for name, sheet in sheets.items() if any(map(any, sheet.rows))]


def _blocks(sheets: dict[str, _Sheet], options: Options) -> Iterator[Block]:
    used = _used(sheets)
    if options.key is not None and options.key not in sheets:
        raise ValueError(f"it has no sheet {options.key!r}; its sheets are {', '.join(sheets)}")
    chosen = [options.key] if options.key else [name for name in used if _may_hold_shots(sheets[name])] or used
    if len(chosen) > 1:
        raise ValueError(f"it has several sheets; choose one, or several by a pattern, with {ask('key', *chosen[:8])}")
    skipped = [] if options.key else [f"the sheet {name!r} was ignored." for name in used if name not in chosen]
    for name in chosen:
        for block in table_blocks(iter([(1, _lines(sheets[name]))]), options):
            yield block.noting(skipped[:3])


@contextmanager
def _open(path: Path) -> Iterator[Container]:
    sheets = _sheets(path)
    yield Container(partial(_blocks, sheets), _used(sheets), named_arrays=False)


FORMAT = FileFormat(_recognises, _open)
