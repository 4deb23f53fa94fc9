"""Every boundary along a scan, from window counts alone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from tndisc.stats import count_swings

from ._evidence import criticality, jumps
from ._information import Information, information, jackknife_error
from ._patterns import Patterns, same_blocks
from ._peaks import peaks
from ._results import Boundary, Findings, Signal
from ._thresholds import Thresholds

MIN_VALUES = 4  # a peak needs a cell on each side
_BANDWIDTHS = (1 / 16, 1 / 8, 1 / 4)  # as shares of the scanned range, tried after neighbours alone
# The ends of a chain of L sites move its peak by about 1/L, and the window rounds it by about 1/6. On 16 sites the true
# transition is within the peak's width at half height; on long chains, within that at three quarters.
_SHIFT_SITES, _LOWEST_LEVEL, _HIGHEST_LEVEL = 10.0, 0.5, 0.75
_SLIVER, _DIFFERENT = 0.25, 4.0  # a share of the steps on either side; and standard errors
_OSCILLATION = 3  # swings
_SUDDEN_MAGNETIZATION = 0.5  # a step between neighbours that is large enough to be a change of sign or of branch
_ONLY_THE_SIGN = 0.1  # and the share of their distance that is left when the sign is ignored


def find_boundaries(
    patterns: Sequence[Patterns], *, spin_flip: str | None = None, thresholds: Thresholds | None = None
) -> Findings:
    """Find where the states change fastest along a scan, and whether each place is a transition. It needs no labels.

    Only shots of one setting are ever compared with each other.

    Args:
        patterns: The counts of each setting, from `count_shots` or `count_states`.
        spin_flip: Ignore the sign that this Pauli flips. By default the sign is ignored in any setting where it
            changes at random from one value to the next.
    """
    by_grid: dict[bytes, list[Patterns]] = defaultdict(list)
    warnings, flipped = [], []
    for each in patterns:
        if len(each.params) < MIN_VALUES:
            warnings.append(
                f"Finding a boundary takes at least {MIN_VALUES} values in one basis, and {each.setting} has "
                f"{len(each.params)}."
            )
            continue
        if len(each.setting) == 1 and (_sign_is_arbitrary(each) if spin_flip is None else each.setting != spin_flip):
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

    boundaries: list[Boundary] = []
    signals = []
    for group in map(_without_slivers, by_grid.values()):
        found, signal = _at_every_bandwidth(group)
        if len(found) > 1 and (swings := _swings(group)) >= _OSCILLATION:
            found = []
            warnings.append(
                f"The states go back and forth ({swings} swings), as in an oscillation or with a drift between runs, "
                "so no peak is taken for a boundary."
            )
        boundaries = _merged(boundaries, found)
        signals.append(signal)
    return Findings(tuple(sorted(boundaries, key=lambda b: b.value)), tuple(signals), tuple(flipped), tuple(warnings))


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


def _without_slivers(patterns: list[Patterns]) -> list[Patterns]:
    """Values that nearly coincide, and whose shots do not differ, as one. The slope between them would be all noise."""
    steps = np.diff(patterns[0].params)
    beside = np.pad(steps, 1, constant_values=np.inf)
    if not np.any(sliver := steps < _SLIVER * np.minimum(beside[:-2], beside[2:])):
        return patterns
    found = information(patterns)
    sliver &= found.per_site[0] < _DIFFERENT * found.error(found.per_site)
    starts = np.flatnonzero(np.append(True, ~sliver))
    return [each.pooled(starts) for each in patterns] if len(starts) >= MIN_VALUES else patterns


def _at_every_bandwidth(patterns: Sequence[Patterns]) -> tuple[list[Boundary], Signal]:
    """The boundaries that any bandwidth shows, and the signal of the last that added to them."""
    neighbours = information(patterns)
    boundaries, signal = list(_boundaries(neighbours, patterns, pooled=False)), _signal(neighbours, patterns, 0.0)
    for bandwidth in _bandwidths(patterns[0].params):
        found = information(patterns, bandwidth)
        if (more := _merged(boundaries, list(_boundaries(found, patterns, pooled=True)))) != boundaries:
            boundaries, signal = more, _signal(found, patterns, bandwidth)
    return boundaries, signal


def _swings(patterns: Sequence[Patterns]) -> int:
    """How often the patterns' frequencies rise and fall along their first principal component."""
    replicates = np.concatenate([each.frequencies() for each in same_blocks(patterns)], axis=-1)
    component = replicates @ np.linalg.svd(replicates[0] - replicates[0].mean(axis=0), full_matrices=False)[2][0]
    return count_swings(component[0], jackknife_error(component))


