"""What the jobs of earlier releases leave unsaid.

Release 40b8466 kept no circuits, and its records know one only by a hash of its angles.
Circuits that come out of an optimiser are not the same from one release or processor to the next, so such a hash may
match nothing. The recorded circuits are then recognised by their order and their shots, and checked by their counts.
That happens once: the answer is stored with the kept circuit.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import optimize, stats

from tndisc.circuits import from_gates, label_probabilities

from ._backend import MAX_PROGRAM_SHOTS, Earlier
from ._records import Item, Job
from ._stock import Key

if TYPE_CHECKING:
    import cirq

    from ._durable import Kept

_MISFIT = 0.02  # How far a probability may move with another compilation of the input, or with a coherent error.
_LEAST_CONTRAST = 0.4  # A device that fades the answer more than this is not told from another experiment.
_SIGNIFICANCE = 1e-3


class Recorded(NamedTuple):
    """A circuit that the earlier release submitted, with its shots and counts of the first call that asked for it."""

    fingerprint: str
    shots: int
    counts: list[int] | None
    finished: bool


# A recorded circuit, and the exact probabilities of the circuit that it is taken for.
Comparison = tuple[Recorded, Float[np.ndarray, " labels"]]


def retried(programs: Sequence[tuple[Job, int, Item]]) -> set[tuple[str, int]]:
    """The programs whose lost shots a release bought again, as shows in more shots than their request asked for."""
    released = [(job, place, item) for job, place, item in programs if job.experiment is None]
    bought, last = Counter[str](), {item.key: job.name for job, _, item in released}
    for _, _, item in released:
        bought[item.key] += item.shots
    again = {key for key, shots in bought.items() if shots > Key.parse(key).shots}
    return {(job.name, place) for job, place, item in released if item.key in again and job.name != last[item.key]}


def recognise(
    jobs: Sequence[Job],
    seed: int,
    circuits: Sequence[cirq.Circuit],
    fingerprints: list[str],
    earlier: Earlier,
    anchor: Sequence[str],
    stored: Sequence[Kept],
    in_use: Sequence[Kept],
) -> list[str]:
    """The fingerprint under which these jobs of 40b8466 ran each circuit, or else its own.

    Args:
        anchor: The fingerprints of `earlier.first_call`.
        stored: The circuits that the run folder keeps, whose jobs are spoken for.
        in_use: Those that this command has asked for so far.
    """
    recorded = _recorded_circuits(jobs, seed)
    names = [each.fingerprint for each in recorded]
    unknown = [i for i, name in enumerate(fingerprints) if name not in names]
    if not recorded or not unknown:
        return fingerprints
    if anchor:
        first, sent = [(name, earlier.shots[0]) for name in anchor], [each[:2] for each in recorded]
        start = next((i for i in range(len(sent)) if sent[i : i + len(first)] == first), len(sent))
        found = {i: name for i, name in enumerate(names[start + earlier.before :]) if i in unknown}
    else:
        claimed = {kept.fingerprint for kept in (*stored, *in_use)}.union(fingerprints)
        ours = {kept.fingerprint: kept.gates for kept in in_use}
        matches = _matching_calls(
            [each for each in recorded if each.fingerprint not in claimed],
            [earlier.shots[i] for i in unknown],
            [label_probabilities(circuits[i]) for i in unknown],
            [(each, label_probabilities(from_gates(ours[each[0]]))) for each in recorded if each[0] in ours],
        )
        if len(matches) > 1:
            raise ValueError(
                f"The run folder holds {len(matches)} sets of jobs from an earlier release that could be this "
                "command's, so nothing was submitted. Move the others away, or use another run folder."
            )
        found = {i: each.fingerprint for match in matches for i, each in zip(unknown, match, strict=False)}
    return [found.get(i, name) for i, name in enumerate(fingerprints)]


def _recorded_circuits(jobs: Sequence[Job], seed: int) -> list[Recorded]:
    """The distinct circuits that the earlier release sent with this seed, in order."""
    found: dict[str, Recorded] = {}
    keys: set[str] = set()
    sent = [(job, item) for job in jobs for item in job.items]
    divided = None  # A request of more shots than a program takes goes on in the next item.
    for job, item in sent:
        fingerprint = (key := Key.parse(item.key)).circuit
        if key.seed != seed or item.key in keys:
            continue
        keys.add(item.key)
        if fingerprint == divided:
            found[fingerprint] = found[fingerprint]._replace(shots=found[fingerprint].shots + item.shots)
        first = fingerprint == divided or fingerprint not in found
        found.setdefault(fingerprint, Recorded(fingerprint, item.shots, item.counts, job.finished))
        divided = fingerprint if first and item.shots == MAX_PROGRAM_SHOTS else None
    return list(found.values())


def _matching_calls(
    recorded: Sequence[Recorded],
    shots: Sequence[int],
    expected: Sequence[Float[np.ndarray, " labels"]],
    known: Sequence[Comparison],
) -> list[list[Recorded]]:
    """Each stretch of `recorded` that could be one call for circuits with these shots and exact probabilities.

    `known` are the circuits of this command that are recognised already. They show how noisy the device is.
    """
    matches, size = [], len(shots)
    for start in range(len(recorded)):
        stretch = list(recorded[start : start + size])
        # A call waits only once all is sent, so one that was killed while sending has finished nothing.
        whole = len(stretch) == size or not any(each.finished for each in stretch)
        # Part of a longer scan is no match, though the same scan may have run beside another of its size.
        alike = _leading(recorded[:start][::-1], shots[0]), _leading(recorded[start + size :], shots[-1])
        same_shots = [each.shots for each in stretch] == list(shots[: len(stretch)])
        aligned = whole and same_shots and alike[0] % size == alike[1] % size == 0
        if aligned and _plausible([*known, *zip(stretch, expected, strict=False)]):
            matches.append(stretch)
    return matches


def _leading(recorded: Sequence[Recorded], shots: int) -> int:
    return sum(1 for _ in itertools.takewhile(lambda each: each.shots == shots, recorded))


def _plausible(comparisons: Sequence[Comparison]) -> bool:
    """A χ² test of the counts against a device that gives the exact answer, or at some rate a fixed random one."""
    pairs = [(np.array(each.counts), exact) for each, exact in comparisons if each.counts]
    if not pairs or any(counts.shape != exact.shape for counts, exact in pairs):
        return not pairs
    counts, exact = map(np.array, zip(*pairs, strict=True))
    totals, labels = counts.sum(axis=1, keepdims=True), counts.shape[1]
    smoothed = (counts + 1) / (totals + labels)
    errors = np.sqrt(smoothed * (1 - smoothed) / totals + _MISFIT**2)

    def residuals(leak: Float[np.ndarray, " labels"]) -> Float[np.ndarray, " counts"]:
        return (((1 - leak.sum()) * exact + leak - counts / totals) / errors)[:, 1:].ravel()

    fit = optimize.least_squares(residuals, np.full(labels, 0.01), bounds=(0, (1 - _LEAST_CONTRAST) / labels))
    return bool(stats.chi2.sf(2 * fit.cost, fit.fun.size) > _SIGNIFICANCE)
