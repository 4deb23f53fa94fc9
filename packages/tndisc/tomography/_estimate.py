"""What shots say of an expectation: its value without the bias of a fit, its error, and what the bases leave open."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, PRNGKeyArray

from tndisc._common.tracing import host_generator
from tndisc.shots import Shots

from ._correlators import Observables, expectations
from ._likelihood import Likelihood
from ._measurements import Measurements, measurements_of
from ._solver import Pull, Shape, StateFit, by_window, maximise
from ._starts import freed

_SIGMAS = 2.0  # the likelihood is probed this many standard errors to each side, where a 95% interval ends
_DOUBTING_BOND, _DOUBTING_SITES = 4, 8  # on windows up to this length, rival states get at least this bond


class Estimator(NamedTuple):
    """Estimates of expectations from a set of shots. `estimator` makes one.

    Attributes:
        data: The shots.
        fit: The fit to all of them.
        halves: The fits to two random halves of them.
    """

    data: Measurements
    fit: StateFit
    halves: tuple[StateFit, ...]

    def means(self, observables: Observables) -> Float[np.ndarray, " observables"]:
        """The expectations, by the jackknife.

        A fit errs in every direction, which lowers any expectation that is near its largest value. That bias is twice
        as large with half of the shots, and so can be subtracted.
        """
        of_halves = np.mean([expectations(half.state, observables) for half in self.halves], axis=0)
        return 2 * expectations(self.fit.state, observables) - of_halves

    def error(self, observables: Observables, which: int) -> float:
        """The standard error of one mean: half the way to the farther end of its 95% profile-likelihood interval."""
        centre, data = float(expectations(self.fit.state, observables)[which]), self.data.likelihood
        pulled = _pulled(self.fit, data, observables, which, centre)
        shift = max(abs(expectations(fit.state, observables)[which] - centre) for fit in pulled)
        return float(shift / _SIGMAS * _design_effect(data, *pulled) ** 0.5)

    def range(self, observables: Observables, which: int, key: PRNGKeyArray) -> tuple[float, float]:
        """The least and the greatest expectation found among states that fit the shots as well as `fit` does.

        The fit is freed of its constraints, pulled each way, and let go. It returns only where the shots hold it.
        The search is local, so the true range is at least as wide.
        """
        bond = max(self.fit.shape.bond, _DOUBTING_BOND if self.data.sites <= _DOUBTING_SITES else 1)
        shape = Shape(bond, uniform=False, real=False, noisy=True)
        start = self.fit._replace(state=freed(self.fit, shape, host_generator(key)), shape=shape)
        centre, data = float(expectations(self.fit.state, observables)[which]), self.data.likelihood
        released = [maximise(fit.state, shape, data) for fit in _pulled(start, data, observables, which, centre)]
        rivals = [fit for fit in released if fit.log_likelihood > self.fit.log_likelihood - _SIGMAS**2 / 2]
        values = [float(expectations(fit.state, observables)[which]) for fit in (self.fit, *rivals)]
        return min(values), max(values)


def _pulled(fit: StateFit, data: Likelihood, observables: Observables, which: int, centre: float) -> list[StateFit]:
    pulls = (Pull(observables, which, centre, sign * _SIGMAS**2) for sign in (-1, 1))
    return [maximise(fit.state, fit.shape, data, pull) for pull in pulls]


def _design_effect(data: Likelihood, down: StateFit, up: StateFit) -> float:
    """By what factor the variance exceeds that of independent windows, when each shot gives several."""
    low, high = (by_window(fit.state, data) for fit in (down, up))
    scores = high - low - np.average((high - low).mean(axis=1), weights=data.counts)
    together, apart = data.counts @ scores.sum(axis=1) ** 2, data.counts @ (scores**2).sum(axis=1)
    return float(together / apart) if together > apart else 1.0


def estimator(start: StateFit, data: Measurements | Shots, key: PRNGKeyArray) -> Estimator:
    """Fit these shots in the shape of `start`, for estimates of expectations with error bars.

    Args:
        start: A fit to these shots or to others of the same state, where the optimiser begins.
        data: The shots on which the estimates rest.
        key: Draws the two halves.
    """
    data = measurements_of(data, len(start.state.tensors)) if isinstance(data, Shots) else data
    if len(start.state.tensors) != data.sites:
        raise ValueError(f"the fitted state has {len(start.state.tensors)} sites, and the shots have {data.sites}")
    fit = maximise(start.state, start.shape, data.likelihood)
    halves = data.split(0.5, host_generator(key))
    return Estimator(data, fit, tuple(maximise(fit.state, fit.shape, half.likelihood) for half in halves))
