"""`read`: recognise each file by its content, and join what they hold."""

import os
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from . import _cells
from ._assembly import AllOnesError, assemble
from ._delimited import table_blocks
from ._limits import MAX_TABLE_BYTES, check_size
from ._manifest import sources
from ._operations import concatenate
from ._options import Options, checked
from ._table import Shots
from ._text import TextFile

PathLike = str | os.PathLike[str]


def read(paths: PathLike | Iterable[PathLike], **options: Any) -> Shots:
    """Read data files and manifests (.toml) into one table."""
    given = checked(options)
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not files:
        raise ValueError("no data files were given")
    tables: list[tuple[Path, Shots]] = []
    for path in files:
        with _blame(path):
            _check_file(path)
            found = sources(path, given) if path.suffix.lower() == ".toml" else [([path], given)]
        for members, source_options in found:
            tables += _read_source(members, Options(**source_options))
    return concatenate(table for _, table in tables)


def _read_source(paths: list[Path], options: Options) -> list[tuple[Path, Shots]]:
    tables = []
    for path in paths:
        with _blame(path):
            own = _from_name(path, options)
            tables.append((path, assemble(table_blocks(TextFile(path, own.encoding), own), own)[0]))
    return tables


def _from_name(path: Path, options: Options) -> Options:
    """Add the label, param and basis that `name_pattern` finds in the file's name, or else in its path."""
    if (pattern := options.name_pattern) is None:
        return options
    name, whole = (unicodedata.normalize("NFC", text) for text in (path.name, path.as_posix()))
    if not (match := pattern.search(name) or pattern.search(whole)):
        raise ValueError(f"its name does not match name_pattern '{pattern.pattern}'")
    found: dict[str, Any] = {key: text for key, text in match.groupdict().items() if text}
    if "param" in found:
        found["param"] = _cells.parse_param(found["param"].rstrip("."))  # [\d.]+ takes the dot of ".csv" too
    for key, value in (found := checked(found)).items():
        if getattr(options, key) not in (None, value):
            raise ValueError(f"the {key} is given as {getattr(options, key)!r}, but its name says {value!r}")
    return replace(options, **found)


def _check_file(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"it is a folder; name its files, as in {path / '*.csv'}, or list them in a manifest")
    if not path.exists():
        raise FileNotFoundError("no such file")
    if not path.is_file():
        raise OSError("it is not a regular file; save the data to a file first")
    check_size(path.stat().st_size, MAX_TABLE_BYTES)


@contextmanager
def _blame(path: Path) -> Iterator[None]:
    """Start the message of any error with the file's name."""
    try:
        yield
    except AllOnesError as error:
        raise AllOnesError(f"{path}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except OSError as error:
        raise type(error)(f"{path}: {error.strerror or error}") from None
