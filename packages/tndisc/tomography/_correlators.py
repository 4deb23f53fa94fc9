"""A purified MPS as real matrices in the Pauli basis I, X, Z, Y, and its contraction with observables.

A Hermitian matrix H on the bond is stored as the real vector Re H + Im H, which keeps Tr(AB) as the dot product.
Gradients are written out in NumPy: a fit tries several shapes for a tenth of a second each, and JAX would take
seconds to compile every one.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ._state import PAULIS, PurifiedMPS

_COMMUTES = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])  # of each pair of Paulis
_PAULI_ROWS = PAULIS.mT.reshape(4, 4)  # [μ, (ket, bra)]


class Correlators(NamedTuple):
    """Tr(ρ σ_μ0 σ_μ1 …) is `left @ sites[0, :, μ0] @ sites[1, :, μ1] … @ right`. A gradient has the same form."""

    sites: Float[np.ndarray, "sites bond 4 bond"]
    right: Float[np.ndarray, " bond"]

    @property
    def left(self) -> Float[np.ndarray, " bond"]:
        return np.eye(round(len(self.right) ** 0.5)).ravel()


class Observables(NamedTuple):
    """Observables that differ only at their left end, as a matrix product in the Pauli basis I, X, Z, Y.

    The coefficient of the string σ_μ0 σ_μ1 … in observable k is `left[k] @ sites[0, :, μ0] @ … @ right`. Each
    expectation is divided by that of the operator with `norm` at its left end: the identity, or the chance of
    passing a postselection.
    """

    left: Float[np.ndarray, "observables bond"]
    sites: Float[np.ndarray, "sites bond 4 bond"]
    right: Float[np.ndarray, " bond"]
    norm: Float[np.ndarray, " bond"]


def _before_noise(tensors: np.ndarray) -> Float[np.ndarray, "sites bond 4 bond"]:
    length, chi = tensors.shape[:2]
    ket = tensors.transpose(0, 1, 3, 2)
    pairs = ket[:, :, None, :, None, :, None] * ket.conj()[:, None, :, None, :, None, :]
    images = (pairs.reshape(-1, 4) @ _PAULI_ROWS.T).reshape(length, chi**2, chi, chi, 4)
    return (images.real + images.imag.swapaxes(2, 3)).reshape(length, chi**2, chi**2, 4).mT


def correlators(state: PurifiedMPS) -> Correlators:
    boundary = state.edge @ state.edge.conj().T
    sites = _before_noise(state.tensors) * (_COMMUTES @ state.pauli_errors)[:, None]
    return Correlators(sites, (boundary.real + boundary.imag).ravel())


def pull_back(state: PurifiedMPS, slope: Correlators) -> PurifiedMPS:
    """A gradient in `correlators(state)`, as one in the state: by its real parts, plus i times by its imaginary."""
    length, chi = state.tensors.shape[:2]
    chances = state.pauli_errors
    weights = (slope.sites.mT * (_COMMUTES @ chances)).reshape(length, chi**2, chi, chi, 4)
    form = (weights - 1j * weights.swapaxes(2, 3)).reshape(-1, 4) @ _PAULI_ROWS
    form = form.reshape(length, chi, chi, chi, chi, 2, 2).transpose(0, 1, 5, 3, 2, 6, 4).reshape(length, 2 * chi**2, -1)
    tensors = (form.conj() + form.mT) @ state.tensors.reshape(length, -1, 1)
    edge_form = (1 - 1j) * slope.right.reshape(chi, chi)
    noise = np.zeros(3)
    if state.noise.any():
        by_chance = _COMMUTES @ np.einsum("namb,namb->m", slope.sites, _before_noise(state.tensors))
        noise = 2 * state.noise * chances[0] * (by_chance[1:] - by_chance @ chances)
    return PurifiedMPS(tensors.reshape(state.tensors.shape), (edge_form.conj() + edge_form.T) @ state.edge, noise)


def _right_environments(state: Correlators, observables: Observables) -> list[Float[np.ndarray, "bond other"]]:
    """The contraction of everything to the right of each bond, the leftmost bond first."""
    joints = [np.outer(state.right, observables.right)]
    for ours, theirs in zip(state.sites[::-1], observables.sites[::-1], strict=True):
        joints.append((ours @ joints[-1]).reshape(len(ours), -1) @ theirs.reshape(len(theirs), -1).T)
    return joints[::-1]


def expectations(state: PurifiedMPS, observables: Observables) -> Float[np.ndarray, " observables"]:
    """The expectation of each observable in the state."""
    if len(observables.sites) != len(state.tensors):
        raise ValueError(
            f"the observables are on {len(observables.sites)} sites, and the state on {len(state.tensors)}"
        )
    matrices = correlators(state)
    ends = matrices.left @ _right_environments(matrices, observables)[0]
    return observables.left @ ends / (observables.norm @ ends)


def expectation_and_slope(state: Correlators, observables: Observables, which: int) -> tuple[float, Correlators]:
    """The expectation of one of the observables, and its gradient."""
    whole, *joints = _right_environments(state, observables)
    ends = state.left @ whole
    value = observables.left[which] @ ends / (observables.norm @ ends)
    left = np.outer(state.left, observables.left[which] - value * observables.norm) / (observables.norm @ ends)
    slopes = np.empty(state.sites.shape)
    for slope, ours, theirs, joint in zip(slopes, state.sites, observables.sites, joints, strict=True):
        opened = (left @ theirs.reshape(len(theirs), -1)).reshape(-1, len(theirs))
        slope[:] = (opened @ joint.T).reshape(slope.shape)
        left = ours.reshape(-1, len(ours)).T @ opened
    return float(value), Correlators(slopes, left @ observables.right)
