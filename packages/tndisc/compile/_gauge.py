"""The diagonal gauge of Section III A: the bond basis in which tensors move the fewest bond qubits."""

from collections.abc import Sequence

import numpy as np
import scipy
from jax.typing import ArrayLike
from jaxtyping import Float, Inexact, PRNGKeyArray

from tndisc._common.tracing import host_generator, require_x64

from ._checks import count_qubits
from ._jacobian import cayley, gauge_basis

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

    rng = host_generator(key)
    noise = rng.normal(size=(2, _RESTARTS, chi, chi))
    starts = np.linalg.qr(noise[0] + 1j * noise[1] if np.iscomplexobj(matrices) else noise[0]).Q
    starts[0] = np.eye(chi)
    return min((_minimise(start, matrices) for start in starts), key=lambda found: found[0])[1]


def _minimise(
    start: Inexact[np.ndarray, "chi chi"], matrices: Inexact[np.ndarray, "_ chi chi"]
) -> tuple[float, np.ndarray]:
    """The weight at a local minimum, and the gauge there: by L-BFGS on the generator of a turn away from `start`."""
    index, basis = np.arange(len(start)), gauge_basis(len(start), np.isrealobj(start))
    hamming, flat = np.bitwise_count(index[:, None] ^ index), basis.reshape(len(basis), -1)
    matrices = start @ matrices @ start.conj().T

    def weight_and_gradient(x: Float[np.ndarray, " directions"]) -> tuple[float, np.ndarray]:
        turn = cayley(x, basis)
        gauged = turn @ matrices @ turn.conj().T
        weighted, adjoint = hamming * gauged, gauged.conj().mT
        # A change dS of the generator turns the gauge further by H dS H†, with H = (1 + turn) / 2.
        half = (np.eye(len(turn)) + turn) / 2
        gradient = 2 * half.conj().T @ (weighted @ adjoint - adjoint @ weighted).sum(0) @ half
        return np.vdot(gauged, weighted).real, (flat.conj() @ gradient.ravel()).real

    options = {"maxfun": 300, "ftol": 0, "gtol": 1e-6}
    found = scipy.optimize.minimize(
        weight_and_gradient, np.zeros(len(basis)), method="L-BFGS-B", jac=True, options=options
    )
    return found.fun, cayley(found.x, basis) @ start
