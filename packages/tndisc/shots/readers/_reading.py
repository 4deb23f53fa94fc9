"""`read` and `from_result`: recognise each input by its content, and join what they hold."""

import json
import os
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from .. import _cells
from .._limits import MAX_TABLE_BYTES, check_size
from .._operations import concatenate
from .._options import Options, ask_column, checked
from .._table import Shots
from ._arrays import array_blocks, as_array, load_numpy
from ._assembly import AllOnesError, Block, assemble, with_bases
from ._bases_file import read_bases
from ._delimited import table_blocks
from ._documents import document_blocks, load_json, without_comments
from ._manifest import sources
from ._strings import check_column_order
from ._text import TextFile

PathLike = str | os.PathLike[str]

_NUMPY = (b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")
_UNREADABLE = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "it is compressed; unpack it first",
    (b"\x89HDF", b"MATLAB ", b"PAR1"): "it is an HDF5, MATLAB or Parquet file; save the shots as .npy or CSV",
    (b"\xd0\xcf\x11\xe0",): "it is a workbook; save the sheet as CSV",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "it is a pickle, which is never loaded; save .npy or JSON",
}


def read(paths: PathLike | Iterable[PathLike], **options: Any) -> Shots:
    """Read data files and manifests (.toml) into one table.

    Rows keep their order, except that a file of more than 100,000 rows has its equal rows merged unless they are
    serially correlated. What a file leaves open is an error that names the option to add. The options, described in
    docs/shot-files.md, are:

    - what was measured: `basis`, `bases_path`, `basis_codes`, `label`, `label_ranges`, `param`, `param_key`,
      `name_pattern`;
    - how it was written: `format`, `layout`, `bit_order`, `width`, `values`, `invert`, `missing`, `columns`, `key`,
      `encoding`;
    - what to keep: `sites`, `keep_lost`, `merge`.

    Raises:
        ValueError: A file is malformed or ambiguous.
        OSError: A file cannot be opened.
    """
    given = checked(options)
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not files:
        raise ValueError("no data files were given")
    groups = []
    for are_manifests, run in groupby(files, key=lambda path: path.suffix.lower() == ".toml"):
        if not are_manifests:
            groups.append((list(run), given))
            continue
        for manifest in run:
            with _blame(manifest):
                _check_file(manifest)
                groups += sources(manifest, given)
    return _join([table for members, found in groups for table in _read_source(members, Options(**found))])


def from_result(result: Any, **options: Any) -> Shots:
    """Read an SDK's result object, or a list of them from one sweep. The options are those of `read`.

    Takes Cirq's `Result`; pytket's `BackendResult`; Qiskit's `Result`, `Counts`, sampler results and `BitArray`;
    PennyLane's `ClassicalShadow`, samples and (bits, recipes); Braket's task results; Bloqade's batches; and plain
    counts and arrays.
    """
    given = Options(**checked(options))
    if given.name_pattern or given.encoding:
        raise ValueError("name_pattern and encoding apply to files, not to result objects")
    return _assemble(document_blocks(result, given), given)[0]


def _read_source(paths: list[Path], options: Options) -> list[tuple[Path, Shots]]:
    """Read files that share their options. One that holds only ones is read as the others are."""
    companions = {_bases_path(path, options) for path in paths}
    paths = [path for path in paths if path not in companions] or paths
    tables: dict[int, Shots] = {}
    alphabets = set()
    for index, path in enumerate(paths):
        try:
            tables[index], values = _read_file(path, options)
            alphabets.add(values)
        except AllOnesError:
            continue
    options = replace(options, values=alphabets.pop() if len(alphabets) == 1 else None)
    for index in sorted(set(range(len(paths))) - tables.keys()):
        table, values = _read_file(paths[index], options)
        tables[index] = replace(table, notes=(*table.notes, f"every outcome is 1; read as {values}, like the others."))
    return [(path, tables[index]) for index, path in enumerate(paths)]


def _read_file(path: Path, options: Options) -> tuple[Shots, str]:
    with _blame(path):
        _check_file(path)
        options = replace(_from_name(path, options), bases_path=_bases_path(path, options))
        return _assemble(_file_blocks(path, options), options)


