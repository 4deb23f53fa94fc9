"""The one form that every library's state is brought to, and its windows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import jax
import numpy as np
from jaxtyping import Inexact

from tndisc._common.checks import require_count
from tndisc._common.tracing import require_x64
from tndisc.tn_core import Window, mix_windows

Tensor = Inexact[np.ndarray, "left 2 right"]
Matrix = Inexact[np.ndarray, "rows columns"]

_BUCKET = 8  # bond dimensions are rounded up to a multiple of this, so that the windows of a scan share a few shapes
_SHORT_SITES = 8  # a window of up to this length is rebuilt from its density matrix, if that makes its bonds smaller
_ROWS_AT_ONCE = 16  # of the left bond, which bounds the memory of that density matrix's contraction


@dataclass(frozen=True, eq=False)
class SavedMPS:
    """A finite or infinite state of spins 1/2. `read_mps`, `from_tenpy`, `from_quimb` and `from_arrays` make one.

    The state of sites i to j is `left[i] · tensors[i] ⋯ tensors[j] · right[j]`, with both outer indices traced out.

    Attributes:
        tensors: One for each site of a finite chain, or of an infinite one's unit cell, as [left, spin, right]. Spin
            index 0 is up, the +1 eigenstate of Z.
        left: For each site, the matrix that stands for all sites to its left.
        right: Likewise for those to its right.
        infinite: Whether the tensors repeat for ever.
        cell: The number of sites in the unit cell, over whose offsets a window is mixed.
    """

    tensors: tuple[Tensor, ...] = field(repr=False)
    left: tuple[Matrix, ...] = field(repr=False)
    right: tuple[Matrix, ...] = field(repr=False)
    infinite: bool
    cell: int

    def __post_init__(self) -> None:
        require_count("cell", self.cell, 1)

    @property
    def sites(self) -> int | None:
        """The length of a finite chain; `None` for an infinite one."""
        return None if self.infinite else len(self.tensors)

    def window(self, length: int, start: int | None = None) -> Window:
        """The state of `length` neighbouring sites.

        Args:
            length: The number of sites.
            start: The first of them, counted from 0. By default the window is an equal mixture over the offsets of
                the unit cell, in the centre of a finite chain. A chain with no room for them all gives its centre.
        """
        require_x64()
        require_count("the window's length", length, 1)
        pieces = [self._piece(first, length) for first in self._starts(length, start)]
        if length <= _SHORT_SITES and len(pieces) * max(map(_padded_bond, pieces)) > max(2**length, _BUCKET):
            return _window(_purification(np.mean([_density_matrix(piece) for piece in pieces], axis=0)))
        return mix_windows([_window(piece) for piece in pieces])

    def _starts(self, length: int, start: int | None) -> Sequence[int]:
        if start is not None:
            require_count("the window's start", start, 0)
        if self.sites is None:
            return range(self.cell) if start is None else [start]
        if (room := self.sites - length) < (start or 0):
            where = f" from site {start}" if start else ""
            raise ValueError(f"a window of {length} sites{where} does not fit in a chain of {self.sites}")
        if start is not None:
            return [start]
        offsets = self.cell if room + 1 >= self.cell else 1
        first = (room + 1 - offsets) // 2
        return range(first, first + offsets)

    def _piece(self, start: int, length: int) -> list[Tensor]:
        """The tensors of one offset, with unit norm and the rest of the chain absorbed in the outer two."""
        sites = [site % len(self.tensors) for site in range(start, start + length)]
        tensors = [self.tensors[site] for site in sites]
        tensors[-1] = tensors[-1] @ self.right[sites[-1]]
        isometries, rest = left_sweep(self.left[sites[0]], tensors)
        return [*isometries[:-1], isometries[-1] @ rest]


def left_sweep(rest: Matrix, tensors: Sequence[Tensor]) -> tuple[list[Tensor], Matrix]:
    """Write `rest · tensors` as left-canonical tensors times a matrix of unit norm."""
    isometries = []
    for tensor in tensors:
        isometry, rest = np.linalg.qr(np.tensordot(rest, tensor, 1).reshape(-1, tensor.shape[2]))
        if not 0 < (norm := np.linalg.norm(rest)) < np.inf:
            raise ValueError("the state cannot be normalised: it is zero, or too large for 64-bit floats")
        rest = rest / norm
        isometries.append(isometry.reshape(-1, 2, isometry.shape[1]))
    return isometries, rest


def _density_matrix(piece: Sequence[Tensor]) -> Matrix:
    density = np.zeros((2 ** len(piece),) * 2, np.result_type(*piece))
    for first in range(0, len(piece[0]), _ROWS_AT_ONCE):
        block = piece[0][first : first + _ROWS_AT_ONCE]
        for tensor in piece[1:]:
            block = np.tensordot(block, tensor, 1).reshape(len(block), -1, tensor.shape[2])
        density += np.tensordot(block, block.conj(), ((0, 2), (0, 2)))
    return density


def _purification(density: Matrix) -> list[Tensor]:
    """Tensors with this density matrix: the left bond counts its eigenvectors, and each site takes off one bit."""
    weights, vectors = np.linalg.eigh(density)
    tensors = [(vectors * np.sqrt(np.maximum(weights, 0))).T.reshape(len(density), 2, -1)]
    while (bond := tensors[-1].shape[2]) > 1:
        tensors.append(np.eye(bond).reshape(bond, 2, -1))
    return tensors


def _padded_bond(piece: Sequence[Tensor]) -> int:
    return -(-max(max(tensor.shape) for tensor in piece) // _BUCKET) * _BUCKET


def _window(piece: Sequence[Tensor]) -> Window:
    isometries, rest = left_sweep(np.eye(len(piece[0])), piece)
    bond = _padded_bond(isometries)
    tensors = np.zeros((len(isometries), bond, 2, bond), rest.dtype)
    for padded, isometry in zip(tensors, isometries, strict=True):
        padded[: len(isometry), :, : isometry.shape[2]] = isometry
    return Window(*jax.device_put((tensors, np.pad(rest @ rest.conj().T, (0, bond - len(rest))))))
