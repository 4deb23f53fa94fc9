"""Measurements of a window in product bases: shots (Appendix B) and exact outcome distributions.

Basis codes are 0 = z, 1 = x and 2 = y. Bit 0 is the +1 eigenvalue.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact, Int, PRNGKeyArray, UInt8

from tndisc._common.checks import require_count
from tndisc._common.tracing import is_traced

from ._window import Window, merge

# [basis, bit, amplitude]
_EIGENSTATES = np.array([np.eye(2) * np.sqrt(2), [[1, 1], [1, -1]], [[1, 1j], [1, -1j]]]) / np.sqrt(2)
# Shots are drawn this many at a time: any count reuses one trace, and the work stays in the cache.
_CHUNK = 2048
_DENSE_SITES = 20


def product_states(bases: Int[ArrayLike, "... L"], bits: Int[ArrayLike, "... L"]) -> Inexact[np.ndarray, "... L 2"]:
    """The amplitudes of the product state that each shot leaves behind; real when no site was measured in y."""
    bases, bits = _codes("bases", bases, 3), _codes("bits", bits, 2)
    try:
        np.broadcast_shapes(bases.shape, bits.shape)
    except ValueError:
        raise ValueError(f"bases of shape {bases.shape} do not match bits of shape {bits.shape}") from None
    return _eigenstates(bases)[bases, bits]


def outcome_probabilities(window: Window, bases: Int[ArrayLike, " L"]) -> Float[Array, " 2**L"]:
    """The probability of every outcome, indexed with site 0 as the most significant bit."""
    if window.length > _DENSE_SITES:
        raise ValueError(f"all outcomes can be listed for up to {_DENSE_SITES} sites, not {window.length}: sample")
    bases = _bases(bases, (window.length,))
    return _probabilities(window, bases, _eigenstates(bases))


@jax.jit
def _probabilities(window: Window, bases: Int[Array, " L"], eigenstates: Inexact[Array, "3 2 2"]) -> Array:
    tensors = jnp.einsum("nmi,naib->namb", eigenstates[bases].conj(), window.tensors)
    if window.length == 1:
        return jnp.einsum("amb,bd,amd->m", tensors[0], window.boundary, tensors[0].conj()).real
    # Meeting in the middle needs memory for 2^(L/2) bond matrices, not 2^L.
    left, right = merge(tensors[: window.length // 2]), merge(tensors[window.length // 2 :])
    effects = jnp.einsum("amb,amd->mbd", left, left.conj())
    states = jnp.einsum("bnc,ce,dne->nbd", right, window.boundary, right.conj())
    return jnp.maximum(jnp.einsum("mbd,nbd->mn", effects, states).real.ravel(), 0)


def sample(
    key: PRNGKeyArray, window: Window, bases: Int[ArrayLike, "*shots L"], shots: int
) -> UInt8[np.ndarray | Array, "shots L"]:
    """Independent shots of the window, in one basis [L] or in a basis for each shot [shots, L].

    The result is a NumPy array, except under `jit` or `vmap`.
    """
    require_count("shots", shots, 1)
    bases = _bases(bases, (window.length,), (shots, window.length))
    eigenstates = _eigenstates(bases)
    if is_traced(key, window, bases):
        rows = jnp.resize(bases, (-(-shots // _CHUNK), _CHUNK, window.length))
        bits = jax.lax.map(lambda x: _draw(key, x[0], window, x[1], eigenstates), (jnp.arange(len(rows)), rows))
        return bits.reshape(-1, window.length)[:shots]

    bases = np.broadcast_to(bases, (shots, window.length))
    drawn = np.empty(bases.shape, np.uint8)
    for index, first in enumerate(range(0, shots, _CHUNK)):
        chunk = bases[first : first + _CHUNK]
        padded = np.pad(chunk, ((0, _CHUNK - len(chunk)), (0, 0)))
        drawn[first : first + _CHUNK] = np.asarray(_draw(key, index, window, padded, eigenstates))[: len(chunk)]
    return drawn


@jax.jit
def _draw(
    key: PRNGKeyArray, index: int, window: Window, bases: Int[Array, "shots L"], eigenstates: Inexact[Array, "3 2 2"]
) -> UInt8[Array, "shots L"]:
    """Appendix B: measure the sites from right to left, each shot carrying one vector on the bond."""
    uniform = jax.random.uniform(jax.random.fold_in(key, index), (window.length + 1, len(bases)))
    # Measuring the rest of the chain in its Schmidt basis changes nothing here, and leaves the bond in a pure state.
    weights, schmidt = jnp.linalg.eigh(window.boundary)
    cumulative = jnp.tri(len(weights)) @ jnp.maximum(weights, 0)
    chosen = (uniform[-1] * cumulative[-1] >= cumulative[:-1, None]).sum(0)

    def measure(vectors: Array, site: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        tensor, basis, chance = site
        up, down = tensor[:, 0] @ vectors, tensor[:, 1] @ vectors
        bras = eigenstates[basis].conj()  # <λ|j>: the conjugate matters in the y basis
        zero, one = (bras[:, bit, 0] * up + bras[:, bit, 1] * down for bit in (0, 1))
        p_zero, p_one = ((branch * branch.conj()).real.sum(0) for branch in (zero, one))
        bit = chance * (p_zero + p_one) >= p_zero
        return jnp.where(bit, one, zero) * jax.lax.rsqrt(jnp.where(bit, p_one, p_zero)), bit

    vectors = schmidt[:, chosen].astype(jnp.result_type(schmidt, window.tensors, eigenstates))
    _, bits = jax.lax.scan(measure, vectors, (window.tensors, bases.T, uniform[:-1]), reverse=True)
    return bits.T.astype(jnp.uint8)


def _eigenstates(bases: np.ndarray | Array) -> np.ndarray:
    return _EIGENSTATES if is_traced(bases) or (bases == 2).any() else _EIGENSTATES.real


def _bases(bases: ArrayLike, *shapes: tuple[int, ...]) -> np.ndarray | Array:
    codes = jnp.asarray(bases) if is_traced(bases) else _codes("bases", bases, 3)
    if codes.shape not in shapes:
        raise ValueError(f"bases must have shape {' or '.join(map(str, shapes))} for this window, not {codes.shape}")
    return codes


def _codes(name: str, values: ArrayLike, count: int) -> np.ndarray:
    codes = np.asarray(values)
    if codes.dtype.kind not in "biu" or (codes.size and not 0 <= codes.min() <= codes.max() < count):
        raise ValueError(f"{name} must be the integers {'0 and 1' if count == 2 else '0 (z), 1 (x) and 2 (y)'}")
    return codes.astype(np.uint8, copy=False)
