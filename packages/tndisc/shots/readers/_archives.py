"""Archives and compressed files: unpacking them into a scratch folder, up to a limit."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from .._limits import MAX_MEMBERS, check_unpacked
from ._metadata import natural

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_STREAMS: dict[tuple[bytes, ...], Callable[[Path], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}
_SUFFIXES = {".gz": "", ".gzip": "", ".bz2": "", ".xz": "", ".tgz": ".tar"}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, NotImplementedError)
_PIECE_BYTES = 2**22


def zip_members(path: Path, start: bytes) -> dict[str, int] | None:
    """The unpacked size of each file in a zip file, or None if `start` is not that of a zip file."""
    if not start.startswith(_ZIP):
        return None
    with _refusing_damage("zip archive, .npz file or workbook"), zipfile.ZipFile(path) as archive:
        return {member.filename: member.file_size for member in archive.infolist()}


def is_compressed(start: bytes) -> bool:
    """Whether it is one compressed file, which has no names inside."""
    return any(map(start.startswith, _STREAMS))


def _opener(start: bytes) -> Callable[[Path], Any]:
    return next(opener for marks, opener in _STREAMS.items() if start.startswith(marks))


def first_unpacked_bytes(path: Path, start: bytes) -> bytes:
    """How the content of a compressed file starts."""
    with _refusing_damage("compressed file"), _opener(start)(path) as stream:
        return stream.read(16)


def is_archive(start: bytes) -> bool:
    return start.startswith(_ZIP) or start.startswith((b"ustar\0", b"ustar  \0"), 257)


def without_suffix(path: Path) -> Path:
    """The name of a compressed file's content."""
    return path.with_suffix(_SUFFIXES.get(path.suffix.lower(), path.suffix))


class Unpacker:
    """Unpacks one file and the archives inside it, which share one limit. Each goes to a new folder in `scratch`."""

    def __init__(self, scratch: Callable[[], Path]) -> None:
        self._scratch = scratch
        self._bytes = self._files = 0

    def decompress(self, path: Path, start: bytes) -> Path:
        target = self._scratch() / without_suffix(path).name
        with _refusing_damage("compressed file"), _opener(start)(path) as stream:
            self._copy(stream, target)
        return target

    def extract(self, path: Path, start: bytes) -> tuple[Path, list[Path]]:
        """The new folder, and the files in it, without the hidden ones that file managers add."""
        folder, files = self._scratch(), []
        with _refusing_damage("archive"):
            for name, stream in (_zip_streams if start.startswith(_ZIP) else _tar_streams)(path):
                # Whatever a member calls itself, it stays inside the folder.
                parts = [part for part in PurePosixPath(name.replace("\\", "/")).parts if part.strip("/.")]
                if parts and not any(part.startswith((".", "__MACOSX")) for part in parts):
                    files.append(folder.joinpath(*(part.replace(":", "_") for part in parts)))
                    if files[-1].exists():
                        raise ValueError(f"it holds two files named {name!r}; unpack it, and keep the right one")
                    self._copy(stream, files[-1])
        return folder, sorted(files, key=lambda file: natural(str(file)))

    def _copy(self, stream: IO[bytes], target: Path) -> None:
        self._files += 1
        if self._files > MAX_MEMBERS:
            raise ValueError(f"it holds more than the limit of {MAX_MEMBERS:,} files; unpack it yourself")
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            while piece := stream.read(_PIECE_BYTES):
                self._bytes += len(piece)
                check_unpacked(self._bytes, "unpack it yourself, or split it up")
                file.write(piece)


def _zip_streams(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        check_unpacked(sum(member.file_size for member in members), "unpack it yourself, or split it up")
        for member in members:
            if member.flag_bits & 1:
                raise ValueError("it is protected by a password; unpack it first")
            with archive.open(member) as stream:
                yield member.filename, stream


def _tar_streams(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    with tarfile.open(path, "r:") as archive:
        for member in archive:
            if member.isfile() and (stream := archive.extractfile(member)):
                yield member.name, stream


@contextmanager
def _refusing_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if getattr(error, "errno", None):  # the system's own complaint, such as a full disk
            raise
        raise ValueError(
            f"it is not a complete {kind}: it is damaged or cut short ({str(error)[:100]}); copy it again"
        ) from None
