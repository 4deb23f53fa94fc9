"""Every kind of table, saved in every way that people and spreadsheets save it, reads as the clean file does."""

import re

import numpy as np
import pytest

from support.shots import BITS, lines, rows_of, write
from tndisc import shots as sh

ROWS, SITES = BITS.shape
BASES = np.random.default_rng(1).integers(0, 3, BITS.shape)
LETTERS = np.array(list("zxy"))[BASES]
LABELS = ["Néel", "PM"] * 7
PARAMS = [0.25, 1.5] * 7
COUNTS = [1, 10, 11, 2, 1500, 3, 1] * 2
STRINGS = ["".join(map(str, row)) for row in BITS]
NAMES = [f"s{site}" for site in range(SITES)]
FULL = sh.from_arrays(BITS, BASES, counts=COUNTS, label=LABELS, param=PARAMS)
IN_Z, MIXED = sh.from_arrays(BITS, "z"), sh.from_arrays(BITS, BASES)
SHOT_CSV = [["label", "param", "basis", "count", *NAMES]] + [
    [LABELS[row], PARAMS[row], "".join(LETTERS[row]), COUNTS[row], *BITS[row].tolist()] for row in range(ROWS)
]
Z = {"basis": "z"}
TRANSPOSED = Z | {"layout": "sites-in-rows"}
TEXT_ORDER = np.argsort(NAMES)

# name: (rows of cells, options, the table they hold)
TABLES = {
    "shot csv": (SHOT_CSV, {}, FULL),
    "columns reversed": ([row[::-1] for row in SHOT_CSV], {}, FULL),
    "shot csv transposed": (list(zip(*SHOT_CSV, strict=True)), {}, FULL),
    "labelled strings": ([[*row[:4], text] for row, text in zip(SHOT_CSV, ["bits", *STRINGS], strict=True)], {}, FULL),
    "bare bits": (BITS.tolist(), Z, IN_Z),
    "bare spins": ((1 - 2 * BITS).tolist(), Z, IN_Z),
    "bare strings": ([[text] for text in STRINGS], Z, IN_Z),
    "sites sorted as text": ([np.array(NAMES)[TEXT_ORDER], *BITS[:, TEXT_ORDER].tolist()], Z, IN_Z),
    "pandas": ([["", *map(str, range(SITES))], *([str(i), *row] for i, row in enumerate(BITS.tolist()))], Z, IN_Z),
    "sites in rows": ((1 - 2 * BITS.T).tolist(), TRANSPOSED, IN_Z),
    "numbered shots": ([[f"Measurement {i + 1}" for i in range(ROWS)], *BITS.T.tolist()], TRANSPOSED, IN_Z),
    "named shots": ([[f"shot_{i}" for i in range(ROWS)], *BITS.T.tolist()], Z, IN_Z),
    "basis columns": (
        [[*NAMES, *(f"b{i}" for i in range(SITES))], *([*BITS[i].tolist(), *LETTERS[i]] for i in range(ROWS))],
        {},
        MIXED,
    ),
    "inline": (
        [[str(SITES)]]
        + [[c for s in range(SITES) for c in (LETTERS[i, s].upper(), int(1 - 2 * BITS[i, s]))] for i in range(ROWS)],
        {},
        MIXED,
    ),
}


def each_cell(rows, change, kinds=object):
    return [[change(cell) if isinstance(cell, kinds) else cell for cell in row] for row in rows]


def decimal_commas(rows):
    return each_cell(rows, lambda cell: str(float(cell)).replace(".", ","), int | float)


def spaced(rows, gap):
    return lines(each_cell(rows, lambda cell: f'"{cell}"' if " " in cell else cell, str), gap)


def encoded(name, mark=""):
    return lambda rows: (mark + lines(rows)).encode(name)


