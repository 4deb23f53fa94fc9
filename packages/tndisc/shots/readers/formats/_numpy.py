"""NumPy's .npy and .npz files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from ..._limits import MAX_LOADED_BYTES, check_size
from .._archives import zip_members
from .._arrays import array_blocks, as_array
from .._trees import array_names
from ._protocol import Container, FileFormat


def _recognises(path: Path, start: bytes) -> bool:
    members = zip_members(path, start)
    return start.startswith(b"\x93NUMPY") or (members is not None and all(name.endswith(".npy") for name in members))


def load_numpy(path: Path) -> np.ndarray | dict[str, np.ndarray]:
    """The array of an .npy file, mapped and not read, or the arrays of an .npz file."""
    with path.open("rb") as file:
        members = zip_members(path, file.read(4))
    check_size(sum((members or {}).values()), MAX_LOADED_BYTES)
    try:
        if members is None:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        with np.load(path, allow_pickle=False) as archive:
            return {name: np.asarray(archive[name]) for name in archive}
    except Exception as error:  # a damaged header or archive raises any of a dozen types
        if "object" in str(error).lower():
            raise ValueError(
                "it holds pickled Python objects, which are never loaded; save plain arrays of numbers or strings"
            ) from None
        raise ValueError(f"it is not a complete .npy or .npz file ({str(error)[:80]})") from None


@contextmanager
def _open(path: Path) -> Iterator[Container]:
    data = load_numpy(path)
    if isinstance(data, dict):
        yield Container(partial(array_blocks, data), array_names(data))
    else:
        yield Container(partial(array_blocks, as_array(data)))


FORMAT = FileFormat(_recognises, _open)