def _assemble(blocks: Iterator[Block], options: Options) -> tuple[Shots, str]:
    if (path := options.bases_path) is not None:
        with _blame(f"its bases file {path}"):
            _check_file(path)
            bases = read_bases(path, options, numpy=_first_bytes(path).startswith(_NUMPY))
        blocks = with_bases(blocks, bases, options.layout == "sites-in-rows")
    return assemble(blocks, options)


def _file_blocks(path: Path, options: Options) -> Iterator[Block]:
    start = _first_bytes(path)
    if start.startswith(_NUMPY) or options.format == "numpy":
        data = load_numpy(path)
        return array_blocks(data if isinstance(data, dict) else as_array(data), options)
    for marks, reason in _UNREADABLE.items():
        if start.startswith(marks):
            raise ValueError(reason)
    file = TextFile(path, options.encoding)
    opening = without_comments(next(file.pieces(4096), "")).lstrip()[:1]
    must_be_json = opening == "{" or (opening == "[" and path.suffix.lower() == ".json")
    if opening in ("{", "[") and options.format != "table":
        try:
            return document_blocks(load_json(file), options)
        except json.JSONDecodeError as error:
            if must_be_json:
                raise ValueError(f"it is not valid JSON, or is cut short: {error}") from None
    if options.format in ("braket", "bloqade"):
        check_column_order(options)
    if options.key or options.param_key:
        raise ValueError(f"key and param_key do not apply to tables; name a column with {ask_column('NAME')}")
    return table_blocks(file, options)


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def _bases_path(path: Path, options: Options) -> Path | None:
    """`{stem}` stands for the data file's name without its extension, and puts the bases file beside it."""
    if options.bases_path is None or "{stem}" not in str(options.bases_path):
        return options.bases_path
    return path.parent / str(options.bases_path).replace("{stem}", path.stem)


def _from_name(path: Path, options: Options) -> Options:
    """Add the label, param and basis that `name_pattern` finds in the file's name, or else in its path."""
    if (pattern := options.name_pattern) is None:
        return options
    # The shortest tail of the path that matches, so that a folder far above the data cannot supply the label.
    parts = path.absolute().parts
    tails = ("/".join(parts[start:]) for start in reversed(range(len(parts))))
    if not (match := next(filter(None, (pattern.search(unicodedata.normalize("NFC", tail)) for tail in tails)), None)):
        raise ValueError(f"its name does not match name_pattern '{pattern.pattern}'")
    found: dict[str, Any] = {key: text for key, text in match.groupdict().items() if text}
    if "param" in found:
        found["param"] = _cells.parse_param(found["param"].rstrip("."))  # [\d.]+ takes the dot of ".csv" too
    found = checked(found)
    for key, value in found.items():
        if getattr(options, key) not in (None, value):
            raise ValueError(f"the {key} is given as {getattr(options, key)!r}, but its name says {value!r}")
    return replace(options, **found)


def _join(tables: list[tuple[Path, Shots]]) -> Shots:
    first_path, first = tables[0]
    notes: dict[str, list[str]] = {}
    seen = set()
    for path, table in tables:
        if table.sites != first.sites:
            raise ValueError(
                f"{path} has {table.sites} sites but {first_path} has {first.sites}; check their layout, or cut them "
                "to one length with --site-range START:STOP (manifest: sites = [start, stop])"
            )
        repeated = ["it is listed more than once, and counts each time."] if path.resolve() in seen else []
        seen.add(path.resolve())
        for note in (*table.notes, *repeated):
            notes.setdefault(note, []).append(path.name)
    named = [f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {note}" for note, names in notes.items()]
    return replace(concatenate(table for _, table in tables), notes=tuple(named))


def _check_file(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"it is a folder; name its files, as in {path / '*.csv'}, or list them in a manifest")
    if not path.exists():
        raise FileNotFoundError("no such file")
    if not path.is_file():
        raise OSError("it is not a regular file; save the data to a file first")
    check_size(path.stat().st_size, MAX_TABLE_BYTES)


@contextmanager
def _blame(culprit: Path | str) -> Iterator[None]:
    """Start the message of any error with the file's name."""
    try:
        yield
    except AllOnesError as error:
        raise AllOnesError(f"{culprit}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{culprit}: {error}") from None
    except OSError as error:
        raise type(error)(f"{culprit}: {error.strerror or error}") from None
