"""The shape of a text table, from its first lines: delimiter, titles, header and orientation."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field

from .. import _cells
from .._cells import is_blank, is_comment
from .._options import Options, ask
from ._columns import SHOT_PREFIXES, SITE_PREFIXES, is_annealer_header, named_role, names_a_site, numbered, placed

_HEAD_LINES = 200
_HEAD_CHARACTERS = 2**20
_TRAILING_COMMENT = re.compile(r'\s+#[^",;\t|]*$')
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


@dataclass(frozen=True)
class Shape:
    """How to read a table.

    Attributes:
        delimiter: None for runs of white space.
        start: The index of the first line after the header.
        stated_sites: The site count on a line of its own above the data.
    """

    delimiter: str | None
    start: int
    width: int
    names: list[str] | None = None
    transposed: bool = False
    stated_sites: int | None = None
    notes: list[str] = field(default_factory=list)


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, unquoted but perhaps padded, without the empty ones at its end."""
    if "#" in line and (comment := _TRAILING_COMMENT.search(line)):
        before = line[: comment.start()]
        if '"' not in before and (delimiter is None or _cells.number(before.rpartition(delimiter)[2]) is not None):
            line = before  # elsewhere the # is part of a label
    if line[-1:] in ")], " and line.lstrip()[:1] in "[(" and line.rstrip(", ")[-1:] in ")]":  # a printed list or array
        line = line.strip("[]() ,")
    if '"' not in line:
        cells = line.split(delimiter)
    elif delimiter is None:
        cells = [quoted.replace('""', '"') or bare for quoted, bare in _SPACED_CELL.findall(line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"a line has unbalanced quotes ({error})") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def sniff(lines: list[str], options: Options) -> Shape:
    head = _head(lines)
    if not head:
        raise ValueError("it holds no shots")
    delimiter = delimiter_of([lines[index] for index in head])
    rows = [[cell.strip() for cell in split_cells(lines[index], delimiter)] for index in head]
    widths = Counter(map(len, reversed(rows[len(rows) // 2 :])))
    width = widths.most_common(1)[0][0]

    header, first, stated_sites = _find_data(rows, width, options)
    if first == len(rows) and header is None:
        raise ValueError(
            f"found no shots in it: it starts with {lines[head[0]][:60]!r}, where rows of 0 and 1 or of +1 and -1 "
            "are expected"
        )
    names = _comment_header(lines[: head[first]], delimiter, width) if header is None else rows[header]

    if _is_transposed(names, rows, options):
        top = next(index for index, row in enumerate(rows) if len(row) == width or index == first)
        top += _numbers_shots(rows[top])
        if top == len(rows):
            raise ValueError("it holds no shots")
        return Shape(delimiter, head[top], len(rows[top]), transposed=True, stated_sites=stated_sites)
    if names is None:
        titles = [index for index in range(first - bool(stated_sites)) if any(map(_looks_measured, rows[index]))]
        notes = [f"line {head[index] + 1} was skipped as a title." for index in titles[:3]]
        return Shape(delimiter, head[first], width, stated_sites=stated_sites, notes=notes)
    if len(names) == width - 1 and _has_row_numbers(rows[first:]):  # as R and pandas print tables
        names = ["", *names]
    start = head[first] if header is None else head[header] + 1
    return Shape(delimiter, start, len(names), names, stated_sites=stated_sites)


def _find_data(rows: list[list[str]], width: int, options: Options) -> tuple[int | None, int, int | None]:
    """The indices of the header and of the first row of data, and any site count above them."""
    header = stated_sites = None
    titles_end = next((index for index, row in enumerate(rows[:50]) if _names_outcomes(row, width)), 0)
    for index, row in enumerate(rows):
        if index < titles_end and len(row) != width:
            continue
        # Under a full header, "0,1,2" is a row of data and no longer a numbering of the columns.
        is_data = _is_data(row, width, options)
        # Among coded outcomes or levels, "0 1 2" is a shot like any other.
        coded = (options.outcome_codes or options.written_levels > 2) and all(
            _cells.outcome(cell, options) is not None for cell in row
        )
        if _is_header(row, width) and not coded and not (is_data and header is not None and len(rows[header]) >= width):
            header = index
        elif header is None and stated_sites is None and _is_site_count(rows[index : index + 2]):
            stated_sites = int(row[0])
        elif is_data:
            above = rows[index - 1] if index else []
            if header is None and len(above) == width and all(map(_could_be_a_name, above)):
                header = index - 1  # names that mean nothing here
            return header, index, stated_sites
    return header, len(rows), stated_sites


def _names_outcomes(row: list[str], width: int) -> bool:
    return len(row) == width and (any(map(names_a_site, row[1:1000])) or "bits" in map(named_role, row[:1000]))


def _could_be_a_name(cell: str) -> bool:
    return cell != "=" and _cells.number(cell) is None and not _looks_measured(cell)


def _head(lines: list[str]) -> list[int]:
    head: list[int] = []
    size = 0
    for index, line in enumerate(lines):
        if not (is_blank(line) or is_comment(line)):
            head.append(index)
            size += len(line)
            if len(head) == _HEAD_LINES or (size > _HEAD_CHARACTERS and len(head) > 2):
                break
    return head


def delimiter_of(lines: list[str]) -> str | None:
    """Judged by the later lines, since titles come first. Commas come last because they may be decimal marks."""
    has_comma_header = any("," in line and any(map(named_role, line[:1000].split(","))) for line in lines)
    lines = [_QUOTED.sub("q", line[:10_000]).strip() for line in lines[len(lines) // 2 :]]
    for delimiter in "\t;|,":
        if 2 * sum(delimiter in line for line in lines) < len(lines):
            continue
        if delimiter == "\t" and all(re.search(r"[,;|] *\t|\t *[,;|]", line) for line in lines):
            continue  # the tabs are padding
        if delimiter == "\t" and all(re.fullmatch(r"[-+.\d\sxyzXYZ]*", line) and "\t\t" not in line for line in lines):
            return None if any(re.search(r"(^|\s)-?\d +-?\d(\s|$)", line) for line in lines) else delimiter
        if delimiter == "," and not has_comma_header and all(map(_has_decimal_commas, lines)):
            return None
        return delimiter
    return None


def _has_decimal_commas(line: str) -> bool:
    with_comma = [word for word in line.split() if "," in word]
    return " " in line and all(re.fullmatch(r"[-+]?(0|[1-9]\d*),\d+([eE][-+]?\d+)?", word) for word in with_comma)


def _looks_measured(cell: str) -> bool:
    """True for outcomes and bit strings, and for damaged ones, which must not pass for a title."""
    mostly_bits = cell.isalnum() and 3 * (cell.count("0") + cell.count("1")) > 2 * len(cell)
    damaged = mostly_bits or re.fullmatch(r"[01]{3}\S*|\S*[^\w\s-][01]{4,}", cell[:200])
    return bool(damaged) or _cells.outcome(cell) is not None or _cells.bit_string(cell) is not None


def _is_data(row: list[str], width: int, options: Options) -> bool:
    cells = [cell for cell in row[:1000] if cell]
    measured = [_looks_measured(cell) or _cells.bit_string(cell, options) is not None for cell in cells]
    numbers = [seen or _cells.number(cell) is not None for seen, cell in zip(measured, cells, strict=True)]
    letters = sum(_cells.basis_letters(cell) is not None for cell in cells)
    return (any(numbers) and 2 * (sum(numbers) + letters) > len(cells)) or (len(row) == width and any(measured))


def _is_site_count(rows: list[list[str]]) -> bool:
    if len(rows) < 2 or len(rows[0]) != 1 or not re.fullmatch(r"[1-9]\d{0,4}", rows[0][0], re.ASCII):
        return False
    return len(rows[1]) > 1 or (bool(rows[0][0].strip("01")) and int(rows[0][0]) == len(rows[1][0]))


def _known(names: list[str]) -> int:
    return sum(bool(named_role(name) or numbered(name) or placed(name)) for name in names)


def _is_header(row: list[str], width: int) -> bool:
    cells = row[:1000]
    if len(row) != width and (len(row) == 1 or 2 * _known(cells) <= len(cells)):
        return False  # a title that happens to hold a word like "counts"
    if is_annealer_header(row):  # its other titles may be any numbers
        return True
    has_role = any(map(named_role, cells))
    if values := [value for cell in cells if (value := _cells.number(cell)) is not None]:
        counted = values[0] in (0, 1) and all(value == values[0] + step for step, value in enumerate(values))
        return counted and (values[-1] > 2 or values == [0, 1, 2] or (len(values) > 1 and (has_role or not cells[0])))
    prefixes = [found[0] for cell in cells if (found := numbered(cell))]
    return has_role or len(prefixes) > 1 or any(map(names_a_site, cells))


def _comment_header(lines: list[str], delimiter: str | None, width: int) -> list[str] | None:
    """Column names in a comment, as numpy.savetxt writes them."""
    for line in filter(is_comment, reversed(lines)):
        for separator in (delimiter, ",", None):
            names = [cell.strip() for cell in split_cells(line.strip().lstrip("#%/ "), separator)]
            if len(names) == width and 2 * _known(names) > width and _is_header(names, width):
                return names
    return None


def _prefixes(cells: list[str]) -> set[str]:
    return {found[0] for cell in cells[:1000] if (found := numbered(cell))}


def _is_transposed(names: list[str] | None, rows: list[list[str]], options: Options) -> bool:
    names = names or []
    if _names_outcomes(names, len(names)):
        if options.layout == "sites-in-rows":
            raise ValueError("layout is sites-in-rows, but its header names the sites as columns; leave layout out")
        return False
    if options.layout:
        return options.layout == "sites-in-rows"
    if "measurement" in _prefixes(names):
        raise ValueError(
            "its columns are numbered measurements, which could be the shots or the sites; pass "
            + ask("layout", "sites-in-rows", "shots-in-rows")
        )
    row_names = [row[0] for row in rows if _prefixes(row[:1]) & SITE_PREFIXES]
    corner = bool(names) and _cells.plain(names[0]) in SITE_PREFIXES
    return corner or bool(_prefixes(names) & SHOT_PREFIXES) or len(set(row_names)) == len(row_names) > 1


def _numbers_shots(row: list[str]) -> bool:
    """Whether the top row of a transposed table only numbers the shots."""
    cells = row[:1000]
    named = named_role(cells[0]) or _prefixes(cells[:1]) & SITE_PREFIXES
    return not named and len(set(cells)) == len(cells) and _is_header(row, len(row))


def _has_row_numbers(rows: list[list[str]]) -> bool:
    return len(rows) > 2 and [row[0] for row in rows] in [[str(n + k) for n in range(len(rows))] for k in (0, 1)]
