"""One file: what it holds, and which reader that needs."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._limits import MAX_TABLE_BYTES, check_size
from .._options import Options, ask_column
from ._assembly import AllOnesError
from ._block import Block
from ._delimited import table_blocks
from ._documents import document_blocks, load_json, without_comments
from ._text import TextFile
from .formats import FILE_FORMATS
from .formats._protocol import FileFormat

_UNREADABLE = {
    (b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"): "it is compressed with zstd, 7z or RAR; unpack it first",
    (b"ARROW1",): "it is a Feather file; save the table as Parquet or CSV",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "it is a pickle, which is never loaded; save .npy or JSON",
}


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def file_format(path: Path) -> FileFormat | None:
    """The binary format of the file, if it has one."""
    start = first_bytes(path)
    return next((kind for kind in FILE_FORMATS if kind.recognises(path, start)), None)


def file_blocks(path: Path, options: Options) -> Iterator[Block]:
    if kind := file_format(path):
        with kind.open(path) as container:
            yield from container.blocks(options)
    else:
        yield from _text_blocks(path, options)


def _text_blocks(path: Path, options: Options) -> Iterator[Block]:
    start = first_bytes(path)
    for marks, reason in _UNREADABLE.items():
        if start.startswith(marks):
            raise ValueError(reason)
    if options.format == "numpy":
        raise ValueError("it is not a complete .npy or .npz file; leave format out")
    file = TextFile(path, options.encoding)
    opening = without_comments(next(file.pieces(4096), "")).lstrip()[:1]
    must_be_json = opening == "{" or (opening == "[" and path.suffix.lower() == ".json")
    if opening in ("{", "[") and options.format != "table":
        try:
            return document_blocks(load_json(file), options)
        except json.JSONDecodeError as error:
            if must_be_json:
                raise ValueError(f"it is not valid JSON, or is cut short: {error}") from None
    if options.key:
        raise ValueError(f"key and param_key do not apply to tables; name a column with {ask_column('NAME')}")
    return table_blocks(file.lines(), options, file.doubts)


def check_file(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"it is a folder; name its files, as in {path / '*.csv'}, or list them in a manifest")
    if not path.exists():
        raise FileNotFoundError("no such file")
    if not path.is_file():
        raise OSError("it is not a regular file; save the data to a file first")
    check_size(path.stat().st_size, MAX_TABLE_BYTES)


@contextmanager
def blame(culprit: Path | str, hint: str = "") -> Iterator[None]:
    """Start the message of any error with the file's name."""
    try:
        yield
    except AllOnesError as error:
        raise AllOnesError(f"{culprit}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{culprit}: {error}{hint}") from None
    except OSError as error:
        raise type(error)(f"{culprit}: {error.strerror or error}") from None
