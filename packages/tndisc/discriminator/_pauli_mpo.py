"""Entangled states in the form that is quickest to contract: real, compressed, and two matrix products a site.

    left ─ site 0 ─ site 1 ─ … ─ site L-1 ─ right        is the expectation of the Pauli string μ0 μ1 … μ(L-1)
             │        │             │
             μ0       μ1          μ(L-1)

An MPS of bond dimension D has D² operators on each bond, but few of them matter: some 16 to 32 near a critical point.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from tndisc._common.tracing import is_traced
from tndisc.tn_core import Window

from ._channels import PAULIS, Channels

_INNER_SIZES = 16, 24, 32, 48, 64  # few, so that most states share a compiled program
# The share of a state's squared norm that a bond may lose. A probability then moves by up to about its root, and the
# best circuit's score by far less, since that is of second order.
_MOST_LOST = 4e-6


class PauliMPO(eqx.Module):
    """A stack of states as matrix product operators in the Pauli basis. A tensor's legs are [right, Pauli, left]."""

    tensors: Float[Array | np.ndarray, "sites rows inner paulis inner"]
    left: Float[Array | np.ndarray, "rows inner"]
    right: Float[Array | np.ndarray, "rows inner"]
    is_real: bool = eqx.field(static=True)

    @property
    def length(self) -> int:
        return len(self.tensors)

    def segment(self, first: int, stop: int) -> "PauliMPO":
        """The states of the sites from `first` to before `stop`, with the others traced out."""

        def product(edge: Any, matrices: Any) -> Any:
            if is_traced(self):
                return jax.lax.scan(lambda now, matrix: (now @ matrix, None), edge[:, None], matrices)[0][:, 0]
            return functools.reduce(np.matmul, matrices, edge[:, None])[:, 0]

        identities = self.tensors[:, :, :, 0]
        left, right = product(self.left, identities[:first].mT), product(self.right, identities[stop:][::-1])
        return PauliMPO(self.tensors[first:stop], left, right, self.is_real)

    def expectations(self) -> Float[np.ndarray, "rows 4**sites"]:
        """The expectation of every string, with the last site most significant."""
        values = np.asarray(self.right)[:, None]
        for tensor in self.tensors[::-1]:
            values = (values @ tensor.reshape(*tensor.shape[:2], -1)).reshape(len(tensor), -1, tensor.shape[-1])
        return np.einsum("rsx,rx->rs", values, self.left)

    def with_errors(self, chances: Float[np.ndarray, "rows 4"]) -> "PauliMPO":
        """The states after each site has had no error, or an X, a Z or a Y error, with these chances."""
        commutes = np.einsum("mab,nbc,mcd,nda->mn", *[PAULIS] * 4).real / 2
        return PauliMPO(self.tensors * (chances @ commutes)[:, None, :, None], self.left, self.right, self.is_real)


def final_states(channels: Channels, mpo: PauliMPO) -> Float[Array, "rows bond"]:
    """The state of the model's bond after it has read each input."""

    def step(joint: Float[Array, "rows inner bond"], site: tuple[Array, Array]) -> tuple[Array, None]:
        matrix, tensor = site
        emitted = (tensor @ joint).reshape(-1, len(matrix))
        return (emitted @ matrix).reshape(joint.shape), None

    # Both are laid out so that a step needs no transpose.
    sites, rows, inner = mpo.tensors.shape[:3]
    tensors = jnp.asarray(mpo.tensors).transpose(0, 1, 4, 3, 2).reshape(sites, rows, -1, inner)
    maps = channels.sites.swapaxes(1, 2).reshape(sites, -1, len(channels.prior))
    joint = jax.lax.scan(step, mpo.right[..., None] * channels.prior, (maps, tensors), reverse=True)[0]
    return jnp.einsum("rxa,rx->ra", joint, mpo.left)


