"""A model's mean answers on the states behind tables of shots, with errors that allow for how the shots were taken."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Float

from tndisc._common.progress import Progress, ticker
from tndisc.shots import Shots, correlation_times

from ._correlators import Observables
from ._estimate import Estimator, estimator
from ._fit import fit_states
from ._measurements import Measurements, has_random_bases, name_of

_TOLERABLE_RANGE = 0.05  # equally likely states matter once their responses differ by more than this
_CHANCE_RANGE = 3.0  # over the root of the number of shots: a range so small is no fault of the bases
_CHECKED_GROUPS = 3  # the groups of a series on which that is tested: both ends and the middle


def mean_response(estimator: Estimator, observables: Observables) -> Float[np.ndarray, " classes"]:
    """Removing the bias can carry an estimate just past 0 or 1."""
    means = estimator.means(observables).clip(0, 1)
    return means / max(means.sum(), 1)


def response_error(estimator: Estimator, observables: Observables, answer: int, shots: Shots) -> float:
    """The standard error of one answer's probability, allowing for serial correlation among the shots."""
    inflation = np.average(correlation_times(shots), weights=shots.counts)
    return max(estimator.error(observables, answer), 0.5 / shots.total) * float(inflation) ** 0.5


def undetermined_range(
    estimator: Estimator, observables: Observables, answer: int, shots: Shots, seed: int
) -> tuple[float, float] | None:
    """The range of one answer's probability over the states that fit equally well, if it is wide enough to matter."""
    if has_random_bases(shots.bases, shots.counts):
        return None
    low, high = estimator.range(observables, answer, jax.random.key(seed))
    return (low, high) if high - low > max(_TOLERABLE_RANGE, _CHANCE_RANGE / shots.total**0.5) else None


def series_responses(
    observables: Sequence[Observables],
    groups: Sequence[Shots],
    series: Sequence[Measurements],
    seed: int,
    progress: Progress,
) -> tuple[Float[np.ndarray, "parts groups classes"], Float[np.ndarray, "groups classes"], list[str]]:
    """Each part's mean answers on each group, whose windows are in `series`; the first part's errors; and warnings."""
    key = jax.random.key(seed)
    fits = fit_states(series, key, progress=ticker(progress, "fitting states", len(groups)))

    classes = len(observables[0].left)
    means, errors = np.empty((len(observables), len(groups), classes)), np.empty((len(groups), classes))
    checked = np.linspace(0, len(groups) - 1, _CHECKED_GROUPS).round()
    tick, open_ranges = ticker(progress, "error bars", len(groups)), []
    for index, (group, data, fit) in enumerate(zip(groups, series, fits, strict=True)):
        fitted = estimator(fit, data, jax.random.fold_in(key, index))
        means[:, index] = [mean_response(fitted, each) for each in observables]
        answers = range(classes) if classes > 2 else [1]  # two answers have the same error
        errors[index] = [response_error(fitted, observables[0], answer, group) for answer in answers]
        likeliest = int(means[0, index].argmax())
        if index in checked and (span := undetermined_range(fitted, observables[0], likeliest, group, seed)):
            open_ranges.append(f"from {span[0]:.2f} to {span[1]:.2f} at {name_of(group)}")
        tick()

    warnings = []
    if open_ranges:
        warnings.append(
            "The bases leave the response undetermined: among states that fit the shots equally well, the chance of "
            f"the likelier answer runs {', and '.join(open_ranges)}. The curve is that of the simplest states that "
            "fit, and its error bars take them for granted. Shots in random bases would settle it."
        )
    if stalled := [name_of(group) for group, fit in zip(groups, fits, strict=True) if not fit.converged]:
        warnings.append(f"The fit of the state did not converge at {', '.join(stalled)}.")
    return means, errors, warnings
