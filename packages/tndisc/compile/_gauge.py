"""The diagonal gauge of Section III A: the bond basis in which tensors move the fewest bond qubits."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Inexact, PRNGKeyArray

from tndisc._common.compiling import quick_jit
from tndisc._common.tracing import host_generator
from tndisc.manifold import Stiefel, minimize_restarts, require_x64

from ._checks import count_qubits

_RESTARTS = 8


def diagonal_gauge(tensors: Sequence[ArrayLike] | ArrayLike, key: PRNGKeyArray) -> Inexact[np.ndarray, "chi chi"]:
    """The unitary W that minimises Σ Δ[α, β] |(W A^i W†)[α, β]|² over the given tensors A and their i.

    Δ is the Hamming distance between bond indices. W is real if the tensors are. It acts on a tensor as
    A^i -> W A^i W†, on the boundary as R -> W R, and on the readout as C -> conj(W) C.

    Args:
        tensors: Tensors of shape [χ, physical, χ], such as `(G, D)`, or one array that stacks them.
    """
    require_x64()
    stack = np.asarray(tensors)
    if stack.ndim not in (3, 4) or stack.shape[-3] != stack.shape[-1]:
        raise ValueError(f"The tensors must each have shape [χ, physical, χ], but together have shape {stack.shape}.")
    if not np.isfinite(stack).all():
        raise ValueError("The tensors hold NaN or infinite entries: check the step that made them.")
    chi = stack.shape[-1]
    count_qubits("The bond dimension χ", chi)
    matrices = stack.swapaxes(-3, -2).reshape(-1, chi, chi).astype(np.result_type(stack, float))
    matrices = np.pad(matrices, [(0, -len(matrices) % 4), (0, 0), (0, 0)])  # one tensor or two: the same trace

    rng = host_generator(key)
    noise = rng.normal(size=(2, _RESTARTS, chi, chi))
    starts = np.linalg.qr(noise[0] + 1j * noise[1] if np.iscomplexobj(matrices) else noise[0]).Q
    starts[0] = np.eye(chi)
    return np.asarray(quick_jit(_minimise)(starts, matrices))


def _minimise(starts: Inexact[Array, "restarts chi chi"], matrices: Inexact[Array, "matrices chi chi"]) -> Array:
    return minimize_restarts(_off_diagonal_weight, starts, Stiefel(), (matrices,), max_steps=300).point


def _off_diagonal_weight(gauge: Inexact[Array, "chi chi"], matrices: Inexact[Array, "_ chi chi"]) -> Float[Array, ""]:
    index = np.arange(len(gauge))
    hamming = np.bitwise_count(index[:, None] ^ index)
    gauged = gauge @ matrices @ gauge.conj().T
    return jnp.sum(hamming * (gauged * gauged.conj()).real)
