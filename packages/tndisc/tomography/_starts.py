"""Where a fit starts: at random, or at a fit of a smaller shape."""

import numpy as np

from ._solver import Shape, StateFit
from ._state import PurifiedMPS

# A freed parameter starts away from zero, where its gradient would vanish.
_NUDGE = 0.05  # as a share of the largest entry
_NOISE = 0.1  # an amplitude, so each kind of error starts with a chance of 0.01


def _normal(size: tuple[int, ...], shape: Shape, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(size=size) + (0 if shape.real else 1j * rng.normal(size=size))


def stretched(state: PurifiedMPS, sites: int) -> PurifiedMPS:
    """A uniform state on another number of sites."""
    return state._replace(tensors=np.stack([state.tensors[0]] * sites))


def random_start(shape: Shape, sites: int, rng: np.random.Generator) -> PurifiedMPS:
    """One random isometry at every site."""
    chi = shape.bond
    tensor = np.linalg.qr(_normal((2 * chi, chi), shape, rng))[0].reshape(1, chi, 2, chi)
    edge = np.eye(chi, dtype=tensor.dtype) / chi**0.5
    return stretched(PurifiedMPS(tensor, edge, np.full(3, _NOISE * shape.noisy)), sites)


def freed(fit: StateFit, shape: Shape, rng: np.random.Generator) -> PurifiedMPS:
    """The fitted state as a start in a shape that contains its own."""
    extra, state = (0, shape.bond - fit.shape.bond), fit.state
    tensors, edge = np.pad(state.tensors, [(0, 0), extra, (0, 0), extra]), np.pad(state.edge, extra)
    if (shape.bond, shape.real) != (fit.shape.bond, fit.shape.real):
        tensors, edge = (x + _NUDGE * abs(x).max() * _normal(x.shape[-3:], shape, rng) for x in (tensors, edge))
    return PurifiedMPS(tensors, edge, state.noise if fit.shape.noisy else np.full(3, _NOISE * shape.noisy))
