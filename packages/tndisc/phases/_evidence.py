"""What the windows say of a peak: whether it is a jump, whether it is critical, and whether it is a peak at all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from ._blocks import errors_needed, jackknife_error, squared_mean
from ._information import Information
from ._order import Onset
from ._patterns import Patterns, comparable_counts, on_each_site
from ._peaks import Peak, Place
from ._reach import has_long_pairs, interacts, keeps_a_string, reaches_further
from ._runs import Frequencies, turns_round
from ._thresholds import Thresholds

_COLLECTIVE = 0.1  # the least share of a jump that no detector can explain; uneven errors of the sites leave less
_FIT = 1e-3  # the tolerance of that share
_ALIKE = 0.15  # where the sites' means scatter by more, pooling them gives a mixture with a growth of its own
POLARIZED = 0.5  # a mean spin beyond this shows one outcome in three shots of four


class Evidence(NamedTuple):
    """Whether a peak is a transition, where it lies, and why."""

    is_transition: bool
    place: Place
    sentence: str


def weigh(
    found: Information,
    peak: Peak,
    patterns: Sequence[Patterns],
    runs: Frequencies,
    thresholds: Thresholds,
    pooled: bool,
) -> Evidence:
    """Judge a peak of the information. If values were `pooled` to find it, it cannot be a jump."""
    jump = None if pooled else _jump(found, peak.cell, thresholds)
    if jump and jump[1] - jump[0] == 2 and turns_round(runs, jump[0] + 1, jump[0] + 1, 1):
        jump = None  # one bad run goes out and back, where coexisting phases lie on the way
    first, last = jump or (peak.cells[0], peak.cells[-1] + 1)
    shares = _collective_share(patterns, first, last, thresholds)
    share, error = shares[0], jackknife_error(shares)
    critical, place = False, peak.place
    reason = "a change of each site alone explains it, as a field or a detector's errors would"
    if jump:
        _, low, high = place = _between(found, first, last)
        if share - error > _COLLECTIVE or any(_reverses(each, first, last) for each in patterns):
            sentence = (
                f"The states jump between {low:.4g} and {high:.4g}: they move over {thresholds.jump:g} times as far as "
                "in the steps on either side. A crossover much narrower than a step would look the same."
            )
            return Evidence(True, place, sentence)
    elif share > max(errors_needed(thresholds.significance, shares) * error, _FIT):
        critical, reason = _growth(found, peak, patterns, thresholds)
    sentence = f"The Fisher information peaks at {place.value:.4g}, {'where' if critical else 'but'} {reason}."
    return Evidence(critical, place, sentence)


def sharpened(onset: Onset, found: Information, thresholds: Thresholds) -> Place:
    """The place of an onset; or, if it was found on pooled values and the states jump within it, that of the jump."""
    if np.sum((found.centres > onset.place.low) & (found.centres < onset.place.high)) <= thresholds.jump:
        return onset.place
    inside = [onset.covers(Place(centre, centre, centre)) for centre in found.centres]
    jump = _jump(found, int(np.argmax(found.per_site[0] * inside)), thresholds)
    return _between(found, *jump) if jump else onset.place


def _between(found: Information, first: int, last: int) -> Place:
    low, high = found.params[[first, last]].tolist()
    return Place((low + high) / 2, low, high)


def _jump(found: Information, cell: int, thresholds: Thresholds) -> tuple[int, int] | None:
    """The two values between which the states jump. One more may lie between them, where the phases coexist."""
    speeds, steps = np.sqrt(found.per_site[0].clip(0)), np.diff(found.params)
    at_most = np.sqrt(speeds**2 + found.error(found.per_site))
    for first, last in ((cell, cell + 1), (cell - 1, cell + 1), (cell, cell + 2)):
        if first > 0 and last < len(steps):
            inside, beside = slice(first, last), [first - 1, last]
            scales = (np.ones_like(steps), steps)  # the states must move both faster and farther
            if all(np.mean((speeds * x)[inside]) > thresholds.jump * (at_most * x)[beside].max() for x in scales):
                return first, last
    return None


def _reverses(patterns: Patterns, first: int, last: int) -> bool:
    """Whether a polarised state turns into its opposite, as a ferromagnet does at zero field. No detector does that."""
    before, after = patterns.magnetization()[[first, last]]
    return patterns.levels == 2 and before * after < 0 and abs(before - after) > 1 + POLARIZED


def _collective_share(
    patterns: Sequence[Patterns], first: int, last: int, thresholds: Thresholds
) -> Float[np.ndarray, " replicates"]:
    """The share of the χ² distance between two values that is left after the best map of each site's outcome alone."""
    if not any(interacts(each, [first, last], thresholds) for each in patterns):
        return np.zeros(1)
    whole, left = [], []
    for each in comparable_counts(patterns):
        a, b = (counts / counts.sum() for counts in each.counts[:, [first, last]].swapaxes(0, 1))
        weights = ((a + b).sum(axis=0).clip(0) + 1 / each.counts[:, first].sum()) ** -0.5
        sizes = np.full(len(a), 1 / len(a))
        maps = (_closest_map(*pair, weights, each.levels) for pair in ((a, b), (b, a)))
        left.append([squared_mean((rest * weights).reshape(len(a), -1), sizes) for rest in maps])
        whole.append(squared_mean(((a - b) * weights).reshape(len(a), -1), sizes)[0])
    # A detector is worse at one of the two values, and then it is so in every basis.
    return min(np.sum(left, axis=0), key=lambda rest: rest[0]) / sum(whole) if sum(whole) > 0 else np.zeros(1)


