"""Refining a classifier's angles with the device in the loop, by simultaneous perturbation.

As in SPSA, each pair of circuits moves all angles at once, by +Δ and by -Δ with random signs. SPSA would step along Δ
by the difference of the two accuracies, which is mostly the difference between one example and the next. Here the
exact contraction says what each circuit should have given, and the device's errors are fitted to what it gave.
"""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import ArrayLike, Float, Int, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.progress import StageProgress
from tndisc.backends import Backend, LimitReached, Plan

from ._checkpoint import read_rounds, write_rounds
from ._gain import Refinement, RefinementStopped, measured_gain
from ._probes import Probes, RoundLost, circuit_of, draw

if TYPE_CHECKING:
    import cirq

    from tndisc.compile import ClassifierGates, SourceGates

_ROUNDS, _PROBES = 6, 32
_PREDICTED_ROUNDS = 64  # The fit predicts the accuracy over this many rounds' worth of examples.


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

    Raises:
        LimitReached: Before anything is sent, if a spending limit has no room for all the rounds.
        RefinementStopped: With what was learnt so far, if a later round cannot be had. The same call then resumes.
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

    def save() -> None:
        if checkpoint is not None and not backend.dry_run:
            write_rounds(checkpoint, task, done)

    def overall(old: np.ndarray, new: np.ndarray) -> Float[np.ndarray, "2"]:
        """The accuracy that the fit predicts for two sets of angles, over many examples."""
        many = draw(weights, _PREDICTED_ROUNDS * probes // 2, np.random.default_rng(seed))
        asked = np.repeat([old, new], probes // 2, axis=0)
        each = [fit.predicted(asked, np.tile(drawn, 2)) for drawn in many.reshape(_PREDICTED_ROUNDS, -1)]
        return np.reshape(each, (_PREDICTED_ROUNDS, 2, -1)).mean(axis=(0, 2))

    def spent() -> int:
        return sum(int(round.shots.sum()) for round in done)

    save()  # A file that cannot be written should show before any shot is paid for.
    fit = ErrorFit(angles, inputs, labels)
    circuits = Probes(angles, inputs, labels, weights, seed, task, rounds, probes, shots)
    try:
        with Plan(backend, "refine") as plan:
            for number in range(rounds + 1):
                if number == len(done):
                    done.append(circuits.measure(backend, plan, done, fit.compensated()))
                    save()
                if number < rounds:
                    fit.update(done[number])
                if progress is not None:
                    progress(number + 1, rounds + 1)
    except (LimitReached, RoundLost) as error:
        if not done:
            raise
        stop = RefinementStopped(f"Stopped after {len(done)} of {rounds + 1} rounds. {error}")
        before, after = overall(angles.start, fit.compensated()).tolist()
        stop.partial = Refinement(angles.gates(fit.compensated()), before, after, spent(), error=math.inf)
        raise stop from None

    check = done[-1]
    predicted = fit.predicted(check.angles, check.examples).reshape(2, -1)
    control_variate = predicted - overall(check.angles[0], check.angles[-1])[:, None]
    before, after, error_of_gain = measured_gain(check, control_variate)
    found = Refinement(angles.gates(check.angles[-1]), before, after, spent(), error=error_of_gain)
    return found if found.improved else found._replace(gates=gates)


def example_rounds(
    gates: ClassifierGates, state: ArrayLike | SourceGates, *, rounds: int = _ROUNDS, probes: int = _PROBES
) -> list[list[cirq.Circuit]]:
    """For pricing: as many circuits as `refine` runs in each call of the backend, all on this one input."""
    return [[circuit_of(gates, state)] * probes] * (rounds + 1)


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
