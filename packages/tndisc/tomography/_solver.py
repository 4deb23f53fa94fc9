"""Maximum likelihood within one shape of purified MPS, by L-BFGS.

A fit tries a dozen shapes for a fraction of a second each, and compiling a program for each would take longer. So all
the shapes of one bond share a program for the most general state, and an index array says which entries are tied to
each other or held at zero.
"""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from tndisc._common.compiling import quick_jit
from tndisc._common.threads import stoppable_pool, usable_cores
from tndisc._common.tracing import require_x64

from ._correlators import Observables, contracted, correlators
from ._likelihood import Likelihood, row_likelihoods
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


def _entries(state: PurifiedMPS) -> Float[np.ndarray, " entries"]:
    """The real parts of the tensors and the edge, their imaginary parts, and the noise."""
    numbers = np.append(state.tensors, state.edge)
    return np.concatenate([numbers.real, numbers.imag, state.noise])


def _state(entries: Any, bond: int) -> PurifiedMPS:
    """The inverse of `_entries`, in NumPy or in JAX."""
    real, imaginary = entries[:-3].reshape(2, -1)
    numbers = real + 1j * imaginary
    tensors, edge = numbers[: -(bond**2)].reshape(-1, bond, 2, bond), numbers[-(bond**2) :].reshape(bond, bond)
    return PurifiedMPS(tensors, edge, entries[-3:])


def _ties(shape: Shape, sites: int) -> Int[np.ndarray, " entries"]:
    """Which of the shape's parameters each of the `_entries` is, counted from 1; or 0 where it is held at zero."""
    tensors = 1 + np.arange((1 if shape.uniform else sites) * 2 * shape.bond**2)
    real = np.append(np.resize(tensors, sites * 2 * shape.bond**2), tensors[-1] + 1 + np.arange(shape.bond**2))
    parts = np.append(real, 0 * real if shape.real else real + real[-1])
    return np.append(parts, (parts.max() + 1 + np.arange(3)) * shape.noisy)


def _chunk_total(entries: Array, symbols: Array, weights: Array, readout_error: Any, bond: int) -> tuple[Array, Array]:
    rows = row_likelihoods(correlators(_state(entries, bond)), symbols, readout_error)
    return weights @ rows, rows


def _reward(entries: Array, pull: Pull, bond: int) -> Array:
    value = contracted(correlators(_state(entries, bond)), pull.observables)[pull.which]
    return pull.strength * jnp.arcsinh((value - pull.centre) / _SMALLEST_SHIFT)


_chunk_gradient, _reward_gradient = jax.value_and_grad(_chunk_total, has_aux=True), jax.value_and_grad(_reward)


def _chunks(data: Likelihood) -> list[tuple[Array, ...]]:
    """The data's arguments of `_chunk_total`, put on the device once for all the steps of a fit."""
    return jax.device_put(
        [(*chunk, np.array(data.readout_error)) for chunk in zip(data.symbols, data.weights, strict=True)]
    )


def _evaluate(
    entries: np.ndarray, bond: int, chunks: list[tuple[Array, ...]], map_chunks: Callable[..., Iterable[Any]] = map
) -> tuple[float, np.ndarray, tuple[Array, ...]]:
    """The log-likelihood, its gradient in the entries, and the log-likelihood of each row of each chunk."""

    def of_chunk(chunk: tuple[Array, ...]) -> tuple[np.ndarray, np.ndarray, Array]:
        (total, rows), gradient = quick_jit(_chunk_gradient, "bond")(entries, *chunk, bond=bond)
        return np.asarray(total), np.asarray(gradient), rows

    totals, gradients, rows = zip(*map_chunks(of_chunk, chunks), strict=True)
    return float(sum(totals)), functools.reduce(np.add, gradients), rows


def by_window(state: PurifiedMPS, data: Likelihood) -> Float[np.ndarray, "shots windows"]:
    """The log-likelihood of each window of each shot."""
    return np.concatenate(_evaluate(_entries(state), len(state.edge), _chunks(data))[2])[data.place]


def maximise(
    start: PurifiedMPS, shape: Shape, data: Likelihood, pull: Pull | None = None, max_steps: int = _MAX_STEPS
) -> StateFit:
    """The likeliest state of this shape near `start`, which must have the shape."""
    from scipy.optimize import OptimizeResult, minimize

    require_x64()
    unit = data.shots**-0.5  # the optimiser's first step has length 1: make that about one standard error
    ties, chunks, pull = _ties(shape, data.sites), _chunks(data), jax.device_put(pull)
    costs: list[float] = []

    def entries_at(vector: Float[np.ndarray, " parameters"]) -> np.ndarray:
        return unit * np.append(0, vector)[ties]

    def cost(vector: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient, _ = _evaluate(entries := entries_at(vector), shape.bond, chunks, map_chunks)
        if pull is not None:
            reward, slope = quick_jit(_reward_gradient, "bond")(entries, pull, bond=shape.bond)
            value, gradient = value + np.asarray(reward), gradient + np.asarray(slope)
        return -value, -unit * np.bincount(ties, gradient)[1:]

    def last_gain() -> float:
        return costs[-1 - _LAST_STEPS] - costs[-1] if len(costs) > _LAST_STEPS else np.inf

    def stop_when_level(intermediate_result: OptimizeResult) -> None:
        costs.append(intermediate_result.fun)
        if last_gain() < _TOLERANCE:
            raise StopIteration

    first = np.zeros(ties.max() + 1)
    first[ties] = _entries(start) / unit
    options = {"maxiter": max_steps, "maxcor": _MEMORY}
    with stoppable_pool(usable_cores()) as (pool, _):
        map_chunks = pool.map if len(data.symbols) > 1 else map
        found = minimize(cost, first[1:], jac=True, method="L-BFGS-B", callback=stop_when_level, options=options)
    state = _state(entries := entries_at(found.x), shape.bond)
    residual = 0.0 if found.success else last_gain()  # SciPy's own test is for a gradient that has vanished
    value = _evaluate(entries, shape.bond, chunks)[0] if pull else -found.fun
    state = jax.tree.map(np.real, state) if shape.real else state
    return StateFit(state, shape, float(value), float(residual), bool(residual < _TOLERANCE))
