"""Recognising a file by its content, and finding the states in it."""

import collections
import contextlib
import fnmatch
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from . import _arrays
from . import _hdf5 as hdf5
from ._hdf5 import Group
from ._itensor import is_itensor, itensor_order, read_itensor
from ._reordering import SiteOrder, reordered
from ._state import SavedMPS
from ._tenpy import is_tenpy, read_tenpy, tenpy_order

PathLike = str | os.PathLike[str]
_PICKLES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zX", b"\x28\xb5\x2f\xfd")
_GROUPS_SHOWN = 8


def read_mps(path: PathLike, group: str | None = None, *, site_order: SiteOrder = None) -> SavedMPS:
    """The state in an HDF5 file of TeNPy or ITensor, or in an .npz file of plain arrays.

    Args:
        path: The file, which is recognised by its content.
        group: The HDF5 group that holds the state, if the file has several.
        site_order: The tensor of each site in turn, or "folded". By default it is the order that the file records.

    Raises:
        ValueError: The file is damaged, too large, or holds no MPS of spins 1/2.
        OSError: It cannot be opened.
        ImportError: It is an HDF5 file, and the extra `mps` is not installed.
    """
    with _blamed(path) as start:
        if start == hdf5.SIGNATURE:
            with hdf5.opened(Path(path)) as file:
                name, chosen = _choose(file, group)
                state = read_tenpy(chosen) if is_tenpy(chosen) else read_itensor(chosen)
                if site_order is None:
                    site_order = tenpy_order(file, name, state) if is_tenpy(chosen) else itensor_order(chosen)
                return reordered(state, site_order)
        if start == _arrays.SIGNATURE:
            if group is not None:
                raise ValueError(f"it is no HDF5 file, so it has no group {group!r}")
            return reordered(_arrays.read_npz(Path(path)), site_order)
        if start.startswith(_PICKLES):
            raise ValueError(
                "it is a pickle, which is never loaded; save the state as HDF5 (TeNPy), or with "
                "np.savez(path, *psi.arrays, order='lrp') (quimb)"
            )
        if start.startswith(_COMPRESSED):
            raise ValueError("it is compressed; unpack it first, unless it is a pickle, which is never loaded")
        raise ValueError("it is neither an HDF5 file of TeNPy or ITensor, nor an .npz file of tensors")


def holds_mps(path: PathLike, group: str | None = None) -> bool:
    """Whether a file holds a state, in `group` if that is given, rather than shots or anything else.

    No tensor is read.
    """
    with _blamed(path) as start:
        if start == _arrays.SIGNATURE:
            with contextlib.suppress(ValueError):  # any other archive, whose own reader will say what is wrong
                return _arrays.is_npz_state(Path(path))
    return bool(find_groups(path, group))


def find_groups(path: PathLike, pattern: str | None = None) -> list[str]:
    """The groups of an HDF5 file that hold a state. Other files have none.

    Args:
        path: The file.
        pattern: Keep only the group of this name, or those that match it as they would in a shell, as in `t=*`.
    """
    with _blamed(path) as start:
        if start != hdf5.SIGNATURE:
            return []
        with hdf5.opened(Path(path)) as file:
            if pattern is not None and _is_state_at(file, pattern):
                return [pattern]
            return fnmatch.filter(_states(file), (pattern or "*").strip("/"))


def read_number(path: PathLike, name: str) -> float:
    """A number stored beside a state in an HDF5 file, such as `simulation_parameters/model_params/g`."""
    with _blamed(path) as start:
        if start == hdf5.SIGNATURE:
            with hdf5.opened(Path(path)) as file, contextlib.suppress(KeyError, AttributeError):
                value = hdf5.array(file, name)
                if value.size == 1 and value.dtype.kind in "iuf" and np.isfinite(value).all():
                    return float(value.item())
        raise ValueError(f"it has no HDF5 dataset {name!r} that holds one real number")


@contextlib.contextmanager
def _blamed(path: PathLike) -> Iterator[bytes]:
    """Give the file's first bytes, and start the message of any error with its name."""
    try:
        with Path(path).open("rb") as file:
            start = file.read(4)
        yield start
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except OSError as error:
        raise type(error)(f"{path}: {error.strerror or error}") from None


def _is_state(group: Group) -> bool:
    return is_tenpy(group) or is_itensor(group)


def _states(file: Group) -> dict[str, Group]:
    """Breadth first, so that a state with several names, as in TeNPy's checkpoints, is found once by its shortest."""
    root = file["/"]
    found, seen, waiting = {}, {root}, collections.deque([("", root)])
    while waiting:
        path, group = waiting.popleft()
        if _is_state(group):
            found[path or "/"] = group
            continue
        for name, child in hdf5.subgroups(group).items():
            if child not in seen:
                seen.add(child)
                waiting.append((f"{path}/{name}".lstrip("/"), child))
    # TeNPy's simulations keep a second copy of their result, from which to resume.
    copies = {f"{path.removesuffix('psi')}resume_data/psi" for path in found if path.rpartition("/")[2] == "psi"}
    return {path: group for path, group in found.items() if path not in copies}


def _is_state_at(file: Group, name: str) -> bool:
    try:
        found = hdf5.member(file, name)
    except (KeyError, AttributeError):  # there is nothing of that name, or the path leads through a dataset
        return False
    return isinstance(found, Mapping) and _is_state(found)


def _choose(file: Group, name: str | None) -> tuple[str, Group]:
    if name is not None and _is_state_at(file, name):
        return name, hdf5.member(file, name)
    if not (states := _states(file)):
        raise ValueError("it holds no MPS saved by TeNPy or ITensor")
    if name is None and len(states) == 1:
        return next(iter(states.items()))
    names = list(states)
    problem = "it holds several states" if name is None else f"it has no state in a group {name!r}"
    listing = ", ".join(names[:_GROUPS_SHOWN]) + ", ..." * (len(names) > _GROUPS_SHOWN)
    raise ValueError(f'{problem}; choose among {listing} with --key (manifest: key = "{names[0]}")')
