"""Refining a classifier's angles with the device in the loop, by simultaneous perturbation.

As in SPSA, each pair of circuits moves all angles at once, by +Δ and by -Δ with random signs. SPSA would step along Δ
by the difference of the two accuracies, which is mostly the difference between one example and the next. Here the
exact contraction says what each circuit should have given, and the device's errors are fitted to what it gave.
"""

from __future__ import annotations

import functools
import hashlib
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import ArrayLike, Float, Int, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.progress import StageProgress
from tndisc.backends import Backend, Earlier, Purpose

from ._checkpoint import Round, read_rounds, write_rounds
from ._gain import Refinement, measured_gain

if TYPE_CHECKING:
    import cirq

    from tndisc.compile import ClassifierGates, SourceGates

    from ._angles import Angles

_ROUNDS, _PROBES = 6, 32
_PERTURBATION = 1.5  # The length of Δ, in radians. It leaves about half of a classifier's margin, where slopes peak.
_PREDICTED_ROUNDS = 64  # The fit predicts the accuracy over this many rounds' worth of examples.
_LARGEST_ANGLE = 3.14159  # Past π a machine turns the other way, and its error changes sign.


def refine(
    gates: ClassifierGates,
    examples: Iterable[tuple[ArrayLike | SourceGates, int, float]],
    backend: Backend,
    key: PRNGKeyArray,
    *,
    shot_budget: int,
    rounds: int = _ROUNDS,
    probes: int = _PROBES,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: StageProgress | None = None,
) -> Refinement:
    """Change the angles so that the device does what the classifier was trained to do. This needs 64-bit floats.

    It undoes coherent errors, and adds no two-qubit gate. The new angles are kept only if a last round finds them
    significantly better. For a backend with the H-series' gates, the result is in `native` gates, since the angle of
    each ZZ is refined too.

    Args:
        gates: The trained classifier.
        examples: (input, class, weight), an input being a product state of shape [L, 2] or a `SourceGates`.
        backend: The device. It is called `rounds + 1` times: the last call compares the old angles with the new.
        key: Draws the perturbations and the examples.
        shot_budget: The most shots in all. About 100 for each circuit is enough: 20,000 with the defaults.
        rounds: How often the angles are updated.
        probes: The circuits in each round, an even number.
        checkpoint: A file that is written after each round, and resumed from if it exists.
        progress: Called with the number of rounds finished and the number in all.
    """
    import jax

    from tndisc.manifold import require_x64

    from ._angles import Angles, as_pulses
    from ._error_fit import ErrorFit

    require_x64()
    shots = _shots_per_circuit(shot_budget, rounds, probes)
    inputs, labels, weights = _checked(examples, gates)
    angles = Angles(as_pulses(gates) if backend.h_series else gates)
    seed = np.asarray(jax.random.key_data(key)).ravel().tolist()
    numbers = [*jax.tree.leaves((gates, inputs)), gates.burn_in, labels, weights, seed, shots, rounds, probes]
    task = _fingerprint(backend.description, numbers)
    done = [] if checkpoint is None else read_rounds(checkpoint, task)
    if checkpoint is not None:  # A file that cannot be written should show before any shot is paid for.
        write_rounds(checkpoint, task, done)

    @functools.cache
    def first_round() -> list[cirq.Circuit]:
        return _circuits(angles, done[0].angles, [inputs[example] for example in done[0].examples])

    fit = ErrorFit(angles, inputs, labels)
    for number in range(rounds + 1):
        if number == len(done):
            random, centre = np.random.default_rng([*seed, number]), fit.compensated()
            shifts = random.choice([-1, 1], (probes // 2, len(centre))) * _PERTURBATION / np.sqrt(max(len(centre), 1))
            pair = (centre + shifts, centre - shifts) if number < rounds else (angles.start, centre)
            points = np.concatenate([np.broadcast_to(half, shifts.shape) for half in pair])
            # Rounding gives a repeated command the same angles, whatever the last bits of its fit.
            points = points.round(4).clip(-_LARGEST_ANGLE, _LARGEST_ANGLE)
            drawn = np.tile(_draw(weights, probes // 2, random), 2)
            earlier = Earlier([shots] * probes, first_round(), number * probes) if done else None
            circuits = _circuits(angles, points, [inputs[example] for example in drawn])
            circuits = backend.keep(circuits, _purposes(task, done, points, drawn), earlier=earlier)
            done.append(Round(points, drawn, *_measure(backend, circuits, labels[drawn], shots)))
            if checkpoint is not None:
                write_rounds(checkpoint, task, done)
        if number < rounds:
            fit.update(done[number])
        if progress is not None:
            progress(number + 1, rounds + 1)

    check = done[-1]
    many = _draw(weights, _PREDICTED_ROUNDS * probes // 2, np.random.default_rng(seed)).reshape(_PREDICTED_ROUNDS, -1)
    overall = np.mean([fit.predicted(check.angles, np.tile(drawn, 2)).reshape(2, -1) for drawn in many], axis=(0, 2))
    control_variate = fit.predicted(check.angles, check.examples).reshape(2, -1) - overall[:, None]
    before, after, error = measured_gain(check, control_variate)
    spent = sum(int(round.shots.sum()) for round in done)
    found = Refinement(angles.gates(done[-1].angles[-1]), before, after, spent, error=error)
    return found if found.improved else found._replace(gates=gates)


def example_rounds(
    gates: ClassifierGates, state: ArrayLike | SourceGates, *, rounds: int = _ROUNDS, probes: int = _PROBES
) -> list[list[cirq.Circuit]]:
    """For pricing: as many circuits as `refine` runs in each call of the backend, all on this one input."""
    return [[_circuit(gates, state)] * probes] * (rounds + 1)


def _purposes(
    task: str, done: list[Round], points: Float[np.ndarray, "probes angles"], examples: Int[np.ndarray, " probes"]
) -> list[Purpose]:
    """A round follows from the task and the counts so far. Probes that are the same circuit share their purpose."""
    history = [task, *(counts for round in done for counts in (round.correct, round.shots))]
    probes = [(point.tobytes(), example) for point, example in zip(points, examples, strict=True)]
    return [Purpose(f"round {len(done) + 1}, probe {probes.index(probe) + 1}", history) for probe in probes]


def _measure(
    backend: Backend, circuits: list[cirq.Circuit], labels: Int[np.ndarray, " probes"], shots: int
) -> Int[np.ndarray, "2 probes"]:
    """The right answers of each circuit, and its shots that came back."""
    outcomes = backend.run(circuits, shots)
    counts = np.zeros((2, len(circuits)), dtype=np.int64)
    for probe, (outcome, label) in enumerate(zip(outcomes, labels, strict=True)):
        if outcome.counts is not None:
            counts[:, probe] = outcome.counts[label], outcome.counts.sum()
    if not counts[1].reshape(2, -1).all(axis=0).any():
        problem = next(outcome.problem for outcome in outcomes if outcome.problem)
        raise ValueError(f"A round of refinement lost its circuits ({problem}): retry the failed ones to go on.")
    return counts


def _circuits(
    angles: Angles, points: Float[np.ndarray, "probes angles"], states: list[np.ndarray | SourceGates]
) -> list[cirq.Circuit]:
    return [_circuit(angles.gates(point), state) for point, state in zip(points, states, strict=True)]


def _circuit(gates: ClassifierGates, state: ArrayLike | SourceGates) -> cirq.Circuit:
    from tndisc.circuits import imps_circuit, product_circuit
    from tndisc.compile import SourceGates

    return imps_circuit(gates, state) if isinstance(state, SourceGates) else product_circuit(gates, state)


def _draw(weights: Float[np.ndarray, " examples"], size: int, random: np.random.Generator) -> Int[np.ndarray, " size"]:
    """Systematic sampling: each example comes up as often as its weight asks, to within one."""
    return np.searchsorted(np.cumsum(weights), (random.random() + np.arange(size)) / size * weights.sum(), "right")


def _shots_per_circuit(shot_budget: int, rounds: int, probes: int) -> int:
    for name, value in (("shot_budget", shot_budget), ("rounds", rounds), ("probes", probes)):
        require_count(name, value)
    if probes % 2:
        raise ValueError(f"Probes come in pairs, so `probes` must be even, not {probes}.")
    circuits = (rounds + 1) * probes
    if shot_budget < 10 * circuits:
        raise ValueError(
            f"A budget of {shot_budget} shots is too small for {circuits} circuits: give at least {10 * circuits}, or "
            "fewer rounds or probes."
        )
    return int(shot_budget // circuits)


def _checked(
    examples: Iterable[tuple[ArrayLike | SourceGates, int, float]], gates: ClassifierGates
) -> tuple[list[np.ndarray | SourceGates], Int[np.ndarray, " examples"], Float[np.ndarray, " examples"]]:
    """Every example is checked now: one drawn in a late round would fail after money was spent."""
    from tndisc.compile import SourceGates

    rows = [tuple(example) for example in examples]
    if not rows or any(len(row) != 3 for row in rows):
        raise ValueError("`examples` must hold one or more triples (input, class, weight).")
    inputs = [row[0] if isinstance(row[0], SourceGates) else np.asarray(row[0], dtype=complex) for row in rows]
    labels, weights = np.array([row[1] for row in rows]), np.array([row[2] for row in rows], dtype=float)
    for state in (state for state in inputs if isinstance(state, np.ndarray)):
        if state.shape != (gates.window, 2) or not (np.isfinite(state).all() and state.any(axis=1).all()):
            raise ValueError(f"A product state must have the shape ({gates.window}, 2), and finite, nonzero rows.")
    if labels.dtype.kind not in "iu" or labels.min() < 0 or labels.max() >= gates.n_classes:
        raise ValueError(f"The class of an example must be a number from 0 to {gates.n_classes - 1}.")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError("The weights of the examples must be finite, not negative, and not all 0.")
    return inputs, labels, weights


def _fingerprint(text: str, numbers: list[ArrayLike]) -> str:
    digest = hashlib.sha256(text.encode())
    for array in numbers:
        digest.update(np.rint(1e6 * np.array(array, dtype=complex).ravel().view(float)).astype("<i8").tobytes())
    return digest.hexdigest()