def _closest_map(
    source: Float[np.ndarray, "blocks *symbols"],
    target: Float[np.ndarray, "blocks *symbols"],
    weights: Float[np.ndarray, "*symbols"],
    levels: int,
) -> Float[np.ndarray, "blocks *symbols"]:
    """What is left of the target after the source has been misread, at the same rates on each site, to fit it best."""
    wrong, bases = ~np.eye(levels, dtype=bool), source.shape[-1] // levels

    def misread(rates: np.ndarray, table: np.ndarray) -> np.ndarray:
        maps = np.zeros((bases, levels, levels))
        maps[:, wrong] = rates.reshape(bases, -1)
        return on_each_site(block_diag(*(maps + np.eye(levels) * (1 - maps.sum(axis=1))[:, None])), table, weights.ndim)

    before, after = source.sum(axis=0), target.sum(axis=0)
    start = np.full(bases * wrong.sum(), _COLLECTIVE / levels)
    fit = least_squares(
        lambda x: ((after - misread(x, before)) * weights).ravel(),
        start,
        bounds=(0, 1 / levels),
        ftol=_FIT,
        max_nfev=20,
    )
    return target - misread(fit.x, source)


def _growth(found: Information, peak: Peak, patterns: Sequence[Patterns], thresholds: Thresholds) -> tuple[bool, str]:
    """Whether the information that a site adds keeps growing with the window. It serves where no order can be seen."""
    values = np.arange(peak.cells[0], peak.cells[-1] + 2)
    judged = np.array([not has_long_pairs(each)[values].any() for each in comparable_counts(patterns)])
    if not judged.any() or any(min(each._correlations.lattice.shape) > 1 for each in patterns):
        return False, "the correlations there show neither a power law nor the onset of long-range order"
    if any(keeps_a_string(each, [values[0] - 1, values[-1] + 1], thresholds) for each in patterns):
        return False, "the parity strings keep their order across it"
    if any(each.unevenness is not None and each.unevenness[values].max() > _ALIKE for each in patterns):
        return False, "the sites differ too much for their windows to show whether it is critical"
    if found.per_site[0, [values[0] - 1, values[-1]]].max() > found.per_site[0, peak.cell] / 2:
        return False, "it does not fall to half its height on both sides"  # a gapless phase has growth throughout
    if (length := found.estimates.shape[-1]) < 6:
        return False, f"windows of {length} sites are too short to show whether it is critical"
    # Growth is concentrated at the top of the peak, so its flanks count for less.
    added = np.einsum("rscn,s,c->rn", found.estimates[:, :, peak.cells], judged, found.per_site[0, peak.cells] ** 2)
    gains = (added[:, -2:] - added[:, -4:-2]) / max(added[0, -4:-2].mean(), added[0].mean() / 2, 1e-300)
    growth, error = gains[0].mean(), float(found.error(gains.mean(axis=1)))
    compared = (
        f"the information that a site adds changes by {growth:+.0%}{f' ± {error:.0%}' * (error > 0.005)} from the "
        "third and fourth of a window to the next two"
    )
    needed = errors_needed(thresholds.significance, gains)
    least = (5.5 / 3.5) ** thresholds.exponent - 1  # between the middles of those two pairs of sites
    if growth < max(needed * error, least) or gains[0, -1] < growth / 2:
        return False, f"{compared}, where a critical point would show a clear and lasting rise"
    if not any(reaches_further(each, values, thresholds) for each in patterns):
        return False, "distant sites are not correlated there, as they would be at a critical point"
    return True, f"{compared}, as at a critical point"
