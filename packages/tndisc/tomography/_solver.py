"""Maximum likelihood within one shape of purified MPS, by L-BFGS."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ._correlators import Correlators, Observables, correlators, expectation_and_slope, pull_back
from ._measurements import Measurements
from ._state import PurifiedMPS

# A fit has converged once this many steps add less than this to the log-likelihood. One standard error is worth 0.5.
_LAST_STEPS, _TOLERANCE = 10, 0.1
_MAX_STEPS = 500
_MEMORY = 20
_SMALLEST_SHIFT = 1e-3  # a pull's reward is linear up to this shift, and logarithmic beyond


class Shape(NamedTuple):
    """A family of purified MPS. The defaults make the smallest.

    Attributes:
        bond: The bond dimension.
        uniform: Whether all sites have the same tensor, as in the bulk of a long chain.
        real: Whether the state is real, as the ground state of a real Hamiltonian is.
        noisy: Whether the sites may suffer Pauli errors.
    """

    bond: int = 2
    uniform: bool = True
    real: bool = True
    noisy: bool = False


class StateFit(NamedTuple):
    """A state fitted to shots.

    Attributes:
        state: The likeliest state found.
        shape: The family in which it was sought.
        log_likelihood: Of all the shots, up to a constant that is the same for all states.
        residual: What the last ten steps of the optimiser added to the log-likelihood.
        converged: Whether that was under 0.1, which is far less than the shots can resolve.
    """

    state: PurifiedMPS
    shape: Shape
    log_likelihood: float
    residual: float
    converged: bool


class Pull(NamedTuple):
    """A reward of `strength * log(shift)` in the log-likelihood, for shifting one expectation from `centre`.

    Under a Gaussian likelihood the best shift is √|strength| standard errors, whatever their size, in the direction
    of the strength's sign. Along a direction that the shots do not see, it goes as far as states exist.
    """

    observables: Observables
    which: int
    centre: float
    strength: float

    def reward_and_slope(self, state: Correlators) -> tuple[float, Correlators]:
        value, slope = expectation_and_slope(state, self.observables, self.which)
        factor = self.strength / np.hypot(value - self.centre, _SMALLEST_SHIFT)
        reward = self.strength * np.arcsinh((value - self.centre) / _SMALLEST_SHIFT)
        return reward, Correlators(factor * slope.sites, factor * slope.right)


def _flatten(state: PurifiedMPS, shape: Shape) -> Float[np.ndarray, " parameters"]:
    entries = np.append(state.tensors[: 1 if shape.uniform else None], state.edge).astype(complex)
    return np.append(entries.real if shape.real else entries.view(float), state.noise[: 3 * shape.noisy])


def _unflatten(vector: Float[np.ndarray, " parameters"], shape: Shape) -> PurifiedMPS:
    """A uniform state comes with the tensor of one site only."""
    entries, noise = (vector[:-3], vector[-3:]) if shape.noisy else (vector, np.zeros(3))
    entries, chi = entries if shape.real else entries.view(complex), shape.bond
    return PurifiedMPS(entries[: -(chi**2)].reshape(-1, chi, 2, chi), entries[-(chi**2) :].reshape(chi, chi), noise)


def maximise(
    start: PurifiedMPS, shape: Shape, data: Measurements, pull: Pull | None = None, max_steps: int = _MAX_STEPS
) -> StateFit:
    """The likeliest state of this shape near `start`, which must have the shape."""
    from scipy.optimize import OptimizeResult, minimize

    unit = data.shots**-0.5  # the optimiser's first step has length 1: make that about one standard error
    costs: list[float] = []

    def cost(vector: np.ndarray) -> tuple[float, np.ndarray]:
        state = _unflatten(unit * vector, shape)
        sites, right = correlators(state)
        matrices = Correlators(np.broadcast_to(sites, (data.sites, *sites.shape[1:])), right)
        value, (by_site, by_right) = data.likelihood.total_and_slope(matrices)
        if pull is not None:
            reward, slope = pull.reward_and_slope(matrices)
            value, by_site, by_right = value + reward, by_site + slope.sites, by_right + slope.right
        slope = Correlators(by_site.sum(axis=0, keepdims=True) if shape.uniform else by_site, by_right)
        return -value, -unit * _flatten(pull_back(state, slope), shape)

    def last_gain() -> float:
        return costs[-1 - _LAST_STEPS] - costs[-1] if len(costs) > _LAST_STEPS else np.inf

    def stop_when_level(intermediate_result: OptimizeResult) -> None:
        costs.append(intermediate_result.fun)
        if last_gain() < _TOLERANCE:
            raise StopIteration

    options = {"maxiter": max_steps, "maxcor": _MEMORY}
    found = minimize(
        cost, _flatten(start, shape) / unit, jac=True, method="L-BFGS-B", callback=stop_when_level, options=options
    )
    state = _unflatten(unit * found.x, shape)
    state = PurifiedMPS(np.resize(state.tensors, start.tensors.shape), state.edge, state.noise)
    residual = 0.0 if found.success else last_gain()  # SciPy's own test is for a gradient that has vanished
    value = data.likelihood.total_and_slope(correlators(state))[0] if pull else -found.fun
    return StateFit(state, shape, float(value), float(residual), bool(residual < _TOLERANCE))
