"""A model's response to the states behind some shots, estimated by tomography."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from tndisc import discriminator, tomography
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, silent, ticker
from tndisc.compile import ClassifierGates
from tndisc.discriminator import Tensors
from tndisc.shots import Shots
from tndisc.tomography import Estimator, Measurements, Observables

ReadoutError = tuple[float, float]
_TOLERABLE_RANGE = 0.05  # equally likely states matter once their responses differ by more than this
_CHANCE_RANGE = 3.0  # over the root of the number of shots: a range so small is no fault of the bases
_CHECKED_GROUPS = 3  # the groups of a series on which that is tested: both ends and the middle


def measurements_of(shots: Shots, window: int, readout_error: ReadoutError | None, offsets: int = 1) -> Measurements:
    """The windows of shots of one state."""
    if shots.total < tomography.FEWEST_SHOTS:
        raise ValueError(
            f"fitting a state takes at least {tomography.FEWEST_SHOTS} shots, but {_name(shots)} has {shots.total}"
        )
    if shots.sites < window:
        raise ValueError(f"the model reads {window} sites, but the shots have only {shots.sites}")
    cut, shape = shot_tables.offset_windows(shots, window, offsets), (len(shots.bits), -1, window)
    return tomography.measurements(
        cut.bases.reshape(shape),
        cut.bits.reshape(shape),
        counts=shots.counts,
        lost=None if cut.lost is None else cut.lost.reshape(shape),
        readout_error=(0, 0) if readout_error is None else readout_error,
    )


def _name(shots: Shots) -> str:
    """What a message calls the shots of one state."""
    if shots.params is not None and np.isfinite(values := np.unique(shots.params)).sum() == len(values) == 1:
        return f"param {values[0]:g}"
    return f"the class {shots.classes[0]}" if len(shots.classes) == 1 else "a group"


def observables_of(part: Tensors | ClassifierGates, window: int, **options: Any) -> Observables:
    return Observables(*discriminator.observable(part, window, **options))


def mean_response(estimator: Estimator, observables: Observables) -> Float[np.ndarray, " classes"]:
    """Removing the bias can carry an estimate just past 0 or 1."""
    means = estimator.means(observables).clip(0, 1)
    return means / max(means.sum(), 1)


def response_error(estimator: Estimator, observables: Observables, answer: int, shots: Shots) -> float:
    """The standard error of one answer's probability, allowing for serial correlation among the shots."""
    inflation = np.average(shot_tables.correlation_times(shots), weights=shots.counts)
    return max(estimator.error(observables, answer), 0.5 / shots.total) * float(inflation) ** 0.5


def undetermined_range(
    estimator: Estimator, observables: Observables, answer: int, shots: Shots, seed: int
) -> tuple[float, float] | None:
    """The range of one answer's probability over the states that fit equally well, if it is wide enough to matter."""
    if tomography.has_random_bases(shots.bases, shots.counts):
        return None
    low, high = estimator.range(observables, answer, jax.random.key(seed))
    return (low, high) if high - low > max(_TOLERABLE_RANGE, _CHANCE_RANGE / shots.total**0.5) else None


class StateResponses(NamedTuple):
    """Responses to the states behind several groups of shots.

    Attributes:
        means: The probability of each answer in one run.
        errors: The standard errors of the first part's means.
        warnings: Where a fit did not converge, or the bases leave the response open.
    """

    means: Float[np.ndarray, "parts groups classes"]
    errors: Float[np.ndarray, "groups classes"]
    warnings: list[str]


def responses_to_states(
    parts: Sequence[Tensors | ClassifierGates],
    groups: Sequence[Shots],
    window: int,
    *,
    readout_error: ReadoutError | None = None,
    offsets: int = 1,
    seed: int = 0,
    progress: Progress = silent,
) -> StateResponses:
    """Estimate how circuits or tensors would answer the state behind each group of shots, rather than its shots.

    Args:
        parts: A model's circuit or tensors, and then any rivals.
        groups: The shots of each state, in order of their param. Shots with lost sites count too.
        window: The sites that the parts read.
        readout_error: The chance that a 0 was read as 1, and a 1 as 0.
        offsets: At how many successive offsets the windows are cut.
    """
    series = [measurements_of(group, window, readout_error, offsets) for group in groups]
    observables, key = [observables_of(part, window) for part in parts], jax.random.key(seed)
    fits = tomography.fit_states(series, key, progress=ticker(progress, "fitting states", len(groups)))

    classes = len(observables[0].left)
    means, errors = np.empty((len(parts), len(groups), classes)), np.empty((len(groups), classes))
    checked = np.linspace(0, len(groups) - 1, _CHECKED_GROUPS).round()
    tick, open_ranges = ticker(progress, "error bars", len(groups)), []
    for index, (group, data, fit) in enumerate(zip(groups, series, fits, strict=True)):
        estimator = tomography.estimator(fit, data, jax.random.fold_in(key, index))
        means[:, index] = [mean_response(estimator, each) for each in observables]
        answers = range(classes) if classes > 2 else [1]  # two answers have the same error
        errors[index] = [response_error(estimator, observables[0], answer, group) for answer in answers]
        likeliest = int(means[0, index].argmax())
        if index in checked and (span := undetermined_range(estimator, observables[0], likeliest, group, seed)):
            open_ranges.append(f"from {span[0]:.2f} to {span[1]:.2f} at {_name(group)}")
        tick()

    warnings = []
    if open_ranges:
        warnings.append(
            "The bases leave the response undetermined: among states that fit the shots equally well, the chance of "
            f"the likelier answer runs {', and '.join(open_ranges)}. The curve is that of the simplest states that "
            "fit, and its error bars take them for granted. Shots in random bases would settle it."
        )
    if stalled := [_name(group) for group, fit in zip(groups, fits, strict=True) if not fit.converged]:
        warnings.append(f"The fit of the state did not converge at {', '.join(stalled)}.")
    return StateResponses(means, errors, warnings)
