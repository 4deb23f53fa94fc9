"""What a circuit has learnt: the Pauli strings of its observable that account for most of its response."""

from collections.abc import Mapping, Sequence

import jax
import numpy as np

from tndisc import discriminator, tomography
from tndisc import shots as shot_tables
from tndisc._common.checks import require_count
from tndisc.compile import ClassifierGates
from tndisc.shots import Shots
from tndisc.tn_core import Window

from .._model.model import Model
from .._model.record import Explanation, PauliTerm
from .._model.scores import Benchmark
from .._model.windows import as_measured
from .for_states import mixtures

_TERMS = 8
_CANDIDATES = 200  # strings of largest coefficient, among which those of largest share are sought
_NO_RESPONSE = 1e-6  # below this, shares of the response would be shares of rounding errors


def explanations(
    gates: ClassifierGates, classes: tuple[str, ...], inputs: Benchmark, terms: int = _TERMS
) -> list[Explanation]:
    """One for each answer; or, of two answers, for the second alone, since the first is its complement."""
    by_class, table = (inputs.weights / inputs.weights.sum(axis=0)).T, inputs.run(gates)
    found = []
    for answer in range(len(classes)) if len(classes) > 2 else [1]:
        contrast = by_class[answer] - np.delete(by_class, answer, axis=0).mean(axis=0)
        response = float(contrast @ table[:, answer])
        coefficients = discriminator.leading_strings(gates, answer, max(_CANDIDATES, 2 * terms))
        coefficients.pop("I" * gates.window, None)
        changes = discriminator.string_expectations(list(coefficients), inputs.states, contrast).tolist()
        listed = [
            PauliTerm(string, coefficient, change, coefficient * change / response)
            for (string, coefficient), change in zip(coefficients.items(), changes, strict=True)
            if min(abs(response), abs(coefficient * change)) > _NO_RESPONSE
        ]
        listed = sorted(listed, key=lambda term: -abs(term.share))[:terms]
        found.append(Explanation(classes[answer], response, listed, sum((term.share for term in listed), 0.0)))
    return found


def explain(
    model: Model, data: Shots | Mapping[str, Window | Sequence[Window]], *, terms: int = _TERMS, seed: int = 0
) -> list[Explanation]:
    """The Pauli strings that account for most of the difference between the circuit's mean answers to the classes.

    `train` stores this for its own data, as `model.record.learned`.

    Args:
        model: Any model.
        data: Labelled shots, or one or more windows for each class name. A model that was trained for the states
            behind its shots is explained on the states fitted to these.
        terms: The most strings to list.
        seed: Seeds those fits.

    Returns:
        An explanation for each answer; of two answers, for the second alone.
    """
    require_count("terms", terms)
    present = data.classes if isinstance(data, Shots) else data
    if missing := [name for name in model.classes if name not in present]:
        raise ValueError(f"an explanation compares all the model's classes, but the data has no {missing[0]!r}")
    if not isinstance(data, Shots):
        states = [[group] if isinstance(group := data[name], Window) else list(group) for name in model.classes]
        inputs = mixtures(states)[1]
    elif (fitted := model.record.tomography) is not None:
        key, groups = jax.random.key(seed), (data.take(data.labels == name) for name in model.classes)
        fits = (
            tomography.fit_state(tomography.measurements_of(each, as_measured(model), fitted.readout_error), key)
            for each in groups
        )
        inputs = mixtures([fit.state.windows(key) for fit in fits])[1]
    else:
        inputs = Benchmark.of_shots(shot_tables.without_lost(data), as_measured(model), model.classes)
    return explanations(model.gates, model.classes, inputs, terms)
