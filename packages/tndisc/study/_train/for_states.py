"""Training for the states behind the shots: each class's state is fitted, trained on, and scored on other shots."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from tndisc import discriminator, tomography
from tndisc._common.progress import Progress, ticker
from tndisc._common.threads import map_on_cores
from tndisc.compile import ClassifierGates
from tndisc.discriminator import Examples, Tensors
from tndisc.lattice import Patch
from tndisc.shots import Shots
from tndisc.tn_core import Window
from tndisc.tomography import (
    Estimator,
    ReadoutError,
    mean_response,
    measurements_of,
    response_error,
    undetermined_range,
)

from .._model.model import Model
from .._model.record import FittedState, Responses, Tomography
from .._model.scores import Benchmark, Table
from .._sources.fitted import observables_of
from .options import Target

_FLIPS = {"x": [[0, 1], [1, 0]], "y": [[0, -1], [1, 0]], "z": [[1, 0], [0, -1]]}  # up to a phase


def chosen_target(shots: Shots, target: Target | None, readout_error: ReadoutError | None) -> Target:
    """What was asked for; or else states, if a readout error is declared or the bases are random."""
    if target is not None:
        return target
    return "states" if readout_error is not None or tomography.has_random_bases(shots.bases, shots.counts) else "shots"


def mixtures(classes: list[list[Window]]) -> tuple[Examples, Benchmark]:
    """Each class as an equal mixture of its windows, to train on and to score on."""
    labels = np.repeat(np.arange(len(classes)), sizes := np.array([len(windows) for windows in classes]))
    windows = [window for windows in classes for window in windows]
    examples = discriminator.from_states(windows, labels, weights=1 / sizes[labels])
    benchmark = Benchmark.of_states(examples, discriminator.stack_windows(windows))
    if hasattr(inputs := examples.inputs, "values"):  # short windows are Pauli expectations, so a mixture is one row
        each = np.eye(len(classes))
        examples = Examples(replace(inputs, values=benchmark.weights.T @ inputs.values), each, 0 * each)
    return examples, benchmark


def with_images(windows: list[Window], spin_flip: str | None) -> list[Window]:
    """The windows and their images under this Pauli. Shots are not flipped, since readout errors lack the symmetry."""
    if spin_flip is None:
        return windows
    return windows + [Window(np.array(_FLIPS[spin_flip]) @ each.tensors, each.boundary) for each in windows]


def _with_exact_errors(states: list[tomography.PurifiedMPS], spin_flip: str | None) -> Examples:
    """Long noisy states, to train on. Their windows only sample the errors, and a circuit would learn that sample."""
    clean = [state._replace(noise=0 * state.noise).windows(jax.random.key(0)) for state in states]
    examples = mixtures([with_images(windows, spin_flip) for windows in clean])[0]
    chances = np.stack([state.pauli_errors for state in states])[examples.weights.argmax(axis=1)]
    return replace(examples, inputs=discriminator.compressed(examples.inputs).with_errors(chances))


class _Class(NamedTuple):
    """A class's shots of one split, and what they say of its state."""

    shots: Shots
    estimator: Estimator


class FittedClasses:
    """The state of each class, fitted to the training shots, and fitted afresh to the test shots for the scores.

    Attributes:
        examples: The states of the training shots, to train on.
        seen: The same states, to score on.
        tested: Whether every class has enough test shots. If not, the scores come from the training shots.
    """

    def __init__(
        self,
        train: Shots,
        test: Shots,
        window: int | Patch,
        *,
        readout_error: ReadoutError | None,
        spin_flip: str | None,
        seed: int,
        progress: Progress,
    ) -> None:
        self._window, self._readout_error, self._seed = Patch.of(window).sites, readout_error, seed
        parts = [[part.take(part.labels == name) for part in (train, test)] for name in train.classes]
        self.tested = all(held_out.total >= tomography.FEWEST_SHOTS for _, held_out in parts)

        def fitted(number: int) -> tuple[list[Window], _Class, _Class]:
            (own, held_out), keys = parts[number], jax.random.split(jax.random.fold_in(jax.random.key(seed), number), 4)
            fit = tomography.fit_state(data := measurements_of(own, window, readout_error), keys[0])
            scored = trained = _Class(own, tomography.estimator(fit, data, keys[2]))
            if self.tested:
                data = measurements_of(held_out, window, readout_error)
                scored = _Class(held_out, tomography.estimator(fit, data, keys[3]))
            return with_images(fit.state.windows(keys[1]), spin_flip), trained, scored

        found = map_on_cores(fitted, range(len(parts)), ticker(progress, "fitting states", len(parts)))
        states, self._trained, self._scored = map(list, zip(*found, strict=True))
        self.examples, self.seen = mixtures(states)
        fits = [each.estimator.fit for each in self._trained]
        if isinstance(self.examples.inputs, Window) and any(fit.shape.noisy for fit in fits):
            self.examples = _with_exact_errors([fit.state for fit in fits], spin_flip)

    def _responses(self, part: Tensors | ClassifierGates, **options: Any) -> Table:
        observables = observables_of(part, self._window, **options)
        return np.stack([mean_response(each.estimator, observables) for each in self._scored])

    @property
    def test(self) -> Benchmark:
        """`seen`, but with each class's response as the test shots estimate it."""
        labels = self.seen.weights.argmax(axis=1)
        return self.seen._replace(run=lambda part, **options: self._responses(part, **options)[labels])

    def recorded(self, model: Model) -> Model:
        """The model with the fits, its held-out accuracy on each state and any warnings in its record."""
        observables, states, warnings = observables_of(model.gates, self._window), [], []
        accuracies = self._responses(model.gates).diagonal().tolist()

        def uncertainty(answer: int) -> tuple[float, tuple[float, float] | None]:
            trained, scored = self._trained[answer], self._scored[answer]
            span = undetermined_range(trained.estimator, observables, answer, trained.shots, self._seed)
            return response_error(scored.estimator, observables, answer, scored.shots), span

        for answer, (error, span) in enumerate(map_on_cores(uncertainty, range(len(model.classes)))):
            name, fit = model.classes[answer], self._trained[answer].estimator.fit
            states.append(
                FittedState(
                    **fit.shape._asdict(),
                    error_rate=float(1 - fit.state.pauli_errors.max()),
                    residual=fit.residual,
                    converged=fit.converged,
                    accuracy=accuracies[answer],
                    accuracy_error=error,
                    undetermined=span,
                )
            )
            if span is not None:
                warnings.append(
                    f"The bases leave the state of {name} undetermined: among states that fit its shots equally well, "
                    f"one run is right with a probability from {span[0]:.2f} to {span[1]:.2f}, and the scores assume "
                    "the simplest. Add shots in other bases, best of all random ones, or train for shots."
                )
            if not fit.converged:
                warnings.append(f"The fit of the state of {name} did not converge: its residual is {fit.residual:.2g}.")
        error = float(np.linalg.norm([state.accuracy_error for state in states])) / len(states)
        declared = None if self._readout_error is None else tomography.check_readout_error(self._readout_error)
        responses = Responses(
            [self._responses(gates).tolist() for gates in (model.gates, *model.rivals)],
            [] if model.tensors is None else [self._responses(model.tensors).tolist()],
        )
        record = Tomography(states=states, single_shot_error=error, readout_error=declared)
        return model.with_record(tomography=record, responses=responses).with_warnings(*warnings)
