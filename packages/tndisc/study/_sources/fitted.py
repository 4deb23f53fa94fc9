"""A model's response to the states behind some shots, estimated by tomography."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from tndisc import discriminator
from tndisc._common.progress import Progress, silent
from tndisc.compile import ClassifierGates
from tndisc.discriminator import Tensors
from tndisc.lattice import Patch
from tndisc.shots import Shots
from tndisc.tomography import Observables, ReadoutError, measurements_of, series_responses


def observables_of(part: Tensors | ClassifierGates, window: int, **options: Any) -> Observables:
    return Observables(*discriminator.observable(part, window, **options))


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
    window: int | Patch,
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
        window: The number of sites that the parts read, or a model's `patch`.
        readout_error: The chance that a 0 was read as 1, and a 1 as 0.
        offsets: At how many successive offsets the windows of a chain are cut.
    """
    patch = Patch.of(window, offsets)
    series = [measurements_of(group, patch, readout_error) for group in groups]
    observables = [observables_of(part, patch.sites) for part in parts]
    return StateResponses(*series_responses(observables, groups, series, seed, progress))
