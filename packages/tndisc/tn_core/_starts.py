"""States from which DMRG can start."""

import numpy as np
from jaxtyping import Inexact

from ._sampling import EIGENSTATES

# The search for a product state is exact for terms that reach at most this many sites back.
_MEMORY = 3


def lowest_product(mpo: Inexact[np.ndarray, "sites D D 2 2"]) -> Inexact[np.ndarray, "sites 2"]:
    """The product of Pauli eigenstates with the lowest energy, by the Viterbi algorithm; real for a real MPO.

    It chooses among whole orders, such as all up or all down, between which two-site updates cannot move.
    """
    spins = EIGENSTATES.reshape(-1, 2) if np.iscomplexobj(mpo) else EIGENSTATES[:2].reshape(-1, 2).real
    count, endings = len(spins), len(spins) ** _MEMORY
    transfers = np.einsum("ki,nvwij,kj->nvkw", spins.conj(), mpo, spins)
    # For each ending of a few spins, the best chain so far, as a row of the MPO's channels. Channel 0 is its energy.
    rows = np.zeros((endings, mpo.shape[1]), transfers.dtype)
    rows[:, -1] = 1
    forgotten = []
    for transfer in transfers:
        longer = np.tensordot(rows, transfer, 1).reshape(count, endings, -1)
        forgotten.append(longer[..., 0].real.argmin(axis=0))
        rows = longer[forgotten[-1], np.arange(endings)]
    ending, chosen = rows[:, 0].real.argmin(), []
    for oldest in forgotten[::-1]:
        chosen.append(ending % count)
        ending = (oldest[ending] * endings + ending) // count
    return spins[chosen[::-1]]


def product_state(spins: Inexact[np.ndarray, "sites 2"], flip: np.ndarray | None, sector: int) -> np.ndarray:
    """The tensors of a product state; with a `flip`, plus or minus its flipped copy, as the sector is +1 or -1.

    Two-site updates cannot flip a whole chain, so the parity term keeps a symmetric state but cannot always make one.
    """
    spins = spins / np.linalg.norm(spins, axis=1, keepdims=True)
    if flip is None:
        return spins[:, None, :, None]
    tensors = np.zeros((len(spins), 2, 2, 2), np.result_type(spins, flip))
    tensors[:, 0, :, 0], tensors[:, 1, :, 1] = spins, spins @ flip.T
    tensors[0, 0] += sector * tensors[0, 1]
    tensors[-1, :, :, 0] += tensors[-1, :, :, 1]
    return tensors
