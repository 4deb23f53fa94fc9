"""MPS files for tests: TeNPy's own, and ITensor's layout written from its source. Dense vectors are the oracle."""

import functools
import gzip
import itertools
import json
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from support.oracles import pauli_string, reduced_state

FIXTURES = Path(__file__).parents[1] / "mps_files/fixtures"
EXPECTED = json.loads((FIXTURES / "expectations.json").read_text())["states"]


def unpacked(name, folder):
    path = folder / f"{name}.h5"
    path.write_bytes(gzip.decompress((FIXTURES / f"{name}.h5.gz").read_bytes()))
    return path


def from_expectations(values):
    """The density matrix with these expectation values of all Pauli strings."""
    terms = [value * pauli_string(word) for word, value in values.items()]
    return sum(terms) / len(terms[0])


def density(window):
    """A window's density matrix by its definition, in NumPy, after a check that its tensors are left-canonical."""
    tensors = np.asarray(window.tensors)
    overlaps = np.einsum("naib,naic->nbc", tensors.conj(), tensors)
    np.testing.assert_allclose(overlaps @ overlaps, overlaps, atol=1e-12)
    block = contracted(tensors)
    return np.tensordot(block @ np.asarray(window.boundary), block.conj(), ((0, 2), (0, 2)))


def contracted(tensors):
    return functools.reduce(lambda a, b: np.tensordot(a, b, 1).reshape(len(a), -1, b.shape[2]), tensors)


def reduced(tensors, length, start):
    """The density matrix of some sites, from the whole state vector."""
    vector = contracted(tensors).ravel()
    return reduced_state(vector / np.linalg.norm(vector), start, length)


def random_tensors(bonds, seed=0, real=False):
    rng = np.random.default_rng(seed)
    parts = [rng.normal(size=(2, left, 2, right)) for left, right in itertools.pairwise(bonds)]
    return [part[0] if real else part[0] + 1j * part[1] for part in parts]


class Index(NamedTuple):
    """`blocks` has the size of each charge sector."""

    id: int
    tags: str
    blocks: tuple


def typed(parent, name, kind):
    group = parent.create_group(name)
    group.attrs.update(type=np.bytes_(kind), version=1)
    return group


def write_itensor(parent, name, array, indices, rng, sparse):
    """One tensor, with its indices and its blocks in a random order."""
    order = rng.permutation(array.ndim)
    array, indices = array.transpose(order), [indices[axis] for axis in order]
    tensor = typed(parent, name, "ITensor")
    inds = typed(tensor, "inds", "IndexSet")
    inds["length"] = len(indices)
    for number, index in enumerate(indices, start=1):
        group = typed(inds, f"index_{number}", "Index")
        group.update(id=np.uint64(2**63 + index.id), dim=sum(index.blocks), dir=0, plev=0)
        typed(group, "tags", "TagSet")["tags"] = np.bytes_(index.tags)
        if sparse:
            typed(group, "space", "QNBlocks").update(length=len(index.blocks), dims=index.blocks)
    element = "ComplexF64" if np.iscomplexobj(array) else "Float64"
    if not sparse:
        typed(tensor, "storage", f"Dense{{{element}}}")["data"] = array.T.ravel()
        return
    sectors = [np.repeat(np.arange(len(index.blocks)), index.blocks) for index in indices]
    data, offsets = [], []
    for place in rng.permutation(list(np.ndindex(*(len(index.blocks) for index in indices)))):
        block = array[np.ix_(*(sector == number for sector, number in zip(sectors, place, strict=True)))]
        if block.any():
            offsets += [*(place + 1), len(data)]
            data += list(block.T.ravel())
    typed(tensor, "storage", f"BlockSparse{{{element}}}").update(ndims=array.ndim, data=data, offsets=offsets)


def with_parity(tensors):
    """The tensors without the entries that change the parity. The first half of each bond is even."""
    kept = []
    for tensor in tensors:
        left, spin, right = np.ix_(*(np.arange(size) // ((size + 1) // 2) for size in tensor.shape))
        kept.append(tensor * (left ^ spin == right))
    return kept


def _halves(size):
    return ((size + 1) // 2, size // 2) if size > 1 else (1,)


def write_itensor_mps(path, tensors, name="psi", sparse=False):
    """Like ITensor, this leaves out every bond of length 1."""
    rng = np.random.default_rng(0)
    with h5py.File(path, "a") as file:
        group = typed(file, name, "MPS")
        group.update(length=len(tensors), llim=0, rlim=len(tensors) + 1)
        for n, tensor in enumerate(tensors, start=1):
            names = [(n - 1, f"Link,l={n - 1}"), (100 + n, f"S=1/2,Site,n={n}"), (n, f"Link,l={n}")]
            indices = [Index(*each, _halves(size)) for each, size in zip(names, tensor.shape, strict=True) if size > 1]
            write_itensor(group, f"MPS[{n}]", tensor.squeeze(), indices, rng, sparse)
    return path


def write_itensor_infinite(path, tensors, centres, sparse=False):
    """The bond between cells has one id, and the number of its cell among its tags."""
    rng, cell = np.random.default_rng(0), len(tensors)
    with h5py.File(path, "a") as file:
        group = typed(file, "psi", "InfiniteCanonicalMPS")
        group["length"] = cell
        for n, (tensor, centre) in enumerate(zip(tensors, centres, strict=True), start=1):
            before = n - 1 or cell
            left = Index(before, f"Link,c={int(n > 1)},l={before}", _halves(len(tensor)))
            right = Index(n, f"Link,c=1,l={n}", _halves(len(centre)))
            spin = Index(100 + n, f"S=1/2,Site,c=1,n={n}", (1, 1))
            write_itensor(group, f"AL[{n}]", tensor, [left, spin, right], rng, sparse)
            write_itensor(group, f"C[{n}]", centre, [right, right._replace(id=200 + n)], rng, sparse)
    return path
