"""What a device does to a classifier's angles, estimated from the counts of perturbed copies of it.

The device is taken to turn each angle θ as θ + shared errors + an error of its own, and to pull the answer towards
chance. The shared errors (a scale for each kind of pulse, and an offset) are few and show in every circuit, so the
first counts settle them. An angle's own error is held near 0 by a prior whose width is estimated too.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Complex, Float, Int
from scipy.optimize import OptimizeResult, least_squares

from tndisc.compile import ClassifierGates, SourceGates, unitary
from tndisc.discriminator import probabilities
from tndisc.tn_core import Window

from ._angles import Angles
from ._checkpoint import Round

_SHARED_PRIOR = np.array([0.2, 0.15, 0.15, 0.1])  # The loss of contrast, the Y and ZZ scales, the Y offset.
_MISFIT = 0.02  # No count is trusted to better than this: a device has errors that the model lacks.
_FIRST_SPREAD, _SPREADS = 0.1, (0.02, 0.3)  # The prior's width for an angle's own error, and its limits, in radians.
_TOLERANCE = 3e-3  # χ² is about 200, so a step that gains a smaller share of it is within the noise.
_MOST_STEPS = 12
_SCALES = np.linspace(-2.5, 2.5, 11)  # Other starts: a scale of all pulses and no other error, in widths of its prior.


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
        self._spread = _FIRST_SPREAD

    def compensated(self) -> Float[np.ndarray, " angles"]:
        """The angles to ask for, so that the device turns those of the classifier."""
        (_, y_scale, zz_scale, offset), own = np.split(self._errors, [len(_SHARED_PRIOR)])
        return (self._angles.start - offset * self._y - own) / (1 + y_scale * self._y + zz_scale * self._zz)

    def update(self, round: Round) -> None:
        """Levenberg-Marquardt from the previous estimate, in units of the prior's width."""
        self._rounds.append(round)
        prior = np.concatenate([_SHARED_PRIOR, np.full(len(self._y), self._spread)])

        @functools.lru_cache(maxsize=2)  # SciPy asks for the residuals and their Jacobian apart.
        def posterior(point: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
            residuals, jacobian = self._linearise(np.array(point), prior)
            return np.concatenate([residuals, point]), np.concatenate([jacobian, np.eye(len(point))])

        def descend(start: np.ndarray) -> OptimizeResult:
            return least_squares(
                lambda point: posterior(tuple(point))[0],
                start,
                lambda point: posterior(tuple(point))[1],
                method="lm",
                x_scale=1.0,
                ftol=_TOLERANCE,
                max_nfev=_MOST_STEPS,
            )

        fit = descend(self._errors / prior)
        # The accuracy is periodic in the angles, so a large error of scale can leave the descent in a false minimum.
        scaled = np.outer(_SCALES, np.isin(np.arange(len(prior)), (1, 2)))
        costs = [np.sum(posterior(tuple(point))[0] ** 2) / 2 for point in scaled]
        if min(costs) < fit.cost:
            fit = descend(scaled[np.argmin(costs)])
        self._errors = fit.x * prior
        if len(self._rounds) > 1:  # MacKay's rule: the size of the own errors, over the number that the counts fix.
            own = slice(len(_SHARED_PRIOR), None)
            fixed = np.sum(1 - np.diag(np.linalg.inv(fit.jac.T @ fit.jac))[own])
            self._spread = float(np.clip(np.linalg.norm(self._errors[own]) / np.sqrt(max(fixed, 1)), *_SPREADS))

    def predicted(
        self, asked: Float[np.ndarray, "probes angles"], examples: Int[np.ndarray, " probes"]
    ) -> Float[np.ndarray, " probes"]:
        """The accuracy that the fitted device would give each probe."""
        ideal, _ = self._ideal(self._errors, asked, examples)
        return self._chance + (1 - self._errors[0]) * (np.asarray(ideal) - self._chance)

    def _ideal(
        self, errors: Float[np.ndarray, " errors"], asked: np.ndarray, examples: np.ndarray
    ) -> tuple[Float[Array, " probes"], ClassifierGates]:
        (_, y_scale, zz_scale, offset), own = np.split(errors, [len(_SHARED_PRIOR)])
        turned = asked * (1 + y_scale * self._y + zz_scale * self._zz) + offset * self._y + own
        windows = Window(self._windows.tensors[examples], self._windows.boundary[examples])
        return _accuracies(self._angles.gates(turned), windows, self._labels[examples])

    def _linearise(
        self, point: Float[np.ndarray, " errors"], prior: Float[np.ndarray, " errors"]
    ) -> tuple[Float[np.ndarray, " probes"], Float[np.ndarray, "probes errors"]]:
        """Predicted less measured accuracy of each probe, in standard deviations, and its derivatives."""
        fading, residuals, jacobians = point[0] * prior[0], [], []
        for asked, examples, correct, shots in self._rounds:  # A round at a time, so that there is one trace.
            ideal, gradients = self._ideal(point * prior, asked, examples)
            margin, slopes = np.asarray(ideal) - self._chance, (1 - fading) * self._angles.vectors(gradients)
            shared = [-margin, (slopes * asked) @ self._y, (slopes * asked) @ self._zz, slopes @ self._y]
            smoothed = (correct + 1) / (shots + 2)
            weights = np.sqrt(shots / (smoothed * (1 - smoothed) + shots * _MISFIT**2))  # 0 for a lost circuit.
            residuals.append(weights * (self._chance + (1 - fading) * margin - correct / np.maximum(shots, 1)))
            jacobians.append(weights[:, None] * np.column_stack([*shared, slopes]) * prior)
        return np.concatenate(residuals), np.concatenate(jacobians)


@eqx.filter_jit
def _accuracies(
    gates: ClassifierGates, windows: Window, labels: Int[np.ndarray, " probes"]
) -> tuple[Float[Array, " probes"], ClassifierGates]:
    """The ideal probability of each probe's class, and its gradient. Each probe has its own angles."""
    angles, structure = eqx.partition(gates, eqx.is_inexact_array)

    def accuracy(angles: ClassifierGates, window: Window, label: Array) -> Array:
        return probabilities(eqx.combine(angles, structure), window)[label]

    return jax.vmap(jax.value_and_grad(accuracy))(angles, windows, labels)


_unitary = jax.jit(unitary)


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
        start = np.asarray(_unitary(one.boundary))[:, 0]
        own, density = len(start), np.outer(start, start.conj())
        cell = [np.asarray(_unitary(part))[:, ::2].reshape(own, 2, own) for part in one.cell.unstack()]
        chain = [cell[site % len(cell)] for site in range(sites + one.burn_in)]
        for tensor in reversed(chain[sites:]):
            density = np.einsum("aib,bc,dic->ad", tensor, density, tensor.conj())
        tensors[row, :, :own, :, :own], boundary[row, :own, :own] = chain[:sites], density
    return _Windows(tensors, boundary)
