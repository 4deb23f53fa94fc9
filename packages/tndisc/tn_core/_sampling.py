"""Measurements of a window in product bases: shots (Appendix B) and exact outcome distributions.

Basis codes are 0 = z, 1 = x and 2 = y. Bit 0 is the +1 eigenvalue.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact, Int, PRNGKeyArray, UInt8

from tndisc._common import linalg
from tndisc._common.checks import require_count
from tndisc._common.tracing import is_traced

from ._transfer import transfer_left
from ._window import Window, merge

# [basis, bit, amplitude]
EIGENSTATES = np.array([np.eye(2) * np.sqrt(2), [[1, 1], [1, -1]], [[1, 1j], [1, -1j]]]) / np.sqrt(2)
# Shots are drawn this many at a time: any count reuses one trace, and the work stays in the cache.
_CHUNK = 2048
_DENSE_SITES = 20
# A weak field along no axis of symmetry.
_TIE_BREAKER = 1e-3 * np.array([[0.8, 0.6], [0.6, -0.8]])


def product_states(
    bases: Int[ArrayLike, "... L"], bits: Int[ArrayLike, "... L"]
) -> Inexact[np.ndarray | Array, "... L 2"]:
    """The amplitudes of the product state that each shot leaves behind; real when no site was measured in y.

    The result is a NumPy array, except under `jit` or `vmap`. Traced bases may hold a y, so they give complex states.
    """
    bases, bits = _codes("bases", bases, 3), _codes("bits", bits, 2)
    try:
        np.broadcast_shapes(bases.shape, bits.shape)
    except ValueError:
        raise ValueError(f"bases of shape {bases.shape} do not match bits of shape {bits.shape}") from None
    eigenstates = _eigenstates(bases)
    return (jnp.asarray(eigenstates) if is_traced(bases, bits) else eigenstates)[bases, bits]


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
        window = jax.lax.stop_gradient(window)  # bits have no derivative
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
    pure_states = _pure_states(window)
    weights = (pure_states * pure_states.conj()).real.sum(0)
    cumulative = jnp.tri(len(weights)) @ weights
    chosen = (uniform[-1] * cumulative[-1] >= cumulative[:-1, None]).sum(0)

    def measure(vectors: Array, site: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        tensor, basis, chance = site
        up, down = tensor[:, 0] @ vectors, tensor[:, 1] @ vectors
        bras = eigenstates[basis].conj()  # <λ|j>: the conjugate matters in the y basis
        zero, one = (bras[:, bit, 0] * up + bras[:, bit, 1] * down for bit in (0, 1))
        p_zero, p_one = ((branch * branch.conj()).real.sum(0) for branch in (zero, one))
        bit = chance * (p_zero + p_one) >= p_zero
        return jnp.where(bit, one, zero) * jax.lax.rsqrt(jnp.where(bit, p_one, p_zero)), bit

    vectors = pure_states[:, chosen].astype(jnp.result_type(pure_states, eigenstates))
    _, bits = jax.lax.scan(measure, vectors, (window.tensors, bases.T, uniform[:-1]), reverse=True)
    return bits.T.astype(jnp.uint8)


def _pure_states(window: Window) -> Inexact[Array, "chi chi"]:
    """Columns v with Σ v v† equal to the boundary: what measuring the rest of the chain may leave on the bond.

    They are nearly the Schmidt vectors. Where Schmidt values tie, as in a cat state, a spin on the last site chooses
    among them, so that a key's shots depend on neither the gauge nor rounding.
    """
    spin = transfer_left(window.tensors[-1], jnp.eye(len(window.boundary)), _TIE_BREAKER)
    weights, (schmidt, basis) = linalg.eigh(jnp.stack([window.boundary, window.boundary + spin]))
    return (schmidt * jnp.sqrt(jnp.maximum(weights[0], 0))) @ schmidt.conj().T @ basis


def _eigenstates(bases: np.ndarray | Array) -> np.ndarray:
    return EIGENSTATES if is_traced(bases) or (bases == 2).any() else EIGENSTATES.real


def _bases(bases: ArrayLike, *shapes: tuple[int, ...]) -> np.ndarray | Array:
    codes = _codes("bases", bases, 3)
    if codes.shape not in shapes:
        raise ValueError(f"bases must have shape {' or '.join(map(str, shapes))} for this window, not {codes.shape}")
    return codes


def _codes(name: str, values: ArrayLike, count: int) -> np.ndarray | Array:
    codes = jnp.asarray(values) if is_traced(values) else np.asarray(values)
    readable = codes.size and not is_traced(codes)
    if codes.dtype.kind not in "biu" or (readable and not 0 <= codes.min() <= codes.max() < count):
        raise ValueError(f"{name} must be the integers {'0 and 1' if count == 2 else '0 (z), 1 (x) and 2 (y)'}")
    return codes.astype(np.uint8, copy=False)