def _sign_is_arbitrary(patterns: Patterns) -> bool:
    """Whether the magnetisation jumps while all else stays. One clean reversal is a first-order transition instead."""
    m = patterns.magnetization()
    steps, in_size = np.abs(np.diff(m)), np.pad(np.abs(np.diff(np.abs(m))), 1)
    large = (steps > _SUDDEN_MAGNETIZATION) & (steps > 2 * np.maximum(in_size[:-2], in_size[2:]))
    if not large.any():
        return False
    signed, unsigned = (information([each]).per_site[0] for each in (patterns, patterns.symmetrized()))
    sudden = np.flatnonzero(large & (unsigned < _ONLY_THE_SIGN * signed))
    return len(sudden) > 1 or any(abs(m[cell] + m[cell + 1]) > abs(m[cell] - m[cell + 1]) / 2 for cell in sudden)


def _bandwidths(params: np.ndarray) -> list[float]:
    """The spans that take in more than two neighbours somewhere."""
    finest = np.min(params[3:] - params[:-3])
    return [share * np.ptp(params) for share in _BANDWIDTHS if share * np.ptp(params) > finest * (1 + 1e-9)]


def _boundaries(found: Information, patterns: Sequence[Patterns], *, pooled: bool) -> Iterator[Boundary]:
    level = float(np.clip(1 - _SHIFT_SITES / patterns[0].sites, _LOWEST_LEVEL, _HIGHEST_LEVEL))
    for peak in peaks(found, level):
        added = found.estimates[:, :, peak.cell].mean(axis=1)
        growth = tuple(added[0].tolist()), tuple(found.error(added).tolist())
        critical, reason = criticality(found, peak, patterns)
        if not (critical or pooled) and jumps(found, peak.cell):
            low, high = found.params[peak.cell : peak.cell + 2].tolist()
            sentence = (
                f"The states jump between {low:.4g} and {high:.4g}: they move over four times as far as in the steps "
                "on either side. A crossover much narrower than a step would look the same."
            )
            yield Boundary((low + high) / 2, low, high, "transition", sentence, *growth)
        else:
            sentence = f"The Fisher information peaks at {peak.value:.4g}, {'where' if critical else 'but'} {reason}."
            yield Boundary(peak.value, peak.low, peak.high, "transition" if critical else "change", sentence, *growth)


def _merged(known: list[Boundary], new: list[Boundary]) -> list[Boundary]:
    """The known boundaries and the new. One that was known stays as it was, unless only now it proves a transition."""
    merged = list(known)
    for boundary in new:
        same = [old for old in known if old.low <= boundary.high and boundary.low <= old.high]
        if not same:
            merged.append(boundary)
        elif len(same) == 1 and same[0] in merged and (same[0].verdict, boundary.verdict) == ("change", "transition"):
            merged[merged.index(same[0])] = boundary
    return merged


def _signal(found: Information, patterns: Sequence[Patterns], bandwidth: float) -> Signal:
    params, values, errors = (
        tuple(x.tolist()) for x in (found.centres, found.per_site[0], found.error(found.per_site))
    )
    return Signal(
        tuple(each.setting for each in patterns), params, values, errors, found.estimates.shape[-1], float(bandwidth)
    )
