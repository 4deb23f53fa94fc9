"""Run folders of release 0.1, whose records know a circuit only by a hash of its angles.

Circuits that come out of an optimiser are not the same from one release or processor to the next, so such a hash may
match nothing. The recorded circuits are then recognised by their order and their shots, and checked by their counts.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import optimize, stats

from ._backend import MAX_PROGRAM_SHOTS

if TYPE_CHECKING:
    from ._records import Job

_NEXUS_MARGIN = 1.1  # That release capped each program at this many times its estimate.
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


def reopen(job: Job) -> Job:
    """The job, unfinished again if that release closed it while some of its programs still ran."""
    running = r"the program ended as (submitted|queued|running|retrying|cancelling)"
    if job.settings is None and job.finished and any(re.match(running, item.problem or "") for item in job.items):
        job.finished, job.cost = False, max(job.cost, _NEXUS_MARGIN * sum(item.cost for item in job.items))
    return job


def recorded_circuits(jobs: Sequence[Job], backend: str, seed: int) -> list[Recorded]:
    """The distinct circuits that the earlier release sent to this backend with this seed, in order."""
    found: dict[str, Recorded] = {}
    keys: set[str] = set()
    sent = [(job, item) for job in jobs if job.settings is None for item in job.items]
    divided = None  # A request of more shots than a program takes goes on in the next item.
    for job, item in sent:
        fingerprint, _, rest = item.key.partition("/")
        if job.backend != backend or rest.split("/")[1:2] != [str(seed)] or item.key in keys:
            continue
        keys.add(item.key)
        if fingerprint == divided:
            found[fingerprint] = found[fingerprint]._replace(shots=found[fingerprint].shots + item.shots)
        first = fingerprint == divided or fingerprint not in found
        found.setdefault(fingerprint, Recorded(fingerprint, item.shots, item.counts, job.finished))
        divided = fingerprint if first and item.shots == MAX_PROGRAM_SHOTS else None
    return list(found.values())


def matching_calls(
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
