"""Starting tensors for the search, the same on the host and under `jit`."""

import math

import jax
import numpy as np
from jaxtyping import Array, Float, Inexact, PRNGKeyArray

from tndisc._common.tracing import is_traced

from ._state import array_module, linear_algebra

# The size of the random part of a tensor, beside its product state.
_ROUGHNESS = 0.05
# The size of the random field that turns a product state: the first start follows the chain's own field.
_FIRST_TILT, _TILT = 1e-3, 0.3
_WHOLLY_RANDOM_EVERY = 4


def starting_tensors(
    key: PRNGKeyArray, mpo: Inexact[np.ndarray | Array, "D D 2 2"], restarts: int, cell: int, chi: int, stream: int = 0
) -> Inexact[np.ndarray | Array, "restarts cell chi 2 chi"]:
    """Tensors near a product state, with a bond that records which of the nearest spins differ from it.

    Weakly entangled ground states have this form. Wholly random tensors tend to lock into an order that the chain
    does not have, and to spend half of the bond on its second copy, so only every fourth start is one of those.
    Each `stream` gives other random numbers.
    """
    xp = array_module(key, mpo)
    parts = _noise(key, stream, (restarts, cell, chi**2 + 2, 2, 2))
    noise = parts[..., 0] + 1j * parts[..., 1] if np.iscomplexobj(mpo) else parts[..., 0]
    tilts, rough = noise[:, :, :2], noise[:, :, 2:].reshape(restarts, cell, 2 * chi, chi)

    attempt = np.arange(restarts)[:, None, None, None]
    fields = mpo[-1, 0] + np.where(attempt, _TILT, _FIRST_TILT) * (tilts + tilts.conj().mT)
    spins, bond = linear_algebra(xp).eigh(fields)[1], np.arange(chi)
    record = (bond[:, None] == bond // 2)[:, None] * spins[:, :, None, :, bond % 2]
    near_product = (attempt + 1) % _WHOLLY_RANDOM_EVERY != 0
    q, r = linear_algebra(xp).qr(_ROUGHNESS * rough + near_product * record.reshape(rough.shape))
    return (q * xp.sign(xp.diagonal(r, axis1=2, axis2=3).real)[:, :, None]).reshape(restarts, cell, chi, 2, chi)


def _noise(key: PRNGKeyArray, stream: int, shape: tuple[int, ...]) -> Float[np.ndarray | Array, "..."]:
    """Uniform numbers of mean 0 and variance 1, by the SplitMix64 generator.

    NumPy's generators cannot be traced, and JAX's would add a compilation to every call on the host.
    """
    words = jax.random.key_data(key)
    high, low = (words if is_traced(key) else np.asarray(words)).astype(np.uint64)[-2:]
    counter = np.arange(1, math.prod(shape) + 1, dtype=np.uint64) + np.uint64(stream << 32)
    bits = ((high << 32) | low) + counter * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return (((bits ^ (bits >> 31)) >> 11) / 2.0**53 - 0.5).reshape(shape) * math.sqrt(12)