class _Row(NamedTuple):
    """One compressed state, and the largest share of its squared norm that a bond lost."""

    tensors: Float[np.ndarray, "sites inner paulis inner"]
    right: Float[np.ndarray, " inner"]
    lost: float


def _leading(gram: Float[np.ndarray, "4*inner 4*inner"]) -> tuple[Float[np.ndarray, "4*inner inner"], float]:
    """The combinations of Pauli strings to keep, and the share of the weight in the others."""
    weights, vectors = np.linalg.eigh(gram)
    inner = len(gram) // 4
    return vectors[:, : -inner - 1 : -1], weights[:-inner].sum() / weights.sum()


def _window_row(window: Window, inner: int) -> _Row:
    tensors, densities = np.asarray(window.tensors), [np.asarray(window.boundary)]
    for tensor in tensors[:0:-1]:
        densities.insert(0, np.tensordot(tensor @ densities[0], tensor.conj(), ([1, 2], [1, 2])))
    # What each kept combination of the strings so far does to the bond after them.
    operators, found = np.eye(inner)[0][:, None, None] * np.eye(len(densities[0])), []
    for tensor, density in zip(tensors, densities, strict=True):
        bond = len(tensor)
        blocks = tensor.reshape(bond, -1).conj().T @ operators @ tensor.reshape(bond, -1)
        longer = PAULIS.reshape(4, 4) @ blocks.reshape(inner, 2, bond, 2, bond).swapaxes(2, 3).reshape(inner, 4, -1)
        longer = longer.reshape(4 * inner, bond, bond)
        weighted = longer @ density
        kept, lost = _leading((weighted.reshape(4 * inner, -1) @ weighted.mT.reshape(4 * inner, -1).T).real)
        operators = np.tensordot(kept.T, longer, 1)
        found.append((kept.reshape(inner, 4, inner).T, lost))
    kept_tensors, losses = zip(*found, strict=True)
    return _Row(np.stack(kept_tensors), np.einsum("xab,ba->x", operators, densities[-1]).real, max(losses))


def _expectation_row(values: Float[np.ndarray, " 4**sites"], inner: int) -> _Row:
    """From the expectation of every string, with the last site most significant."""
    rest, found = np.eye(inner)[0][:, None] * values, []
    while rest.shape[1] > 1:
        longer = rest.reshape(inner, -1, 4).swapaxes(1, 2).reshape(4 * inner, -1)
        kept, lost = _leading(longer @ longer.T)
        rest = kept.T @ longer
        found.append((kept.reshape(inner, 4, inner).T, lost))
    kept_tensors, losses = zip(*found, strict=True)
    return _Row(np.stack(kept_tensors), rest[:, 0], max(losses))


def _smallest(rows_of_size: Callable[[int], list[_Row]], is_real: bool) -> PauliMPO:
    """The rows at the least size that loses little, each with its trace set to 1 again."""
    for inner in _INNER_SIZES:
        tensors, right, lost = map(np.stack, zip(*rows_of_size(inner), strict=True))
        if lost.max() <= _MOST_LOST:
            break
    mpo = PauliMPO(tensors.swapaxes(0, 1), np.eye(inner)[[0] * len(right)], right, is_real)
    edges = mpo.segment(0, 0)
    return PauliMPO(mpo.tensors, mpo.left, right / np.sum(edges.left * edges.right, axis=1, keepdims=True), is_real)


def of_windows(windows: Window) -> PauliMPO:
    """A stack of windows, compressed. It changes shapes, so it cannot be traced."""
    each = [Window(*parts) for parts in zip(np.asarray(windows.tensors), np.asarray(windows.boundary), strict=True)]
    return _smallest(lambda inner: [_window_row(one, inner) for one in each], not np.iscomplexobj(windows.tensors))


def of_expectations(values: Float[Array | np.ndarray, "rows 4**sites"], is_real: bool) -> PauliMPO:
    """Short windows, compressed from the expectation of every string."""
    return _smallest(lambda inner: [_expectation_row(row, inner) for row in np.asarray(values)], is_real)
