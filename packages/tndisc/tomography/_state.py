"""The purified MPS, and its form as windows.

┌── A0 ── A1 ─ … ─ A(L-1) ── edge ──┐         The bonds at both ends are traced out. They stand for the rest of
│   │     │          │              │         the chain, and make the window's state mixed.
│ noise noise      noise            │
│   │     │          │              │         Every site passes through the same Pauli channel, whose Kraus
└── A0* ─ A1* ─ … ─ A(L-1)* ─ edge* ┘         leg purifies what noise has mixed in the bulk.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Inexact, PRNGKeyArray

from tndisc._common.tracing import host_generator, is_traced, require_x64
from tndisc.tn_core import Window, density_matrix

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])  # I, X, Z, Y
_DENSE_SITES = 7  # a window holds any state of L sites in a bond of 2^L
_ERROR_PATTERNS = 16  # a longer noisy state becomes this many windows


class PurifiedMPS(NamedTuple):
    """The mixed state of a window. It need not be normalised, nor in any gauge.

    Attributes:
        tensors: A[left, physical, right] for each site.
        edge: The density matrix on the rightmost bond is `edge @ edge†`. That on the leftmost is the identity.
        noise: The amplitudes of an X, a Z and a Y error on each site, against 1 for no error.
    """

    tensors: Inexact[np.ndarray, "sites chi 2 chi"]
    edge: Inexact[np.ndarray, "chi chi"]
    noise: Float[np.ndarray, " 3"]

    @property
    def pauli_errors(self) -> Float[np.ndarray, " 4"]:
        """The chance of no error, and of an X, a Z and a Y error, on one site."""
        odds = (jnp if is_traced(self.noise) else np).append(np.ones(1), self.noise**2)
        return odds / odds.sum()

    def windows(self, key: PRNGKeyArray) -> list[Window]:
        """The state as an equal mixture of windows, which is what the discriminator takes.

        There is one, and it is exact, if the state has no noise or at most seven sites. Otherwise there are sixteen,
        each with its own pattern of errors drawn with `key`.
        """
        require_x64()
        clean, chances = _canonical(self), self.pauli_errors
        if chances[0] == 1:
            return [clean]
        if clean.length <= _DENSE_SITES:
            return [_dense_window(_with_noise(np.asarray(density_matrix(clean)), chances))]
        # Stratified, so that each site has its share of errors. XZ stands for Y, which keeps a real state real.
        rng, errors = host_generator(key), (PAULIS * np.array([1, 1, 1, -1j])[:, None, None]).real
        quantiles = (np.arange(_ERROR_PATTERNS)[:, None] + rng.random(clean.length)) / _ERROR_PATTERNS
        patterns = np.searchsorted(np.cumsum(chances)[:-1], rng.permuted(quantiles, axis=0))
        return [Window(np.einsum("nij,najb->naib", errors[p], clean.tensors), clean.boundary) for p in patterns]


def _canonical(state: PurifiedMPS) -> Window:
    """The state before its noise, left-canonical and of unit trace."""
    tensors, edge = np.array(state.tensors), np.asarray(state.edge)
    carried = np.eye(len(edge))
    for tensor in tensors:
        isometry, carried = np.linalg.qr(np.tensordot(carried, tensor, 1).reshape(-1, len(edge)))
        tensor[:], carried = isometry.reshape(tensor.shape), carried / np.linalg.norm(carried)
    root = carried @ edge / np.linalg.norm(carried @ edge)
    return Window(jnp.asarray(tensors), jnp.asarray(root @ root.conj().T))


def _with_noise(dense: Inexact[np.ndarray, "dim dim"], chances: np.ndarray) -> Inexact[np.ndarray, "dim dim"]:
    channel = np.einsum("m,mik,mjl->ijkl", chances, PAULIS, PAULIS.conj()).real
    dim = len(dense)
    for before in 2 ** np.arange(dim.bit_length() - 1):
        dense = np.einsum("ijkl,akbcld->aibcjd", channel, dense.reshape((before, 2, dim // before // 2) * 2))
    return dense.reshape(dim, dim)


def _dense_window(dense: Inexact[np.ndarray, "dim dim"]) -> Window:
    """Each site only appends its bit to the bond, so that the boundary is the whole state."""
    dim = len(dense)
    tensors = np.zeros((dim.bit_length() - 1, dim, 2, dim), dense.dtype)
    for site, tensor in enumerate(tensors):
        tensor[: 2**site, :, : 2 ** (site + 1)] = np.eye(2 ** (site + 1)).reshape(2**site, 2, -1)
    return Window(jnp.asarray(tensors), jnp.asarray(dense))
