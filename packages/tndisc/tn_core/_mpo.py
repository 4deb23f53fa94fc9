"""Matrix product operators.

An MPO tensor is W[left, right, out, in]. As in the paper it is lower triangular: a term starts in the last channel,
passes through lower ones, and is complete in channel 0.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from jaxtyping import Array, ArrayLike, Inexact

from tndisc._common.checks import require_count

from ._chain import OPERATORS, Chain


def bulk_mpo(chain: Chain) -> Inexact[np.ndarray | Array, "D D 2 2"]:
    """The lower-triangular MPO tensor of the chain. It is real unless a term has an odd number of Y.

    Each channel is a prefix of some term, so terms that start alike share their channels.
    """
    prefixes = {term[:end] for term in chain.terms for end in range(len(term))}
    channel = {prefix: i for i, prefix in enumerate(sorted(prefixes, key=lambda p: (-len(p), p)), start=1)}
    size = len(channel) + 1
    # Y = -i (iY), and iY is real: moving the phases into the coefficients keeps terms like YY in real arithmetic.
    real = {**OPERATORS, "Y": (1j * OPERATORS["Y"]).real}

    fixed = np.zeros((size, size, 2, 2))
    fixed[0, 0] = fixed[-1, -1] = real["I"]
    for prefix in prefixes - {""}:
        fixed[channel[prefix[:-1]], channel[prefix]] = real[prefix[-1]]
    endings = np.zeros((size, size, 2, 2, len(chain.terms)), dtype=complex)
    for i, term in enumerate(chain.terms):
        endings[channel[term[:-1]], 0, :, :, i] = (1, -1j, -1, 1j)[term.count("Y") % 4] * real[term[-1]]
    return fixed + (endings if endings.imag.any() else endings.real) @ chain.coefficients


def finite_mpo(chain: Chain, sites: int, *, parity_field: float | None = None) -> Inexact[np.ndarray, "sites D D 2 2"]:
    """The MPO of the open chain, plus the paper's Z2 term, -parity_field times the product of the parity Pauli.

    The operator is the [last, 0] entry of the product of the tensors. Any `parity_field`, even 0, adds a channel.
    """
    require_count("sites", sites, 2)
    bulk = np.asarray(bulk_mpo(chain))
    if parity_field is None:
        return np.repeat(bulk[None], sites, axis=0)
    flip = chain.flip
    if flip is None:
        raise ValueError("parity_field needs a chain with a parity: pass parity= to pauli_chain")
    widened = np.insert(np.insert(bulk, 1, 0, axis=0), 1, 0, axis=1).astype(np.result_type(bulk, flip))
    mpo = np.repeat(widened[None], sites, axis=0)
    mpo[0, -1, 1] = -parity_field * flip
    mpo[1:-1, 1, 1] = mpo[-1, 1, 0] = flip
    return mpo


def stack_mpo(mpo: ArrayLike | Sequence[ArrayLike]) -> np.ndarray:
    """Check a user's MPO, and pad its tensors to one array."""
    tensors = [np.asarray(tensor) for tensor in mpo]  # type: ignore[union-attr]
    shapes = [tensor.shape for tensor in tensors]
    if len(shapes) < 2 or any(s[2:] != (2, 2) for s in shapes) or any(a[1] != b[0] for a, b in pairwise(shapes)):
        raise ValueError(f"an MPO is two or more tensors [left, right, 2, 2] with matching bonds, not {shapes}")
    size = max(max(shape[:2]) for shape in shapes)
    stacked = np.zeros((len(tensors), size, size, 2, 2), np.result_type(float, *{t.dtype for t in tensors}))
    for padded, tensor in zip(stacked, tensors, strict=True):
        padded[: tensor.shape[0], : tensor.shape[1]] = tensor
    stacked[0, -1] = stacked[0, shapes[0][0] - 1]

    # Only a Hermitian operator has a real expectation value in a generic complex product state.
    spins = np.random.default_rng(0).normal(size=(len(tensors), 2, 2)) @ [1, 1j]
    spins /= np.linalg.norm(spins, axis=1, keepdims=True)
    value = np.linalg.multi_dot(np.einsum("ni,nvwij,nj->nvw", spins.conj(), stacked, spins))[-1, 0]
    if not abs(value.imag) <= 1e-6 * abs(value):
        raise ValueError("the MPO must be finite and Hermitian, with tensors ordered [left, right, out, in]")
    return stacked
