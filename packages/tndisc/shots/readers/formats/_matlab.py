"""MATLAB's .mat files: versions 5 to 7 through SciPy, and version 7.3, which is HDF5."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._limits import MAX_LOADED_BYTES, check_unpacked
from .._trees import array_names, tree_blocks
from ._hdf5 import Stored, opened
from ._protocol import Container, FileFormat, refusing_damage

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a data element that holds a zlib stream


@contextmanager
def _variables(path: Path) -> Iterator[dict[str, Any]]:
    """The arrays as MATLAB shows them, but without axes of length 1. Fields and cells are named like `run/shots/1`."""
    with path.open("rb") as file:
        is_hdf5 = file.read(_HEADER_BYTES).startswith(b"MATLAB 7.3")
    if not is_hdf5:
        yield _classic_variables(path)
        return
    with opened(path, "a MATLAB 7.3 file") as nodes:
        with refusing_damage("MATLAB file"):
            variables = [(name, node) for name, node in nodes[""].items() if name in nodes and name[0] != "#"]
            arrays = dict(item for name, node in variables for item in _hdf5_arrays(name, node))
        yield arrays


def _classic_variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    check_unpacked(path.stat().st_size)
    with refusing_damage("MATLAB file"):
        size = _unpacked_size(path.read_bytes())
    check_unpacked(size)
    with refusing_damage("MATLAB file"), warnings.catch_warnings(action="ignore"):
        variables = loadmat(str(path), appendmat=False, simplify_cells=True)
    return dict(item for name, value in variables.items() if name[0] != "_" for item in _classic_arrays(name, value))


def _unpacked_size(content: bytes) -> int:
    """The size of the variables once they are decompressed, counted no further than the limit."""
    tag = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    position, size = _HEADER_BYTES, 0
    while position < len(content) and size <= MAX_LOADED_BYTES:
        kind, length = tag.unpack_from(content, position)
        position += tag.size + length
        if kind == _COMPRESSED:
            stream = content[position - length : position]
            length = len(zlib.decompressobj().decompress(stream, MAX_LOADED_BYTES + 1 - size))
        size += length
    return size


def _classic_arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _classic_arrays(f"{name}/{field}", item)
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        cells = enumerate(value if isinstance(value, list) else value.ravel("F"), 1)
        yield from _cells(name, [list(_classic_arrays(f"{name}/{n}", item)) for n, item in cells])
    elif hasattr(value, "toarray"):  # sparse
        yield name, Stored(value.shape, 8 * math.prod(value.shape), value.toarray)
    elif (array := np.asarray(value)).size and array.dtype.kind not in "OV":  # not empty, nor an object like a table
        # MATLAB stores small whole numbers as bytes, which must not pass for a sign that they are bits.
        yield name, array.astype(np.int16) if array.dtype == np.uint8 else array


def _hdf5_arrays(name: str, node: Any) -> Iterator[tuple[str, Any]]:
    if {"MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse"} & node.attrs.keys():
        return
    if not hasattr(node, "dtype"):
        for field, item in node.items():
            yield from _hdf5_arrays(f"{name}/{field}", item)
    elif node.dtype == object:
        cells = enumerate(node[()].ravel(), 1)
        yield from _cells(name, [list(_hdf5_arrays(f"{name}/{n}", node.file[reference])) for n, reference in cells])
    elif node.attrs.get("MATLAB_class") in (b"char", "char"):
        codes = np.asarray(Stored(node.shape, node.nbytes, partial(_column_major, node)))
        yield name, np.ascontiguousarray(codes, "<u4").view(f"<U{node.shape[0]}").squeeze()
    else:
        shape = tuple(length for length in node.shape[::-1] if length != 1)
        yield name, Stored(shape, node.nbytes, lambda: _column_major(node).reshape(shape))


def _column_major(dataset: Any) -> np.ndarray:
    return dataset[()].T


def _cells(name: str, cells: list[list[tuple[str, Any]]]) -> Iterator[tuple[str, Any]]:
    """A cell array of single strings, numbers or blanks is one array. Otherwise each cell stands alone."""
    items = [item for cell in cells for item in cell]
    if items and all(key.rpartition("/")[0] == name and not value.shape for key, value in items):
        yield name, np.array([np.asarray(cell[0][1]) if cell else "" for cell in cells])
    else:
        yield from items


@contextmanager
def _open(path: Path) -> Iterator[Container]:
    with _variables(path) as arrays:
        if not array_names(arrays):
            raise ValueError(
                "it holds no plain array. MATLAB's tables, strings and other objects cannot be read; save a full "
                "matrix, or use writetable"
            )
        yield Container(partial(tree_blocks, arrays), array_names(arrays))


FORMAT = FileFormat(lambda _, start: start.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")), _open)
