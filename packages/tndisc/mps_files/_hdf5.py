"""The little of HDF5 that the readers need. Only numbers and text are read, and only from the file itself."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ._limits import check_shapes

Group = Any  # an h5py.Group, which cannot be named without importing h5py
SIGNATURE = b"\x89HDF"


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Group]:
    """The file's root. Whatever h5py or a reader trips over in a damaged file becomes one kind of error."""
    try:
        import h5py
    except ImportError:
        raise ImportError("reading HDF5 files needs h5py: pip install 'tndisc[mps]'") from None
    try:
        with h5py.File(path, "r") as file:
            yield file
    except BlockingIOError:
        raise OSError("another program has it open for writing; close it there first") from None
    except (OSError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        cause = error.args[-1] if error.args else type(error).__name__
        raise ValueError(f"it is damaged or incomplete: {cause}") from None


def _is_own(group: Group, name: str) -> bool:
    """Soft and external links are not followed: they can lead to other files."""
    import h5py

    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def member(group: Group, path: str) -> Any:
    for name in filter(None, path.split("/")):
        if not _is_own(group, name):
            raise KeyError(f"{group.name.rstrip('/')}/{name} is missing")
        group = group[name]
    return group


def subgroups(group: Group) -> dict[str, Group]:
    import h5py

    members = {name: group[name] for name in group if _is_own(group, name)}
    return {name: each for name, each in members.items() if isinstance(each, h5py.Group)}


def array(group: Group, path: str = "") -> np.ndarray:
    dataset = member(group, path)
    if dataset.is_virtual or dataset.external:
        raise ValueError(f"{dataset.name} keeps its data in another file, which is not read")
    check_shapes([dataset.shape])
    return np.asarray(dataset[()])


def integer(group: Group, path: str) -> int:
    return int(array(group, path).item())


def text(group: Group, path: str = "") -> str:
    return _decoded(array(group, path).item())


def attribute(group: Group, name: str) -> str:
    """The attribute as text, which is empty if there is none."""
    return _decoded(group.attrs.get(name, ""))


def _decoded(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
