"""What a model keeps of its shots, so that none counts twice, and what its test shots say of it."""

import math
from dataclasses import replace

import numpy as np

from tndisc import shots as shot_tables
from tndisc import stats
from tndisc.shots import Shots

from .._model.model import Model
from .._model.record import ShotData
from .._model.windows import Windows, as_measured, class_numbers

_MOST_KEPT_OUTCOMES = 2**18  # rows × sites of the test split; enough for a response to a few parts in a thousand
# Above so many distinct rows (32 MiB of hashes), skip leak detection: a circuit of 100 angles cannot overfit them.
_MOST_FINGERPRINTS = 2**22
_BETTER_THAN_CHANCE = 2.33  # standard errors, which one model of noise in a hundred reaches
# The tensors lead in F1 because they postselect, and a circuit must answer on every run. On the chains of
# docs/validation.md that lead is up to 0.10 for the tuned recipe and 0.20 for the paper's; these leave a margin.
_USUAL_GAP = {"tuned": 0.17, "paper": 0.25}


def with_shots(model: Model, train: Shots, test: Shots, seed: int) -> Model:
    """The model with the fingerprints of its training split and a sample of its test split."""
    if test.bits.size > _MOST_KEPT_OUTCOMES:
        test_sample = shot_tables.split(test, _MOST_KEPT_OUTCOMES / test.sites / test.total, seed)[1]
    else:
        test_sample = test
    held_out = shot_tables.without_lost(replace(test_sample, params=None, param_names=(), notes=()))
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
    right = Windows(test, as_measured(model)).of_shots(model.gates)[np.arange(len(truth)), truth]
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


def trailing_warnings(model: Model) -> list[str]:
    """A sentence if the circuit's F1 trails the tensors' by more than usual, and by more than shot noise explains."""
    record = model.record
    data, tensors, circuit = record.data, record.f1_tensor, record.f1_circuit
    if not isinstance(data, ShotData) or record.tomography or record.recipe is None or not tensors or circuit is None:
        return []
    shots = data.test_shots if record.scored_on == "test split" else data.train_shots
    usual, error = _USUAL_GAP[record.recipe], math.sqrt(circuit * (1 - circuit) / shots)
    if tensors - circuit <= usual + 2 * error:
        return []
    remedy = "--recipe tuned" if record.recipe == "paper" else "a larger --effort, --max-gates or --chi"
    return [
        f"The circuit trails the tensors: its F1 is {circuit:.3f} against their {tensors:.3f}, and the gap is usually "
        f"below {usual}. The shots hold more than the circuit reads: try {remedy}."
    ]
