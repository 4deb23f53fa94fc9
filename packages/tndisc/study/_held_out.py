"""What a model keeps of its shots, so that none counts twice, and what its test shots say of it."""

from dataclasses import replace

import numpy as np

from tndisc import shots as shot_tables
from tndisc import stats
from tndisc.shots import Shots

from ._model import Model
from ._windows import Windows, class_numbers

_MOST_KEPT_OUTCOMES = 2**18  # rows × sites of the test split; enough for a response to a few parts in a thousand
_MOST_FINGERPRINTS = 2**22  # distinct rows: 32 MiB of hashes. A hundred angles remember nothing of so many shots
_BETTER_THAN_CHANCE = 2.33  # standard errors, which one model of noise in a hundred reaches


def with_shots(model: Model, train: Shots, test: Shots, seed: int) -> Model:
    """The model with the fingerprints of its training split and a sample of its test split."""
    if test.bits.size > _MOST_KEPT_OUTCOMES:
        test_sample = shot_tables.split(test, _MOST_KEPT_OUTCOMES / test.sites / test.total, seed)[1]
    else:
        test_sample = test
    held_out = shot_tables.without_lost(replace(test_sample, params=None, notes=()))
    few_enough = len(train.bits) + len(test.bits) <= _MOST_FINGERPRINTS
    return replace(
        model,
        trained_on=shot_tables.fingerprints(train, test) if few_enough else None,
        held_out=held_out if held_out.classes == model.classes else None,
    )


def _success(model: Model, test: Shots) -> tuple[float, float]:
    """The chance that one run is right, by the test shots, and its standard error."""
    if (record := model.record).tomography is not None and record.single_shot is not None:
        return record.single_shot, record.tomography.single_shot_error
    truth = class_numbers(test, model.classes)
    right = Windows(test, model.window).of_shots(model.gates)[np.arange(len(truth)), truth]
    found = stats.group_means(right, truth, counts=test.counts, inflation=shot_tables.correlation_times(test, right))
    return found.means.mean(), np.sqrt(np.sum(found.errors**2)) / len(model.classes)


def chance_warnings(model: Model) -> list[str]:
    """A sentence if the circuit does no better on its test shots than guessing would."""
    if model.held_out is None:
        return []
    success, error = _success(model, model.held_out)
    if success - 1 / len(model.classes) > _BETTER_THAN_CHANCE * error:
        return []
    return [
        f"The circuit is no better than chance: on the test shots one run is right with probability {success:.3f} ± "
        f"{error:.3f}, and guessing gives {1 / len(model.classes):.3f}. The classes may not differ in these shots."
    ]
