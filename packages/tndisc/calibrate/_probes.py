"""The circuits of a refinement's rounds, and their counts on a backend."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import ArrayLike, Float, Int

from tndisc.backends import Ahead, Backend, Earlier, Plan, Purpose

from ._checkpoint import Round

if TYPE_CHECKING:
    import cirq

    from tndisc.compile import ClassifierGates, SourceGates

    from ._angles import Angles

_PERTURBATION = 1.5  # The length of Δ, in radians. It leaves about half of a classifier's margin, where slopes peak.
_LARGEST_ANGLE = 3.14159  # Past π a machine turns the other way, and its error changes sign.
_GENERIC = 0.0123  # A shift of all angles that leaves no two rotations to cancel, and so gives the most gates.


class RoundLost(ValueError):
    """No pair of a round's circuits came back."""


@dataclass
class Probes:
    """`rounds` rounds of perturbed pairs, and a last one that compares the old angles with the new.

    Attributes:
        task: The fingerprint of the refinement.
        size: The circuits of a round, and `shots` those of each.
    """

    angles: Angles
    inputs: list[np.ndarray | SourceGates]
    labels: Int[np.ndarray, " examples"]
    weights: Float[np.ndarray, " examples"]
    seed: list[int]
    task: str
    rounds: int
    size: int
    shots: int
    _first_round: Sequence[cirq.Circuit] = ()

    def measure(self, backend: Backend, plan: Plan, done: list[Round], centre: Float[np.ndarray, " angles"]) -> Round:
        """Run the round after those that are done."""
        from tndisc.stats import share_out

        number = len(done)
        points, examples = self._round(number, centre)
        twins = _first_twins(points, examples)
        # A round follows from the task and the counts so far. Probes that are the same circuit share their purpose.
        history = [self.task, *(counts for round in done for counts in (round.correct, round.shots))]
        purposes = [Purpose(f"round {number + 1}, probe {twin + 1}", history) for twin in twins]
        if done and not self._first_round:
            self._first_round = self._circuits(done[0].angles, done[0].examples)
        earlier = Earlier([self.shots] * self.size, self._first_round, number * self.size) if done else None
        circuits = backend.keep(self._circuits(points, examples), purposes, earlier=earlier)
        listed, asked = self._listing(twins, backend)
        outcomes = plan.run(
            [circuits[probe] for probe in listed],
            asked.sum(axis=0).tolist(),
            ahead=functools.partial(self._ahead, number + 1, backend),
            freeze=number < self.rounds,
        )
        nothing = np.zeros(2 ** self.angles.gates(centre).label_qubits, dtype=np.int64)
        counts = np.array([nothing if outcome.counts is None else outcome.counts for outcome in outcomes])
        if len(listed) < self.size:
            counts = share_out(counts, asked, np.random.default_rng(self.seed))
        shots = counts.sum(axis=1)
        if not (shots.any() if number < self.rounds else shots.reshape(2, -1).all(axis=0).any()):
            problem = next(outcome.problem for outcome in outcomes if outcome.problem)
            raise RoundLost(f"A round of refinement lost its circuits ({problem}): retry the failed ones to go on.")
        return Round(points, examples, counts[np.arange(self.size), self.labels[examples]], shots)

    def _round(
        self, number: int, centre: Float[np.ndarray, " angles"]
    ) -> tuple[Float[np.ndarray, "probes angles"], Int[np.ndarray, " probes"]]:
        """Each probe's angles, and its example, which does not depend on the centre."""
        random, pairs = np.random.default_rng([*self.seed, number]), self.size // 2
        shifts = random.choice([-1, 1], (pairs, len(centre))) * _PERTURBATION / np.sqrt(max(len(centre), 1))
        halves = (centre + shifts, centre - shifts) if number < self.rounds else (self.angles.start, centre)
        points = np.concatenate([np.broadcast_to(half, shifts.shape) for half in halves])
        # Rounding gives a repeated command the same angles, whatever the last bits of its fit.
        return points.round(4).clip(-_LARGEST_ANGLE, _LARGEST_ANGLE), np.tile(draw(self.weights, pairs, random), 2)

    def _ahead(self, start: int, backend: Backend) -> Iterator[Ahead]:
        """The later rounds with their own examples, and with generic angles wherever the fit will choose them."""
        generic = self.angles.start + _GENERIC
        stand_in = functools.cache(
            lambda example: circuit_of(self.angles.gates(generic), self.inputs[example]).freeze()
        )
        for number in range(start, self.rounds + 1):
            points, examples = self._round(number, generic)
            listed, asked = self._listing(_first_twins(points, examples), backend)
            circuits: list[cirq.AbstractCircuit] = [stand_in(example) for example in examples]
            if number == self.rounds:
                circuits[: self.size // 2] = self._circuits(points[: self.size // 2], examples[: self.size // 2])
            yield Ahead([circuits[probe] for probe in listed], asked.sum(axis=0).tolist())

    def _listing(self, twins: list[int], backend: Backend) -> tuple[list[int], Int[np.ndarray, "probes listed"]]:
        """The probes to list, and the shots that each probe needs of each. A paid circuit has a fee, so twins share."""
        owners = twins if backend.paid else list(range(self.size))
        listed = sorted(set(owners))
        return listed, self.shots * np.equal.outer(owners, listed)

    def _circuits(
        self, points: Float[np.ndarray, "probes angles"], examples: Int[np.ndarray, " probes"]
    ) -> list[cirq.Circuit]:
        pairs = zip(points, examples, strict=True)
        return [circuit_of(self.angles.gates(point), self.inputs[example]) for point, example in pairs]


def circuit_of(gates: ClassifierGates, state: ArrayLike | SourceGates) -> cirq.Circuit:
    from tndisc.circuits import imps_circuit, product_circuit
    from tndisc.compile import SourceGates

    return imps_circuit(gates, state) if isinstance(state, SourceGates) else product_circuit(gates, state)


def draw(weights: Float[np.ndarray, " examples"], size: int, random: np.random.Generator) -> Int[np.ndarray, " size"]:
    """Systematic sampling: each example comes up as often as its weight asks, to within one."""
    return np.searchsorted(np.cumsum(weights), (random.random() + np.arange(size)) / size * weights.sum(), "right")


def _first_twins(points: Float[np.ndarray, "probes angles"], examples: Sequence[int] | np.ndarray) -> list[int]:
    """For each probe, the first one that is the same circuit."""
    probes = [(point.tobytes(), example) for point, example in zip(points, examples, strict=True)]
    return [probes.index(probe) for probe in probes]
