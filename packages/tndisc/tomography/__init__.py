"""The state behind a set of shots: a purified MPS of greatest likelihood, and estimates of its expectations."""

# Names imported "as" themselves serve the other packages, and are not public.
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
from ._measurements import ReadoutError as ReadoutError
from ._measurements import measurements_of as measurements_of
from ._responses import mean_response as mean_response
from ._responses import response_error as response_error
from ._responses import series_responses as series_responses
from ._responses import undetermined_range as undetermined_range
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
