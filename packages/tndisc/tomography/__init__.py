"""The state behind a set of shots: a purified MPS of greatest likelihood, and estimates of its expectations."""

from ._correlators import Observables, expectations
from ._estimate import Estimator, estimator
from ._fit import fit_state, fit_states
from ._measurements import (
    FEWEST_SHOTS,
    Measurements,
    check_readout_error,
    has_random_bases,
    log_likelihood,
    measurements,
)
from ._solver import Shape, StateFit
from ._state import PurifiedMPS

__all__ = [
    "FEWEST_SHOTS",
    "Estimator",
    "Measurements",
    "Observables",
    "PurifiedMPS",
    "Shape",
    "StateFit",
    "check_readout_error",
    "estimator",
    "expectations",
    "fit_state",
    "fit_states",
    "has_random_bases",
    "log_likelihood",
    "measurements",
]
