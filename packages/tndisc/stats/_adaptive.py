"""A scan that spends its shots near the crossing, in a few rounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int
from scipy import special

from tndisc._common.checks import require_count

from ._binomial import standard_error
from ._checks import Numbers, check_counts, finite, scan_params
from ._results import Result

_GROWTH = 1.5  # each round has this many times the shots of the one before
_SURVEY_POINTS = 6
_FOCUS_POINTS = 3


@dataclass(frozen=True)
class ScanCounts(Result):
    """The counts at each param of an adaptive scan, and the shots that each round asked for there."""

    params: tuple[float, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    rounds: tuple[tuple[int, ...], ...]

    def measured(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The params, response and errors of the points that have trials: what `estimate_transition` takes."""
        params, successes, trials = np.array([self.params, self.successes, self.trials])[:, np.array(self.trials) > 0]
        return params, successes / trials, np.asarray(standard_error(successes, trials))


def adaptive_scan(
    measure: Callable[[Int[np.ndarray, " points"]], tuple[Int[Numbers, " points"], Int[Numbers, " points"]]],
    params: Float[Numbers, " points"],
    budget: int,
    *,
    level: float = 0.5,
    rounds: int = 3,
) -> ScanCounts:
    """Spend `budget` shots in at most `rounds` calls of `measure(shots) -> (successes, trials)`.

    Most entries of `shots` are zero. Trials may come back lower than asked; the budget is charged for what was asked.
    """
    x = scan_params(params)
    require_count("`budget`", budget)
    require_count("`rounds`", rounds)
    counts = np.zeros((2, len(x)), dtype=int)
    asked: list[tuple[int, ...]] = []
    while budget:
        # A plan of one round spends all that is left, even if lost shots have put the scan behind its schedule.
        shots = plan_shots(
            x, counts[0], counts[1], budget, level=level, rounds=rounds if len(asked) < rounds - 1 else 1
        )
        asked.append(tuple(shots.tolist()))
        budget -= int(shots.sum())
        successes, trials = measure(shots)
        counts += np.rint(_checked_counts(successes, trials, x.shape)).astype(int)
    return ScanCounts(tuple(x.tolist()), tuple(counts[0].tolist()), tuple(counts[1].tolist()), tuple(asked))


def plan_shots(
    params: Float[Numbers, " points"],
    successes: Int[Numbers, " points"],
    trials: Int[Numbers, " points"],
    budget_left: int,
    *,
    level: float = 0.5,
    rounds: int = 3,
) -> Int[np.ndarray, " points"]:
    """The next round's shots at each param, given the counts so far. The same counts always give the same plan.

    The first round surveys a few points from end to end. Each later one is larger, and goes to the few points nearest
    to where the response probably crosses `level`. `rounds` is the number for the whole scan: which of them is next
    follows from the share of the budget already spent, and the last spends all that is left.
    """
    x = scan_params(params)
    order = np.argsort(x)
    hits, tries = _checked_counts(successes, trials, x.shape)[:, order]
    require_count("`budget_left`", budget_left, 0)
    require_count("`rounds`", rounds)
    if not 0 < level < 1:
        raise ValueError(f"`level` must be a probability strictly between 0 and 1, but is {level}.")
    shots = np.zeros(len(x), dtype=int)
    if budget_left:
        shares = _focus(x[order], hits, tries, level) if np.count_nonzero(tries) > 1 else _survey(len(x))
        size = _round_size(tries.sum(), budget_left, rounds)
        shots[order] = np.diff(np.rint(size * np.cumsum(shares) / shares.sum()), prepend=0)
    return shots


def _checked_counts(successes: Numbers, trials: Numbers, shape: tuple[int, ...]) -> Float[np.ndarray, "2 points"]:
    counts = np.stack([finite("successes", successes, shape), finite("trials", trials, shape)])
    check_counts(*counts)
    return counts


def _round_size(spent: float, left: int, rounds: int) -> int:
    sizes = _GROWTH ** np.arange(1.0 - rounds, 1)
    starts = (np.cumsum(sizes) - sizes) / sizes.sum()
    now = np.argmin(np.abs(starts - spent / (spent + left)))
    return min(left, max(_SURVEY_POINTS, round(left * sizes[now] / sizes[now:].sum())))


def _survey(points: int) -> Float[np.ndarray, " points"]:
    shares = np.zeros(points)
    shares[np.rint(np.linspace(0, points - 1, _SURVEY_POINTS)).astype(int)] = 1
    return shares


def _focus(x: np.ndarray, hits: np.ndarray, tries: np.ndarray, level: float) -> Float[np.ndarray, " points"]:
    """Equal shares for the points nearest to evenly spaced quantiles of the crossing's posterior."""
    edges = np.interp(np.linspace(0, len(x) - 1, 8 * len(x)), np.arange(len(x)), x)
    centres = (edges[1:] + edges[:-1]) / 2
    # Steps of every width and height, rising and falling, that pass through the level at each centre.
    widths = np.geomspace(np.diff(x).min() / 2, np.ptp(x), 12)[:, None, None]
    heights = np.array([0.3, 0.5, 0.7, 0.85, 1, -0.3, -0.5, -0.7, -0.85, -1])[:, None, None, None]
    seen = tries > 0
    step = heights * np.tanh((x[seen] - centres[:, None]) / widths)
    model = level + step * np.where(step > 0, 1 - level, level)
    observed, errors = hits[seen] / tries[seen], standard_error(hits[seen], tries[seen])
    # No true response is one of these steps, so points far from the level are trusted less than their shots suggest.
    chi2 = np.sum((model - observed) ** 2 / (errors**2 + (0.15 * (observed - level)) ** 2), axis=-1)
    mass = np.cumsum(np.r_[0, special.softmax(-chi2 / 2).sum(axis=(0, 1))])
    targets = np.interp((np.arange(_FOCUS_POINTS) + 0.5) / _FOCUS_POINTS, mass, edges)
    return np.bincount(np.abs(x - targets[:, None]).argmin(axis=1), minlength=len(x)).astype(float)
