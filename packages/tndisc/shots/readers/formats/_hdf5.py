"""HDF5 files: datasets in groups, with attributes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._limits import check_unpacked
from ..._options import Options
from .._block import Block
from .._trees import array_names, tree_blocks
from ._protocol import Container, FileFormat, library, refusing_damage

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OFFSETS = (0, 512, 1024, 2048)  # a header of the writer's own may come first


@dataclass(frozen=True)
class Stored:
    """An array that is loaded only if it is used."""

    shape: tuple[int, ...]
    nbytes: int
    load: Callable[[], Any]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        check_unpacked(self.nbytes)
        with refusing_damage("HDF5 file"):
            return np.asarray(self.load(), dtype)


@contextmanager
def opened(path: Path, kind: str = "an HDF5 file") -> Iterator[dict[str, Any]]:
    """The groups and datasets by name, with "" for the root. Links and data kept in other files are not followed."""
    h5py = library("h5py", kind)
    with refusing_damage("HDF5 file"):
        file = h5py.File(path, "r", locking=False)
    with file:
        nodes = {"": file}

        def add(name: str, node: Any) -> None:
            is_data = isinstance(node, h5py.Dataset) and node.shape is not None
            if isinstance(node, h5py.Group) or (is_data and not (node.external or node.is_virtual)):
                nodes[name] = node

        with refusing_damage("HDF5 file"):
            file.visititems(add)
        yield nodes


def _stored(dataset: Any) -> Stored:
    is_text = library("h5py", "an HDF5 file").check_string_dtype(dataset.dtype)
    return Stored(dataset.shape, dataset.nbytes, lambda: (dataset.asstr("utf-8") if is_text else dataset)[()])


def _text(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _check_holds_shots(attributes: dict[str, dict[str, Any]], key: str | None) -> None:
    """Refuse the objects of other libraries, unless `key` points past them."""
    for name, marks in attributes.items():
        if name and key is not None and not f"{key.strip('/')}/".startswith(f"{name}/"):
            continue
        # ITensor marks a state by its type, and TeNPy by its class.
        if any(str(marks.get(mark)).endswith("MPS") for mark in ("type", "class")):
            raise ValueError(
                "it holds a matrix product state (MPS), not shots; draw shots from it with tndisc sample --from FILE"
            )
        if "pandas_type" in marks:
            raise ValueError("it is a pandas store, which may hold pickles; save the frame with to_parquet or to_csv")


@contextmanager
def _open(path: Path) -> Iterator[Container]:
    with opened(path) as nodes:
        with refusing_damage("HDF5 file"):
            arrays = {name: _stored(node) for name, node in nodes.items() if hasattr(node, "dtype")}
            attributes = {name: {k: _text(value) for k, value in node.attrs.items()} for name, node in nodes.items()}

        def blocks(options: Options) -> Iterator[Block]:
            _check_holds_shots(attributes, options.key)
            return tree_blocks(arrays, options, attributes)

        yield Container(blocks, array_names(arrays))


def _recognises(_: Path, start: bytes) -> bool:
    return any(start.startswith(_SIGNATURE, offset) for offset in _OFFSETS)


FORMAT = FileFormat(_recognises, _open)
