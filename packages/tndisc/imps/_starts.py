"""Starting tensors for the search."""

import jax
import numpy as np
from jaxtyping import Array, Inexact, PRNGKeyArray

from tndisc._common import linalg
from tndisc.manifold import Stiefel

# The size of the random part of a tensor, beside its product state.
_ROUGHNESS = 0.05
# The size of the random field that turns a product state: the first start follows the chain's own field.
_FIRST_TILT, _TILT = 1e-3, 0.3
_WHOLLY_RANDOM_EVERY = 4


def starting_tensors(
    key: PRNGKeyArray, mpo: Inexact[Array, "D D 2 2"], stream: int, restarts: int, cell: int, chi: int
) -> Inexact[Array, "restarts cell chi 2 chi"]:
    """Tensors near a product state, with a bond that records which of the nearest spins differ from it.

    Weakly entangled ground states have this form. Wholly random tensors tend to lock into an order that the chain
    does not have, and to spend half of the bond on its second copy, so only every fourth start is one of those.
    Each `stream` gives other random numbers.
    """
    noise = jax.random.normal(jax.random.fold_in(key, stream), (restarts, cell, chi**2 + 2, 2), mpo.dtype)
    tilts, rough = noise[:, :, :2], noise[:, :, 2:].reshape(restarts, cell, 2 * chi, chi)

    attempt = np.arange(restarts)[:, None, None, None]
    fields = mpo[-1, 0] + np.where(attempt, _TILT, _FIRST_TILT) * (tilts + tilts.conj().mT)
    spins, bond = linalg.eigh(fields)[1], np.arange(chi)
    record = (bond[:, None] == bond // 2)[:, None] * spins[:, :, None, :, bond % 2]
    near_product = (attempt + 1) % _WHOLLY_RANDOM_EVERY != 0
    tensors = Stiefel().nearby(_ROUGHNESS * rough + near_product * record.reshape(rough.shape))
    return tensors.reshape(restarts, cell, chi, 2, chi)
