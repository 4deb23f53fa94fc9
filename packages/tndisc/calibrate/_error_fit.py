"""What a device does to a classifier's angles, estimated from the counts of perturbed copies of it.

The device is taken to turn each angle θ as θ + shared errors + an error of its own, and to pull the answer towards
chance. The shared errors (a scale for each kind of pulse, and an offset) are few and show in every circuit, so the
first counts settle them. An angle's own error is held near 0 by a prior whose width is estimated too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from tndisc.circuits import sequence_circuit
from tndisc.compile import ClassifierGates, SourceGates
from tndisc.discriminator import probabilities
from tndisc.tn_core import Window

from ._angles import Angles
from ._checkpoint import Round

_SHARED_PRIOR = np.array([0.2, 0.15, 0.15, 0.1])  # The loss of contrast, the Y and ZZ scales, the Y offset.
_MISFIT = 0.02  # No count is trusted to better than this: a device has errors that the model lacks.


class ErrorFit:
    """The most probable errors, given all rounds so far."""

    def __init__(
        self, angles: Angles, inputs: Sequence[np.ndarray | SourceGates], labels: Int[np.ndarray, " examples"]
    ) -> None:
        gates = angles.gates(angles.start)
        self._angles, self._labels, self._chance = angles, labels, 0.5**gates.label_qubits
        self._windows = _windows(inputs, gates.window)
        self._y, self._zz = 1.0 * (angles.axes == "y"), 1.0 * (angles.axes == "zz")
        self._rounds: list[Round] = []
        self._errors = np.zeros(len(_SHARED_PRIOR) + len(angles.start))
        self._spread = 0.1

    def compensated(self) -> Float[np.ndarray, " angles"]:
        """The angles to ask for, so that the device turns those of the classifier."""
        (_, y_scale, zz_scale, offset), own = np.split(self._errors, [len(_SHARED_PRIOR)])
        return (self._angles.start - offset * self._y - own) / (1 + y_scale * self._y + zz_scale * self._zz)

    def update(self, round: Round) -> None:
        """Levenberg-Marquardt from the previous estimate, in units of the prior's width."""
        self._rounds.append(round)
        prior = np.concatenate([_SHARED_PRIOR, np.full(len(self._y), self._spread)])
        point, damping = self._errors / prior, 0.0
        residuals, jacobian = self._linearise(point, prior)
        for _ in range(10):
            step = -_solve(jacobian, 1 + damping, jacobian.T @ residuals + point)
            trial = self._linearise(point + step, prior)
            gain = residuals @ residuals + point @ point - trial[0] @ trial[0] - (point + step) @ (point + step)
            if gain <= 0:
                damping = 4 * damping + 3
                continue
            point, (residuals, jacobian), damping = point + step, trial, damping / 3
            if gain < 0.5:
                break
        self._errors = point * prior
        if len(self._rounds) > 1:  # MacKay's rule: the size of the own errors, over the number that the counts fix.
            own = slice(len(_SHARED_PRIOR), None)
            fixed = np.sum(_solve(jacobian, 1, jacobian.T)[own] * jacobian.T[own])
            self._spread = float(np.clip(np.linalg.norm(self._errors[own]) / np.sqrt(max(fixed, 1)), 0.02, 0.3))

    def _linearise(
        self, point: Float[np.ndarray, " errors"], prior: Float[np.ndarray, " errors"]
    ) -> tuple[Float[np.ndarray, " probes"], Float[np.ndarray, "probes errors"]]:
        """Predicted less measured accuracy of each probe, in standard deviations, and its derivatives."""
        (fading, y_scale, zz_scale, offset), own = np.split(point * prior, [len(_SHARED_PRIOR)])
        residuals, jacobians = [], []
        for asked, examples, correct, shots in self._rounds:  # A round at a time, so that there is one trace.
            turned = asked * (1 + y_scale * self._y + zz_scale * self._zz) + offset * self._y + own
            windows = Window(self._windows.tensors[examples], self._windows.boundary[examples])
            ideal, gradients = _accuracies(self._angles.gates(turned), windows, self._labels[examples])
            margin, slopes = np.asarray(ideal) - self._chance, (1 - fading) * self._angles.vectors(gradients)
            shared = [-margin, (slopes * asked) @ self._y, (slopes * asked) @ self._zz, slopes @ self._y]
            smoothed = (correct + 1) / (shots + 2)
            weights = np.sqrt(shots / (smoothed * (1 - smoothed) + shots * _MISFIT**2))  # 0 for a lost circuit.
            residuals.append(weights * (self._chance + (1 - fading) * margin - correct / np.maximum(shots, 1)))
            jacobians.append(weights[:, None] * np.column_stack([*shared, slopes]) * prior)
        return np.concatenate(residuals), np.concatenate(jacobians)


def _solve(jacobian: Float[np.ndarray, "probes errors"], ridge: float, right: np.ndarray) -> np.ndarray:
    """(JᵀJ + ridge)⁻¹ right, through the probes' side: a large classifier has more angles than there are probes."""
    gram = jacobian @ jacobian.T + ridge * np.eye(len(jacobian))
    return (right - jacobian.T @ np.linalg.solve(gram, jacobian @ right)) / ridge


@eqx.filter_jit
def _accuracies(
    gates: ClassifierGates, windows: Window, labels: Int[np.ndarray, " probes"]
) -> tuple[Float[Array, " probes"], ClassifierGates]:
    """The ideal probability of each probe's class, and its gradient. Each probe has its own angles."""
    angles, structure = eqx.partition(gates, eqx.is_inexact_array)

    def accuracy(angles: ClassifierGates, window: Window, label: Array) -> Array:
        return probabilities(eqx.combine(angles, structure), window)[label]

    return jax.vmap(jax.value_and_grad(accuracy))(angles, windows, labels)


class _Windows(NamedTuple):
    tensors: Complex[np.ndarray, "examples sites chi 2 chi"]
    boundary: Complex[np.ndarray, "examples chi chi"]


def _windows(inputs: Sequence[np.ndarray | SourceGates], sites: int) -> _Windows:
    """What each input feeds the classifier, as tensors padded to one bond dimension."""
    chi = max(2 ** (one.cell.n_qubits - 1) if isinstance(one, SourceGates) else 1 for one in inputs)
    tensors, boundary = np.zeros((len(inputs), sites, chi, 2, chi), complex), np.zeros((len(inputs), chi, chi), complex)
    for row, one in enumerate(inputs):
        if not isinstance(one, SourceGates):
            tensors[row, :, 0, :, 0], boundary[row, 0, 0] = one / np.linalg.norm(one, axis=1, keepdims=True), 1
            continue
        start = sequence_circuit(one.boundary).unitary()[:, 0]
        own, density = len(start), np.outer(start, start.conj())
        cell = [sequence_circuit(part).unitary()[:, ::2].reshape(own, 2, own) for part in one.cell.unstack()]
        chain = [cell[site % len(cell)] for site in range(sites + one.burn_in)]
        for tensor in reversed(chain[sites:]):
            density = np.einsum("aib,bc,dic->ad", tensor, density, tensor.conj())
        tensors[row, :, :own, :, :own], boundary[row, :own, :own] = chain[:sites], density
    return _Windows(tensors, boundary)
