"""Every boundary along a scan: the onsets of order, and the other peaks of the information."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from . import _runs
from ._blocks import errors_needed
from ._counting import with_correlations
from ._evidence import POLARIZED, Evidence, sharpened, weigh
from ._information import Information, information
from ._order import Onset, onsets
from ._patterns import Patterns
from ._peaks import VALLEY, Place, peaks
from ._reach import correlation_length
from ._results import Boundary, Findings, Signal
from ._thresholds import Thresholds

MIN_VALUES = 4  # a peak needs a cell on each side
_BANDWIDTHS = (1 / 16, 1 / 8, 1 / 4)  # as shares of the scanned range, tried after neighbours alone


def find_boundaries(
    patterns: Sequence[Patterns], *, spin_flip: str | None = None, thresholds: Thresholds | None = None
) -> Findings:
    """Find where the states change fastest along a scan, and whether each place is a transition. It needs no labels.

    Only shots of one setting are ever compared with each other.

    Args:
        patterns: The counts of each setting, from `count_shots` or `count_states`.
        spin_flip: Ignore the sign that this Pauli flips. By default the sign is ignored in any setting where it
            changes at random from one value to the next.
        thresholds: What counts as a boundary, and as a transition.
    """
    thresholds = thresholds or Thresholds()
    by_grid: dict[bytes, list[Patterns]] = defaultdict(list)
    warnings, flipped = [], []
    for each in map(with_correlations, patterns):
        if len(each.params) < MIN_VALUES:
            warnings.append(
                f"Finding a boundary takes at least {MIN_VALUES} values in one basis, and {each.setting} has "
                f"{len(each.params)}."
            )
            continue
        has_sign = len(each.setting) == 1 and each.levels == 2
        if has_sign and (_sign_is_arbitrary(each, thresholds) if spin_flip is None else each.setting != spin_flip):
            flipped.append(each.setting)
            each = each.symmetrized()
        by_grid[each.params.tobytes() + bytes([each.counts.shape[-1]])].append(each)
    if flipped and spin_flip is None and np.isfinite(patterns[0].shots).all():
        warnings.append(
            f"The sign of the magnetisation in {' and '.join(flipped)} changes suddenly while nothing else does, as "
            "when runs break a symmetry. The sign is ignored."
        )
    if len({each.params.tobytes() for group in by_grid.values() for each in group}) > 1:
        warnings.append("The bases were measured at different values, so each is compared along its own.")

    groups = [_without_slivers(group, thresholds) for group in by_grid.values()]
    neighbours = [information(group) for group in groups]
    orders = [
        (onset, found, each)
        for group, found in zip(groups, neighbours, strict=True)
        for each in group
        for onset in onsets(each, thresholds)
    ]
    boundaries: list[Boundary] = []
    for onset, found, each in sorted(orders, key=lambda order: order[0].place.high - order[0].place.low):
        if not any(onset.covers(Place(old.value, old.low, old.high)) for old in boundaries):
            sentence = f"In {each.setting}: {onset.sentence[0].lower()}{onset.sentence[1:]}"
            evidence = Evidence(True, sharpened(onset, found, thresholds), sentence)
            boundaries.append(_boundary(evidence, found, each.sites))
    signals = []
    for group, found in zip(groups, neighbours, strict=True):
        runs = _runs.frequencies(group)
        others, signal = _peaks(group, found, runs, [onset for onset, *_ in orders], thresholds)
        if (swings := _runs.swings(runs)) > len(boundaries) + 2:
            others = []
            warnings.append(
                f"The states go back and forth ({swings} swings), as in an oscillation or with a drift between runs, "
                "so no peak is taken for a boundary."
            )
        boundaries = _merged(boundaries, others)
        signals.append(signal)
    lengths = (correlation_length(each, thresholds) for group in groups for each in group)
    return Findings(
        tuple(sorted(boundaries, key=lambda each: each.value)),
        tuple(signals),
        tuple(flipped),
        tuple(warnings),
        tuple(each for each in lengths if each is not None),
    )


def caveats(findings: Findings, patterns: Sequence[Patterns]) -> list[str]:
    """What the boundaries do not show: that one is a transition, or that there is none."""
    if findings.boundaries:
        return [
            f"The boundary at {each.value:.4g} may be a crossover, with the same phase on both sides."
            for each in findings.boundaries
            if each.verdict == "change"
        ]
    shots = np.median(np.concatenate([each.shots for each in patterns]))
    few = f" With {shots:.0f} independent shots a value and basis, a weak one would be missed." if shots < 100 else ""
    return [f"No boundary was found inside the scanned range. One in its first or last step cannot be seen.{few}"]


def _without_slivers(patterns: list[Patterns], thresholds: Thresholds) -> list[Patterns]:
    """Values that nearly coincide, and whose shots do not differ, as one. The slope between them would be all noise."""
    steps = np.diff(patterns[0].params)
    beside = np.pad(steps, 1, constant_values=np.inf)
    if not np.any(sliver := thresholds.jump * steps < np.minimum(beside[:-2], beside[2:])):
        return patterns
    signal = (found := information(patterns)).per_site
    sliver &= signal[0] < errors_needed(thresholds.significance / len(steps), signal) * found.error(signal)
    starts = np.flatnonzero(np.append(True, ~sliver))
    return [each.pooled(starts) for each in patterns] if len(starts) >= MIN_VALUES else patterns


def _peaks(
    patterns: Sequence[Patterns],
    neighbours: Information,
    runs: _runs.Frequencies,
    known: Sequence[Onset],
    thresholds: Thresholds,
) -> tuple[list[Boundary], Signal]:
    """The peaks that any bandwidth shows outside the known transitions; and the signal of the last that added one."""
    params, jitter = neighbours.params, _runs.jitter(neighbours)
    finest = np.min(params[3:] - params[:-3]) * (1 + 1e-9)  # a bandwidth must take in more than two neighbours
    bandwidths = [0.0] + [share * np.ptp(params) for share in _BANDWIDTHS if share * np.ptp(params) > finest]
    boundaries: list[Boundary] = []
    signal, rough = _signal(neighbours, patterns, 0.0), False
    for bandwidth in bandwidths:
        found = information(patterns, bandwidth) if bandwidth else neighbours
        more = [
            _boundary(weigh(found, peak, patterns, runs, thresholds, bandwidth > 0), found, patterns[0].sites)
            for peak in peaks(found, thresholds.significance / len(bandwidths), jitter, runs)
            if not any(onset.covers(peak.place) for onset in known)
        ]
        # Where the scatter made the signal rough, a change is placed better by this wider bandwidth.
        kept = [old for old in boundaries if not (rough and old.verdict == "change" and _overlapping(old, more))]
        if (more := _merged(kept, more)) != boundaries:
            boundaries, signal = more, _signal(found, patterns, bandwidth)
            rough = 2 * jitter * np.median(found.levers) > 1 - VALLEY
    return boundaries, signal


def _boundary(evidence: Evidence, found: Information, sites: float) -> Boundary:
    cell = np.clip(np.searchsorted(found.params, evidence.place.value) - 1, 0, len(found.centres) - 1)
    added, sentence = found.estimates[:, :, cell].mean(axis=1), evidence.sentence
    if np.isfinite(found.shots).all() and sites <= 32:
        sentence += (
            f" If these {sites:g} sites across are the whole system, the place is this short system's own, and an "
            "infinite one's may lie outside the interval: several sizes would find that."
        )
    growth = tuple(added[0].tolist()), tuple(found.error(added).tolist())
    return Boundary(*evidence.place, "transition" if evidence.is_transition else "change", sentence, *growth)


def _sign_is_arbitrary(patterns: Patterns, thresholds: Thresholds) -> bool:
    """Whether the magnetisation jumps while all else stays. One clean reversal is a first-order transition instead."""
    m = patterns.magnetization()
    steps, in_size = np.abs(np.diff(m)), np.pad(np.abs(np.diff(np.abs(m))), 1)
    large = (steps > POLARIZED) & (steps > 2 * np.maximum(in_size[:-2], in_size[2:]))
    if not large.any():
        return False
    signed, unsigned = (information([each]).per_site[0] for each in (patterns, patterns.symmetrized()))
    sudden = np.flatnonzero(large & (thresholds.jump**2 * unsigned < signed))
    if len(sudden) == 2 and sudden[1] == sudden[0] + 1 and np.prod(np.diff(m)[sudden]) > 0:
        return bool(abs(m[sudden[0]] + m[sudden[1] + 1]) > POLARIZED)  # by way of a value where the two coexist
    return len(sudden) > 1 or any(abs(m[cell] + m[cell + 1]) > abs(m[cell] - m[cell + 1]) / 2 for cell in sudden)


def _merged(known: list[Boundary], new: list[Boundary]) -> list[Boundary]:
    """The known boundaries and the new. One that was known stays as it was, unless only now it proves a transition."""
    merged = list(known)
    for boundary in new:
        if not (same := _overlapping(boundary, known)):
            merged.append(boundary)
        elif len(same) == 1 and same[0] in merged and (same[0].verdict, boundary.verdict) == ("change", "transition"):
            merged[merged.index(same[0])] = boundary
    return merged


def _overlapping(boundary: Boundary, others: list[Boundary]) -> list[Boundary]:
    return [other for other in others if other.low <= boundary.high and boundary.low <= other.high]


def _signal(found: Information, patterns: Sequence[Patterns], bandwidth: float) -> Signal:
    params, values, errors = (
        tuple(x.tolist()) for x in (found.centres, found.per_site[0], found.error(found.per_site))
    )
    return Signal(
        tuple(each.setting for each in patterns), params, values, errors, found.estimates.shape[-1], float(bandwidth)
    )
