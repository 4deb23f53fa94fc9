"""The translated and flipped copies of a state that breaks a symmetry of its chain."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Inexact

from tndisc._common.checks import require_count
from tndisc.tn_core import Chain, Window, mix_windows

from ._state import InfiniteMPS, fixed_points

# Copies whose density matrices on three sites agree this well are one state: the rest is the solver's error.
_SAME = 1e-3


def symmetrize(state: InfiniteMPS, chain: Chain | None = None) -> InfiniteMPS:
    """The equal mixture of the state's translations, and of their flipped copies if the chain has a parity.

    The best iMPS of an ordered phase usually breaks the symmetry that a finite chain keeps. The mixture has a cell of
    one site; its bond dimension is that of the state times the cell, and twice that with a parity.
    """
    tensors = state.tensors
    shift = np.roll(np.eye(state.cell), 1, axis=1)
    flips = np.stack(_flips(chain))
    blocks = jnp.einsum("fg,cd,fij,cajb->fcaigdb", np.eye(len(flips)), shift, flips, tensors)
    chi = len(flips) * state.cell * state.chi
    return InfiniteMPS(blocks.reshape(1, chi, 2, chi))


def bulk_window(state: InfiniteMPS, length: int, chain: Chain | None = None) -> Window:
    """A window of `symmetrize(state, chain)`, at the least cost: it mixes only the copies that differ.

    So a state that breaks no symmetry keeps its bond dimension. It changes shapes, so it cannot be traced.
    """
    require_count("length", length, 1)
    distinct: list[_Copy] = []
    for copy in _copies(state, chain):
        if all(copy.distance(other) > _SAME for other in distinct):
            distinct.append(copy)
    sites = np.arange(length) % state.cell
    parts = [(copy.tensors[sites], copy.densities[length % state.cell]) for copy in distinct]
    return mix_windows([Window(*jax.device_put(part)) for part in parts])


def align(state: InfiniteMPS, chain: Chain, other: InfiniteMPS) -> InfiniteMPS:
    """The copy of a state that is most like `other`."""
    if other.cell != state.cell:
        return state
    [target, *_] = _copies(other, None)
    return InfiniteMPS(jax.device_put(min(_copies(state, chain), key=target.distance).tensors))


class _Copy(NamedTuple):
    """A state's tensors and fixed points, and the density matrix of the three sites from each site of the cell on."""

    tensors: Inexact[np.ndarray, "cell chi 2 chi"]
    densities: Inexact[np.ndarray, "cell chi chi"]
    triples: Inexact[np.ndarray, "cell 8 8"]

    def distance(self, other: "_Copy") -> float:
        return float(np.linalg.norm(self.triples - other.triples))


def _copies(state: InfiniteMPS, chain: Chain | None) -> list[_Copy]:
    """Every translation of the state and of its flip, beginning with the state itself."""
    densities, copies = np.asarray(fixed_points(state)), []
    for flip in _flips(chain):
        block = tensors = flip @ np.asarray(state.tensors)
        for site in (1, 2):
            following = np.roll(tensors, -site, axis=0).reshape(state.cell, state.chi, -1)
            block = (block.reshape(state.cell, -1, state.chi) @ following).reshape(state.cell, state.chi, -1, state.chi)
        triples = (block @ np.roll(densities, -3, axis=0)[:, None] @ block.conj().mT).sum(axis=1)
        for shift in range(state.cell):
            copies.append(_Copy(*(np.roll(part, -shift, axis=0) for part in (tensors, densities, triples))))
    return copies


def _flips(chain: Chain | None) -> list[np.ndarray]:
    """The identity, and the chain's flip if it has one. For Y that is iY, which is real and acts the same."""
    if chain is None or chain.flip is None:
        return [np.eye(2)]
    return [np.eye(2), (1j * chain.flip).real if chain.parity == "Y" else chain.flip]
