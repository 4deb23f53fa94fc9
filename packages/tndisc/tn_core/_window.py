"""Windows: the reduced state of a few neighbouring sites of a finite or infinite chain."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Inexact

from tndisc._common.checks import require_count

from ._mps import FiniteMPS, pad_bonds

# Bond dimensions are rounded up to a multiple of this, so that the windows of a scan share one shape.
_BUCKET = 8
_DENSE_SITES = 12


class Window(eqx.Module):
    """The state ρ[i.., j..] = Tr(A0^i0 ... A(L-1)^i(L-1) · boundary · (A0^j0 ... A(L-1)^j(L-1))†).

    The tensors are left-canonical and zero-padded; the boundary is the density matrix on the rightmost bond.
    """

    tensors: Inexact[Array, "L chi 2 chi"]
    boundary: Inexact[Array, "chi chi"]

    @property
    def length(self) -> int:
        """The number of sites."""
        return self.tensors.shape[-4]


def window(mps: FiniteMPS, length: int, start: int | None = None) -> Window:
    """The `length` sites from `start` on; by default those in the centre of the chain."""
    require_count("the window's length", length, 1)
    if length > mps.sites:
        raise ValueError(f"a window of {length} sites does not fit in a chain of {mps.sites}: use a longer chain")
    start = (mps.sites - length) // 2 if start is None else start
    require_count("the window's start", start, 0)
    stop = start + length
    if stop > mps.sites:
        raise ValueError(f"a window of {length} sites must start at or before site {mps.sites - length}, not {start}")

    tensors, boundary = np.asarray(mps.tensors), right_densities(mps, stop)[0]
    used = max(mps.bond_dimensions[start : stop + 1])
    bond = -(-used // _BUCKET) * _BUCKET
    trimmed = pad_bonds(tensors[start:stop, :used, :, :used], bond), np.pad(boundary[:used, :used], (0, bond - used))
    return Window(*jax.device_put(trimmed))


def right_densities(mps: FiniteMPS, start: int) -> list[Inexact[np.ndarray, "chi chi"]]:
    """The density matrix on the bond to the left of each site from `start` on, and on the last bond."""
    tensors, chi = np.asarray(mps.tensors), mps.tensors.shape[-1]
    densities = [np.zeros_like(tensors[0, :, 0])]
    densities[0][0, 0] = 1
    for wide in tensors[start:][::-1].reshape(-1, chi, 2 * chi):
        densities.append((wide.reshape(-1, chi) @ densities[-1]).reshape(wide.shape) @ wide.conj().T)
    return densities[::-1]


@jax.jit
def density_matrix(window: Window) -> Inexact[Array, "2**L 2**L"]:
    """The window's state as a dense matrix, with site 0 as the most significant bit."""
    if window.length > _DENSE_SITES:
        raise ValueError(f"a dense matrix is limited to {_DENSE_SITES} sites, and this window has {window.length}")
    block = merge(window.tensors)
    return jnp.einsum("aib,bd,ajd->ij", block, window.boundary, block.conj())


def merge(tensors: Inexact[Array, "L chi 2 chi"]) -> Inexact[Array, "chi 2**L chi"]:
    """The tensors of several sites as the tensor of one large site."""
    block = tensors[0]
    for tensor in tensors[1:]:
        block = jnp.tensordot(block, tensor, 1).reshape(len(block), -1, tensor.shape[2])
    return block
