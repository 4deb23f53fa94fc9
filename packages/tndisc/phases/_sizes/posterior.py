"""Samples of a posterior, by sequential Monte Carlo with tempering (Del Moral, Doucet and Jasra, 2006)."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float
from scipy.optimize import brentq
from scipy.special import softmax

Particles = Float[np.ndarray, "particles dimensions"]

_PARTICLES = 300
_MOVES, _LAST_MOVES = 4, 12  # Metropolis steps at each temperature, and at the posterior itself


def sample_posterior(
    log_likelihood: Callable[[Particles], Float[np.ndarray, " particles"]], dimensions: int, rng: np.random.Generator
) -> Float[np.ndarray, "samples dimensions"]:
    """The prior is the standard normal distribution. The likelihood may be 0 on part of it."""
    particles = rng.normal(size=(_PARTICLES, dimensions))
    fits, remaining = log_likelihood(particles), 1.0
    while remaining:
        remaining -= (step := _next_step(fits[np.isfinite(fits)], remaining))
        chosen = np.searchsorted(np.cumsum(softmax(step * fits)), (np.arange(_PARTICLES) + rng.random()) / _PARTICLES)
        particles, fits, visited = particles[chosen], fits[chosen], []
        for _ in range(_MOVES if remaining else _LAST_MOVES):
            # Differential evolution: the difference of two particles has the shape of the distribution.
            steps = rng.permutation(particles) - rng.permutation(particles)
            proposed = particles + rng.uniform(0.1, 0.6, (_PARTICLES, 1)) * steps
            new_fits = log_likelihood(proposed)
            gain = (1 - remaining) * (new_fits - fits) - (proposed**2 - particles**2).sum(axis=1) / 2
            accepted = gain > -rng.exponential(size=_PARTICLES)
            particles, fits = np.where(accepted[:, None], proposed, particles), np.where(accepted, new_fits, fits)
            visited.append(particles)
    return np.concatenate(visited)


def _next_step(fits: Float[np.ndarray, " particles"], remaining: float) -> float:
    """The rise in the likelihood's power that halves the effective number of particles."""

    def surplus(log_step: float) -> float:
        return 1 / np.sum(softmax(np.exp(log_step) * fits) ** 2) - len(fits) / 2

    whole = np.log(remaining)
    return remaining if surplus(whole) >= 0 else float(np.exp(brentq(surplus, whole - 100, whole, xtol=0.01)))
