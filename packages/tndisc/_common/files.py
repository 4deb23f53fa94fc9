"""Writing files so that nothing is lost."""

import os
import secrets
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], data: bytes | str, *, overwrite: bool = False) -> None:
    """Write all of `data` (text as UTF-8) or nothing, making parent folders as needed."""
    path = Path(path)
    exists = _exists_already(path)
    _check_name(path, overwrite)
    if path.exists() and not path.is_file():
        raise OSError(f"{path} is not a regular file, so it cannot be replaced")
    path = Path(os.path.realpath(path))  # write through a link instead of replacing it
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(data.encode() if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        if overwrite:
            draft.replace(path)
        elif not _publish_new(draft, path):
            raise exists
    except OSError as error:
        if error is exists:
            raise
        if isinstance(error, FileExistsError | NotADirectoryError):
            raise NotADirectoryError(f"cannot write {path}: part of its folder's name is a file") from None
        raise type(error)(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def _exists_already(path: Path) -> FileExistsError:
    return FileExistsError(f"{path} exists already; pass --overwrite to replace it")


def _check_name(path: Path, overwrite: bool) -> None:
    """Raise if `path` names a folder, or a file that may not be replaced."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give the name of a file to write")
    if not overwrite and os.path.lexists(path):
        raise _exists_already(path)


def _publish_new(draft: Path, path: Path) -> bool:
    """Give `draft` the name `path`, unless another writer got there first."""
    try:
        path.hardlink_to(draft)
    except OSError:
        if os.path.lexists(path):
            return False
        draft.replace(path)  # this file system has no hard links
    return True


def check_free(*paths: str | os.PathLike[str] | None, overwrite: bool = False) -> None:
    """Raise now, and not after the work, if a result could not be written to one of these paths."""
    for path in (Path(path) for path in paths if path is not None):
        _check_name(path, overwrite)
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise PermissionError(f"cannot write {path}: {folder} is not a folder that you may write to")
