"""JSON files that hold one typed record and the version of its format."""

import os
from pathlib import Path
from typing import TypeVar

import msgspec

from .files import write_atomically

T = TypeVar("T")


class _Header(msgspec.Struct):
    version: int


def read_versioned(path: str | os.PathLike[str], kind: type[T], version: int, damaged: str) -> T:
    """The record in a file. Raises ValueError if its version is another, or with `damaged` and the cause."""
    text = Path(path).read_bytes()
    try:
        found = msgspec.json.decode(text, type=_Header).version
        if found == version:
            return msgspec.json.decode(text, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"{damaged} ({error})") from None
    raise ValueError(f"{path} has version {found}, and this tndisc reads {version}: upgrade tndisc.")


def write_versioned(path: str | os.PathLike[str], record: msgspec.Struct, version: int) -> None:
    """Write a record whole, in place of the file's earlier state."""
    text = msgspec.json.encode({"version": version, **msgspec.structs.asdict(record)})
    write_atomically(path, msgspec.json.format(text, indent=1) + b"\n", overwrite=True)