SAVED = {
    "clean": lines,
    "utf-8 with mark": encoded("utf-8-sig"),
    "utf-16": encoded("utf-16"),
    "utf-16-be with mark": encoded("utf-16-be", "\ufeff"),
    "utf-16 without mark": encoded("utf-16-le"),
    "utf-32": encoded("utf-32"),
    "windows-1252": encoded("cp1252"),
    "stray byte": lambda rows: b"# 20 \xb5s\n" + lines(rows).encode(),
    "decomposed accents": lambda rows: lines(rows).replace("é", "e\u0301"),
    "crlf": lambda rows: lines(rows).replace("\n", "\r\n"),
    "cr": lambda rows: lines(rows).replace("\n", "\r"),
    "no last line end": lambda rows: lines(rows).rstrip(),
    "tabs": lambda rows: lines(rows, "\t"),
    "pipes": lambda rows: lines(rows, " | "),
    "spaces": lambda rows: spaced(rows, " "),
    "aligned": lambda rows: spaced(rows, "    ").replace("\n", "  \n   "),
    "semicolons": lambda rows: "sep=;\n" + lines(rows, ";"),
    "semicolons and decimal commas": lambda rows: lines(decimal_commas(rows), ";"),
    "tabs and decimal commas": lambda rows: lines(decimal_commas(rows), "\t"),
    "spaces and decimal commas": lambda rows: spaced(decimal_commas(rows), " "),
    "floats": lambda rows: lines(each_cell(rows, float, int)),
    "savetxt": lambda rows: spaced(each_cell(rows, lambda cell: f"{cell:.18e}", int | float), " "),
    "plus signs": lambda rows: lines(each_cell(rows, lambda cell: f"{cell:+}", int)),
    "typographic minus": lambda rows: lines(rows).replace("-", "\u2212"),
    "upper case": lambda rows: lines(rows).upper().replace("NÉEL", "Néel"),
    "padded": lambda rows: lines(each_cell(rows, lambda cell: f" {cell}\u00a0 ")),
    "padded with tabs": lambda rows: lines(rows, ",\t"),
    "quoted": lambda rows: lines(each_cell(rows, lambda cell: f'"{cell}"')),
    "trailing commas": lambda rows: lines([*row, "", ""] for row in rows),
    "empty rows": lambda rows: "\n\n" + lines(rows).replace("\n", "\n,,,\n \n", 3) + "\n\n",
    "comments": lambda rows: "# run 1, 0\n" + lines(rows).replace("\n", "\n# recalibrated\n", 2) + "% end\n",
    "title": lambda rows: "Counts of the Ising run,,,\nTaken on,2025-03-04\n\n" + lines(rows),
    "title over spaces": lambda rows: "Ising run 1 of the second week\n" + spaced(rows, " "),
    "markdown fence": lambda rows: f"```\n{lines(rows)}```\n",
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("saved", SAVED)
def test_saved_form_reads_as_the_clean_file(tmp_path, table, saved):
    rows, options, expected = TABLES[table]
    path = write(tmp_path, SAVED[saved](rows), "données 相.dat")
    assert rows_of(sh.read(path, **options)) == rows_of(expected)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("damage", ["2", "x?", "#DIV/0!", "#N/A", "0.5", None])
def test_a_damaged_outcome_is_never_read(tmp_path, table, damage):
    """One outcome replaced or lost, in the first or last row and at either end of it."""
    rows, options, _ = TABLES[table]
    is_outcome = re.compile(r"-?[01]|[01]{11}").fullmatch
    spots = [(r, c) for r, row in enumerate(rows) for c, cell in enumerate(row) if is_outcome(str(cell))]
    spots = [(r, c) for r, c in spots if not isinstance(rows[r][c], str) or len(rows[r][c]) == SITES]
    spots = [(r, c) for r, c in spots if "count" not in (rows[r][0], rows[0][c % len(rows[0])])]
    for r, c in (spots[0], spots[-1], max(spot for spot in spots if spot[0] == spots[0][0])):
        changed = [list(row) for row in rows]
        changed[r][c] = damage if len(rows[r]) > 1 else rows[r][c][:5] + (damage or "") + rows[r][c][6:]
        changed[r] = [cell for cell in changed[r] if cell is not None]
        with pytest.raises(ValueError, match=r"line \d+|column"):
            sh.read(write(tmp_path, lines(changed)), **options)


@pytest.mark.parametrize("table", TABLES)
def test_chunks_do_not_change_the_result(tmp_path, monkeypatch, table):
    rows, options, expected = TABLES[table]
    monkeypatch.setattr(
        "tndisc.shots.readers._text._CHUNK_CHARACTERS", 10**6 if "layout" in options else len(lines(rows)) - 30
    )
    monkeypatch.setattr("tndisc.shots.readers._delimited._TRANSPOSED_ROWS", 5)
    path = write(tmp_path, lines(rows))
    assert rows_of(sh.read(path, **options)) == rows_of(expected)
    assert rows_of(sh.read(path, merge=True, **options)) == rows_of(sh.distinct(expected))
