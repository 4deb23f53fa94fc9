"""The residual of one part's circuit, and its analytic Jacobian.

Everything is written in the circuit's input frame. There the residual of a circuit U is U† T - 1, on the columns where
the target T is defined, and a step δ in an angle adds -δ U† dU to it.
"""

import functools

import numpy as np
import scipy
from jaxtyping import Float, Inexact

from ._draft import Draft
from ._layers import Angles, Layers
from ._part import Part

_TIE_BREAKER = 1e-300  # gives an overlap of zero a phase


class Residual:
    """How far one structure is from its part, as its angles and the gauge change."""

    def __init__(self, part: Part, draft: Draft) -> None:
        self.part, self.layers = part, Layers(draft.pairs, part.order, part.gate_set)
        self._identity = np.eye(*part.matrix.shape)

    def squared(self, angles: Angles, target: Inexact[np.ndarray, "dim columns"]) -> float:
        """The squared distance from `target`, the part's matrix in some gauge."""
        self._adjoint = self.layers.multiply(angles).conj().T
        framed = self._adjoint.dot(target)
        # Free phases are no parameters: the best ones are known in closed form.
        overlaps = self.part.phase_groups.dot(framed.diagonal())
        phases = np.sign(overlaps.conj() + _TIE_BREAKER)
        self._target, self._phases, self._residual = target, phases, framed * phases - self._identity
        return np.vdot(self._residual, self._residual).real

    def gram(self, basis: Inexact[np.ndarray, "directions chi chi"] | None) -> Float[np.ndarray, "size size"]:
        """The inner products of the Jacobian J and the residual r, where `squared` was last called.

        There is a row for each free angle, one for each direction of the gauge in `basis`, and one for r. A step δ
        leaves the residual r - δ J.
        """
        (dim, columns), target = self._target.shape, self._target
        blocks = [self.layers.derivatives(columns), self._residual[None]]
        if basis is not None:
            moved = (basis @ -target.reshape(dim // 2, -1)).reshape(-1, dim, columns)
            if self.part.repeats:
                moved += target @ basis
            blocks.insert(1, self._adjoint @ moved * self._phases)
        rows = np.concatenate(blocks).reshape(-1, dim * columns)
        if self.part.gate_set != "ry-cnot":
            # A free phase follows every step, so the part of a step that only turns that phase counts for nothing.
            diagonal = rows.imag[:, : columns**2 : columns + 1]
            diagonal -= diagonal @ self.part.phase_groups
            rows = rows.view(float)
        return rows.dot(rows.T)


@functools.cache
def gauge_basis(chi: int, real: bool) -> Inexact[np.ndarray, "directions chi chi"]:
    """A basis of the anti-Hermitian matrices, or of the real ones among them."""
    units = np.eye(chi**2).reshape(chi, chi, chi, chi)
    basis = (units - units.swapaxes(0, 1))[np.triu_indices(chi, 1)]
    if not real:
        basis = np.concatenate([basis, 1j * (units + units.swapaxes(0, 1))[np.triu_indices(chi)]])
    return basis / np.sqrt(chi)


def cayley(step: Float[np.ndarray, " directions"], basis: Inexact[np.ndarray, "directions chi chi"]) -> np.ndarray:
    """A unitary that agrees to second order with the exponential of a step along the `gauge_basis`."""
    half, identity = (step / 2).dot(basis.reshape(len(basis), -1)).reshape(basis.shape[1:]), np.eye(basis.shape[1])
    solve = scipy.linalg.lapack.zgesv if basis.dtype.kind == "c" else scipy.linalg.lapack.dgesv
    return solve(identity - half, identity + half)[2]
