"""Algorithm 5 on a backend: take shots of each circuit until its class is clear."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Int

from tndisc._common.checks import require_count
from tndisc._common.progress import StageProgress

from ._backend import Backend, Outcome
from ._plan import Ahead, LimitReached, Plan

if TYPE_CHECKING:
    import cirq


class CircuitDecision(NamedTuple):
    """What `decide` found for one circuit.

    Attributes:
        label: 0 or 1; -1 if the shots ran out, or the backend failed, before either was clear.
        counts: All the shots taken, by label.
        problem: Why the backend lost shots of this circuit, or stopped before it was decided, if it did.
    """

    label: int
    counts: Int[np.ndarray, "2"]
    problem: str | None = None


def decide(
    backend: Backend,
    circuits: Iterable[cirq.AbstractCircuit],
    *,
    confidence: float = 0.95,
    batch: int = 25,
    max_shots: int = 1000,
    progress: StageProgress | None = None,
) -> list[CircuitDecision]:
    """Run each two-class circuit in batches until the posterior of one class exceeds `confidence`.

    The rule sees whole batches only. IonQ returns no order of shots, and every program on Quantinuum costs 5 HQC.
    A spending limit must have room for `max_shots` of every circuit.

    Args:
        backend: Where to run. All undecided circuits share one call a round.
        circuits: Circuits with one label bit.
        confidence: The paper's p*, between 1/2 and 1.
        batch: The shots of each circuit in one round.
        max_shots: The most shots of any one circuit.
        progress: Called after each round with the number of circuits settled and the number in all.
    """
    from tndisc.stats import class_from_counts

    require_count("batch", batch)
    require_count("max_shots", max_shots)
    frozen = [circuit.freeze() for circuit in circuits]
    if any(circuit.all_measurement_key_names() != {"label_0"} for circuit in frozen):
        raise ValueError("Algorithm 5 decides between two classes: with more, take a fixed number of shots.")
    # Asking the rule before any shot also checks `confidence` while that is free.
    decisions = [CircuitDecision(class_from_counts(0, 0, confidence), np.zeros(2, dtype=np.int64)) for _ in frozen]
    undecided = list(range(len(frozen)))

    def batches(start: int) -> Iterator[Ahead]:
        """The rounds from so many shots on, if no further circuit is decided."""
        for taken in range(start, max_shots, batch):
            yield Ahead([frozen[index] for index in undecided], [min(batch, max_shots - taken)] * len(undecided))

    with Plan(backend, "decide") as plan:
        for taken in range(0, max_shots, batch):
            if not undecided:
                break
            try:
                outcomes = plan.run(*next(batches(taken))[:2], ahead=functools.partial(batches, taken + batch))
            except LimitReached as error:
                if not taken:
                    raise
                plan.abandon(error)
                outcomes = [Outcome(None, "the money ran out")] * len(undecided)
            for index, outcome in zip(undecided, outcomes, strict=True):
                counts = decisions[index].counts + (0 if outcome.counts is None else outcome.counts)
                label = class_from_counts(counts[0], counts[1], confidence)
                decisions[index] = CircuitDecision(label, counts, outcome.problem)
            undecided = [index for index in undecided if decisions[index].label < 0 and not decisions[index].problem]
            if progress is not None:
                progress(len(frozen) - (len(undecided) if taken + batch < max_shots else 0), len(frozen))
    return decisions
