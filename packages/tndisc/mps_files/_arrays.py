"""Plain arrays, in Python or in an .npz file."""

import contextlib
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from tokenize import TokenError
from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike

from ._canonical import finite_state, infinite_state
from ._limits import check_shapes, check_sites
from ._state import SavedMPS

SIGNATURE = b"PK\x03\x04"
_USUAL_ORDERS = ("lpr", "lrp", "plr")


def from_arrays(tensors: Sequence[ArrayLike], *, order: str | None = None, infinite: bool = False) -> SavedMPS:
    """The state of one array for each site, in any gauge and of any norm. Physical index 0 is spin up.

    Args:
        tensors: The arrays. The outer bonds of a finite chain have length 1, or are left out.
        order: The order of the axes: l is the left bond, p the physical index and r the right bond. It may be left
            out if the shapes fit only one of `lpr`, `lrp` (quimb's) and `plr`.
        infinite: The arrays are the unit cell of an infinite chain.
    """
    check_sites(len(tensors))
    arrays = [np.asarray(tensor) for tensor in tensors]
    if order is not None and sorted(order) != ["l", "p", "r"]:
        raise ValueError(f"order must be the letters l, p and r in the order of the axes, like 'lpr', not {order!r}")
    chains = {each: _arranged(arrays, each, infinite) for each in ([order] if order else _USUAL_ORDERS)}
    fitting = {each: chain for each, chain in chains.items() if chain}
    of_spins = {each: chain for each, chain in fitting.items() if all(tensor.shape[1] == 2 for tensor in chain)}
    if not fitting:
        shapes = ", ".join(str(array.shape) for array in arrays[:4]) + ", ..." * (len(arrays) > 4)
        raise ValueError(
            f"arrays of shapes {shapes} form no {'unit cell' if infinite else 'chain'} in the order "
            f"{' or '.join(chains)} (left bond, physical, right bond)"
            + "; a finite chain has outer bonds of 1, and a unit cell needs infinite=True"
            * (not infinite)
        )
    if len(of_spins) > 1 and len(arrays) + infinite > 1:
        raise ValueError(
            f"the shapes fit the orders {' and '.join(of_spins)} (left bond, physical, right bond); "
            f"say which with order={next(iter(of_spins))!r}"
        )
    chain = next(iter((of_spins or fitting).values()))
    return infinite_state(chain) if infinite else finite_state(chain)


def _arranged(arrays: Sequence[np.ndarray], order: str, infinite: bool) -> list[np.ndarray] | None:
    """The arrays as [left, physical, right], if their bonds match when they are read in this order."""
    chain = []
    for site, array in enumerate(arrays):
        if array.ndim < 3 and not infinite:
            outer = "l" * (site == 0) + "r" * (site == len(arrays) - 1)
            if array.ndim + len(outer) == 3:
                array = np.expand_dims(array, [order.index(leg) for leg in outer])
        if array.ndim != 3:
            return None
        chain.append(array.transpose([order.index(leg) for leg in "lpr"]))
    lefts, rights = [tensor.shape[0] for tensor in chain], [tensor.shape[2] for tensor in chain]
    return chain if lefts == rights[-1:] + rights[:-1] and (infinite or lefts[0] == 1) else None


class _Header(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, TokenError) as error:
        raise ValueError(f"it is damaged or incomplete: {error}") from None


def _headers(archive: zipfile.ZipFile) -> dict[str, _Header]:
    """The shape and type of each array, without unpacking it."""
    headers = {}
    for name in (name for name in archive.namelist() if name.endswith(".npy")):
        with archive.open(name) as file:
            is_first_version = np.lib.format.read_magic(file) == (1, 0)
            read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
            shape, _, dtype = read(file)
        headers[name.removesuffix(".npy")] = _Header(shape, dtype)
    return headers


def _tensor_names(headers: dict[str, _Header]) -> list[str]:
    """`tensors`, if it is a stack; or else the one series of numbered arrays with three axes, such as A0, A1, ..."""
    if "tensors" in headers and len(headers["tensors"].shape) == 4:
        return ["tensors"]
    series: dict[str, dict[int, str]] = {}
    for name in headers:
        if match := re.fullmatch(r"(\D*)(\d+)", name):
            series.setdefault(match[1], {})[int(match[2])] = name
    ranks = {stem: [len(headers[name].shape) for name in names.values()] for stem, names in series.items()}
    candidates = [names for stem, names in series.items() if max(ranks[stem]) == 3 or ranks[stem] == [2, 2]]
    return [name for _, name in sorted(candidates[0].items())] if len(candidates) == 1 else []


def is_npz_state(path: Path) -> bool:
    """Whether the arrays are an MPS, not shots. Unless the file says so, the first must be the end of a chain."""
    with _opened(path) as archive:
        headers = _headers(archive)
    if not (tensors := [headers[name] for name in _tensor_names(headers)]):
        return False
    if len(tensors[0].shape) == 4 or headers.keys() & {"order", "infinite"}:
        return True
    has_bonds = len(tensors) > 1 and any(len(tensor.shape) == 3 for tensor in tensors)
    is_end = len(tensors[0].shape) == 2 or 1 in tensors[0].shape
    return has_bonds and is_end and any(tensor.dtype.kind in "fc" for tensor in tensors)


def read_npz(path: Path) -> SavedMPS:
    with _opened(path) as archive:
        headers = _headers(archive)
        if not headers:
            raise ValueError("it is an archive with no arrays in it; if it holds MPS files, unpack it first")
        if any(header.dtype.hasobject for header in headers.values()):
            raise ValueError("it holds pickled objects, which are never loaded; save it with np.savez(path, *tensors)")
        if not (names := _tensor_names(headers)):
            raise ValueError("it holds no single series of numbered tensors; save it with np.savez(path, *tensors)")
        numbers = [int(re.sub(r"\D", "", name) or 0) for name in names]
        if numbers[0] > 1 or numbers[-1] - numbers[0] >= len(numbers):
            raise ValueError(f"some tensors are missing: it has {len(names)}, from {names[0]} to {names[-1]}")
        others = headers.keys() - names
        if weights := sorted(name for name in others if name[-1:].isdigit() and len(headers[name].shape) == 1):
            raise ValueError(
                f"{weights[0]} may hold Schmidt values, and the file does not say whether the tensors include them; "
                "save only tensors whose product is the state"
            )
        options = [name for name in ("order", "infinite") if name in headers]
        # Counted in 16 bytes, the size of a complex number, since text can be of any width.
        check_shapes((*headers[name].shape, -(-headers[name].dtype.itemsize // 16)) for name in names + options)
        arrays = {name: np.lib.format.read_array(archive.open(f"{name}.npy")) for name in names + options}
    tensors = list(arrays["tensors"]) if names == ["tensors"] else [arrays[name] for name in names]
    if (infinite := arrays.get("infinite", np.False_).tolist()) not in (True, False):
        raise ValueError(f"infinite must be True or False, not {infinite!r:.60}")
    order = str(arrays["order"].astype(str)) if "order" in arrays else None
    return from_arrays(tensors, order=order, infinite=bool(infinite))
