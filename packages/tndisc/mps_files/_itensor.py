"""ITensor's HDF5 files: the `MPS` of ITensorMPS.jl, and the `InfiniteCanonicalMPS` of ITensorInfiniteMPS.jl.

A tensor lists its indices in any order, and stores its entries flat, with the first index fastest. With conserved
quantum numbers each index is cut into blocks, and `offsets` has a row for each stored block: its number along every
index, counted from 1, and then where its entries start, counted from 0. Up is always the first local state.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import _hdf5 as hdf5
from ._canonical import canonical_state, finite_state
from ._hdf5 import Group
from ._limits import check_shapes, check_sites
from ._named_legs import NamedTensor, open_chain
from ._state import SavedMPS


class _Index(NamedTuple):
    """Two indices are the same if all of this is."""

    id: int
    prime_level: int
    tags: frozenset[str]
    block_sizes: tuple[int, ...]

    @property
    def size(self) -> int:
        return sum(self.block_sizes)


def is_itensor(group: Group) -> bool:
    return hdf5.attribute(group, "type") in ("MPS", "InfiniteCanonicalMPS") and any(
        name in group for name in ("llim", "MPS[1]", "AL[1]")
    )


def read_itensor(group: Group) -> SavedMPS:
    """The state in a group that `is_itensor`."""
    if hdf5.attribute(group, "type") == "MPS":
        return finite_state(open_chain(_tensors(group, "MPS")))
    tensors, centres = [], []
    for tensor, centre in zip(_tensors(group, "AL"), _tensors(group, "C"), strict=True):
        spin = [leg for leg in tensor.legs if "Site" in leg.tags]
        right = [leg for leg in tensor.legs if leg in centre.legs]
        tensors.append(tensor.fused([leg for leg in tensor.legs if leg not in spin + right], spin, right))
        centres.append(centre.fused(right, [leg for leg in centre.legs if leg not in right]))
    return canonical_state(tensors, centres)


def itensor_order(group: Group) -> list[int] | None:
    """The tensor of each site, where every site's index has a tag like n=3. Swaps of sites move these."""
    if hdf5.attribute(group, "type") != "MPS":
        return None
    numbers = []
    for number in range(1, hdf5.integer(group, "length") + 1):
        indices = _indices(hdf5.member(group, f"MPS[{number}]/inds"))
        tags = [tag[2:] for index in indices if "Site" in index.tags for tag in index.tags if tag.startswith("n=")]
        if len(tags) != 1 or not tags[0].isdecimal():
            return None
        numbers.append(int(tags[0]))
    return np.argsort(numbers).tolist() if len(set(numbers)) == len(numbers) else None


def _tensors(group: Group, name: str) -> list[NamedTensor]:
    check_sites(length := hdf5.integer(group, "length"))
    tensors = [hdf5.member(group, f"{name}[{number}]") for number in range(1, length + 1)]
    indices = [_indices(hdf5.member(tensor, "inds")) for tensor in tensors]
    check_shapes([index.size for index in legs] for legs in indices)
    return [NamedTensor(_dense(tensor, legs), legs) for tensor, legs in zip(tensors, indices, strict=True)]


def _indices(group: Group) -> list[_Index]:
    indices = []
    for number in range(1, hdf5.integer(group, "length") + 1):
        index = hdf5.member(group, f"index_{number}")
        sizes = hdf5.array(index, "space/dims" if "space" in index else "dim").ravel()
        tags = frozenset(hdf5.text(index, "tags/tags").split(","))
        indices.append(_Index(hdf5.integer(index, "id"), hdf5.integer(index, "plev"), tags, tuple(map(int, sizes))))
    return indices


def _dense(tensor: Group, indices: Sequence[_Index]) -> np.ndarray:
    storage = hdf5.member(tensor, "store" if "store" in tensor else "storage")
    kind = hdf5.attribute(storage, "type").partition("{")[0]
    if kind not in ("Dense", "BlockSparse"):
        raise ValueError(f"{tensor.name} has {kind} storage, and only Dense and BlockSparse are read")
    entries = _entries(hdf5.member(storage, "data"))
    dense = np.zeros([index.size for index in indices], entries.dtype)
    if kind == "Dense":
        parts = [(dense, 0)]
    else:
        if (offsets := hdf5.array(storage, "offsets")).size % (dense.ndim + 1):
            raise IndexError(f"the offsets of {tensor.name} do not fit its indices")
        edges = [np.cumsum([0, *index.block_sizes]) for index in indices]
        parts = [
            (dense[tuple(slice(leg[n - 1], leg[n]) for leg, n in zip(edges, numbers, strict=True))], start)
            for *numbers, start in offsets.reshape(-1, dense.ndim + 1)
        ]
    starts, ends = [start for _, start in parts], [start + part.size for part, start in parts]
    if sorted([*starts, len(entries)]) != sorted([0, *ends]):  # the blocks must use each entry once
        raise IndexError(f"the {len(entries)} entries of {tensor.name} do not fit its indices")
    for part, start in parts:
        part[...] = entries[start : start + part.size].reshape(part.shape, order="F")
    return dense


def _entries(dataset: Group) -> np.ndarray:
    """h5py knows Julia's complex numbers. The C++ library writes pairs of real ones, and marks them."""
    entries = hdf5.array(dataset).ravel()
    return entries[::2] + 1j * entries[1::2] if "__complex__" in dataset.attrs else entries
