"""Text tables: CSV, TSV and white space, with one column a site or one bit string a row."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, starmap

import numpy as np

from .. import _cells
from .._limits import check_sites
from .._options import Options, ask, ask_column, checked
from .._writing import read_label
from ._alphabets import explaining_outcomes, with_halves
from ._block import Block
from ._columns import STATED, Columns, assign_roles, named_role, numbered, placed, stated_name
from ._counts import number_digits
from ._grid import Grid, to_grid
from ._placing import check_orientation
from ._sniffing import Shape, sniff
from ._strings import basis_matrix, bit_matrix, bit_order, check_column_order, check_registers, known_width, order_notes

_SAMPLE_CELLS = 20_000
_TRANSPOSED_ROWS = 2**19


def table_blocks(
    chunks: Iterator[tuple[int, list[str]]], options: Options, doubts: Callable[[list[str]], list[str]] = lambda _: []
) -> Iterator[Block]:
    """Read lines that come in chunks, each with the number of its first line. `doubts` gives notes on labels."""
    check_table_options(options)
    _, lines = next(chunks, (1, []))
    shape = sniff(lines, options)
    chunks = chain([(shape.start + 1, lines[shape.start :])], chunks)
    del lines
    numbered_rows = False

    def grid_of(number: int, lines: list[str]) -> Grid:
        if numbered_rows and shape.delimiter:
            # Row numbers would make equal shots look distinct, so that each line had to be parsed.
            lines = ["0" + line.lstrip("0123456789") if line[:1].isdigit() else line for line in lines]
        return to_grid(lines, number, shape)

    if shape.transposed:
        names, grids = _transpose(to_grid([line for _, lines in chunks for line in lines], shape.start + 1, shape))
    else:
        check_sites(shape.width // 2 - 8)  # before any work; half the columns may be bases
        names, grids = shape.names, starmap(grid_of, chunks)
    for block, columns in _read_grids(names, grids, shape, options):
        numbered_rows = 0 in columns.roles["ignore"]
        yield block if block.labels is None else block.noting(doubts(np.unique(block.labels).tolist()))


def grid_blocks(names: list[str], grids: Iterator[Grid], options: Options) -> Iterator[Block]:
    """Read a table that is already cut into cells."""
    return (block for block, _ in _read_grids(names, grids, Shape(None, 0, len(names), names), options))


def check_table_options(options: Options) -> None:
    if options.format in ("braket", "bloqade"):
        check_column_order(options)
    if options.format == "ionq":
        raise ValueError(
            "it is a table, but IonQ's results are read from JSON only; for decimal outcomes in a table, pass "
            "--values numbers --bit-order site0-right in place of the format"
        )
    if options.axes not in (None, ("shot", "site")):
        raise ValueError(
            f"axes applies to arrays, and this is a table; for a lattice in each row, pass {ask('shape', '4x4')}"
        )
    if options.param_key:
        raise ValueError(f"key and param_key do not apply to tables; name a column with {ask_column('NAME')}")


def _read_grids(
    names: list[str] | None, grids: Iterator[Grid], shape: Shape, options: Options
) -> Iterator[tuple[Block, Columns]]:
    """The first grid decides what the columns are."""
    columns: Columns | None = None
    sites = 0
    width = known_width(options) or shape.stated_sites
    for grid in grids:
        if not len(grid.cells):
            continue
        notes = list(grid.notes)
        if columns is None:
            options = with_halves(_outcome_cells(grid, names, 10), _with_stated_levels(grid, names, options))
        with explaining_outcomes(partial(_outcome_cells, grid, names), options):
            if columns is None:
                columns = assign_roles(names, grid.samples(max(20, _SAMPLE_CELLS // grid.cells.shape[1])), options)
                notes += shape.notes + columns.notes
            block = _block(grid, columns, shape, width, options)
        earlier, sites = sites, block.outcomes.shape[1]
        if earlier not in (0, sites):
            raise ValueError(f"{grid.where(0, 0)}: the shots from about here on cover other sites than those above")
        if shape.stated_sites not in (None, sites):
            raise ValueError(f"the line above the shots says {shape.stated_sites} sites, but the shots have {sites}")
        if columns.bare and not shape.transposed and not shape.stated_sites:
            notes += check_orientation(len(block), sites, options)
        columns = replace(columns, bare=False)
        yield block.noting(notes), columns


def _outcome_cells(grid: Grid, names: list[str] | None, rows: int = 1000) -> list[str]:
    """Some cells of the columns that have no name, or one that outcomes might have."""
    samples = grid.samples(min(rows, max(1, _SAMPLE_CELLS // grid.cells.shape[1])))
    pairs = zip(names or [""] * len(samples), samples, strict=True)
    chosen = [
        cells for name, cells in pairs if not name or numbered(name) or placed(name) or named_role(name) == "bits"
    ]
    return [cell for row in zip(*chosen, strict=True) for cell in row]


def _stated(grid: Grid, columns: list[int], name: str) -> str | None:
    """The one value of a column that speaks of the whole table."""
    values = set(grid.parse(columns, read_label)[0]) - {""}
    if len(values) > 1:
        raise ValueError(f"its column {name!r} must hold one value for all rows; or pass {ask_column(name, 'ignore')}")
    return next(iter(values), None)


def _with_stated_levels(grid: Grid, names: list[str] | None, options: Options) -> Options:
    columns = [
        at for at, name in enumerate(names or ()) if stated_name(name) == "levels" and name not in options.columns
    ]
    if not columns:
        return options
    levels = checked({"levels": _cells.parse_count(_stated(grid, columns, "levels") or "2")})["levels"]
    if (options.levels or levels) < levels:
        raise ValueError(f"levels is given as {options.levels}, but it states {levels}; leave the option out")
    return replace(options, levels=options.levels or levels)


def _transpose(grid: Grid) -> tuple[list[str] | None, Iterator[Grid]]:
    """Turn rows into columns. A first column of site names or numbers becomes the header."""
    assert grid.order is not None
    order = grid.order
    check_sites(len(order) // 2 - 8)
    names = [grid.words[word] for word in grid.cells[order, 0]]
    known = sum(bool(named_role(name) or numbered(name)) for name in names)
    has_names = 2 * known > len(names) == len(set(names)) and any(_cells.outcome(name) is None for name in names)

    def part(start: int) -> Grid:
        cells = grid.cells[order, start : start + _TRANSPOSED_ROWS].T
        return Grid(cells, grid.words, None, lambda row, column: grid.where(order[column], start + row), grid.notes)

    return names if has_names else None, map(part, range(has_names, grid.cells.shape[1], _TRANSPOSED_ROWS))


def _block(grid: Grid, columns: Columns, shape: Shape, width: int | None, options: Options) -> Block:
    roles = columns.roles
    notes = []
    letters, basis_index, locate_basis = grid.parse(roles["basis"], partial(_basis, options=options))
    if roles["bits"]:
        longest_basis = max(map(len, letters), default=1)
        width = width or (longest_basis if longest_basis > 1 else None)
        packed = columns.packed and (width or options.values == "numbers")
        parse = partial(number_digits, width=width) if packed else partial(_cells.parse_bit_string, options=options)
        strings, index, locate = grid.parse(roles["bits"], parse)
        written = grid.parse(roles["bits"], str)[0]
        check_registers(
            written,
            math.inf if roles["count"] and len(written) > 1 else len(index if grid.order is None else grid.order),
            options,
        )
        outcomes = bit_matrix(strings, width, locate)[index[:, 0]]
        values: str | None = "bits"
        notes = order_notes(outcomes, {role for role in roles if roles[role]}, options)
        if width is None and outcomes[:, 0].all() and not options.outcome_codes:
            notes.append(f"no bit string starts with 0; if a spreadsheet removed zeros, pass {ask('width', 'N')}.")
    else:
        if columns.bare or options.bit_order == "little":
            check_column_order(options)
        found, index, _ = grid.parse(roles["site"], partial(_cells.parse_outcome, options=options))
        outcomes = np.array(found, np.int8)[index]
        words = {_cells.plain(word) for word in grid.parse(roles["site"], str)[0]} if found == [1] else set()
        values = (
            "spins"
            if "+1" in words or options.values == "halves"
            else "bits"
            if columns.own or "true" in words
            else None
        )

    bases = None
    if len(roles["basis"]) == 1:
        bases = basis_matrix(letters, outcomes.shape[1], locate_basis)[basis_index[:, 0]]
    elif roles["basis"]:
        bases = basis_matrix(letters, 1, locate_basis)[basis_index, 0]

    parsers: dict[str, Callable[[str], object]] = {
        "count": partial(_cells.parse_count, total=options.total_shots),
        "param": partial(_cells.parse_param, commas_separate=shape.delimiter == ","),
        "label": read_label,
        "keep": _cells.parse_flag,
        "drop": _cells.parse_flag,
    }
    stated = {name: _stated(grid, roles[name], name) for name in STATED}
    lattice = columns.lattice and replace(columns.lattice, diagonal=int(_cells.number(stated["diagonal"] or "") or 0))
    block = Block(outcomes, bases, values=values, order=grid.order, lattice=lattice, levels=options.written_levels)
    names = dict(zip(roles["param"], columns.param_names, strict=True))
    for role, parser in parsers.items():
        for column in roles[role]:
            parsed, index, _ = grid.parse([column], parser)
            name = names.get(column, "param")
            name = (stated["param_name"] or name) if name == "param" else name
            block = block.with_column(role, np.array(parsed)[index[:, 0]], name)
    # Columns fix their own order, which only an explicit option reverses.
    order = bit_order(options) if roles["bits"] else options.bit_order
    return replace(block, notes=notes, mirrored=order == "site0-right")


def _basis(cell: str, options: Options) -> str:
    if cell == "" and options.basis:
        return _cells.parse_basis(options.basis)
    return _cells.parse_basis_or_code(cell, options)
