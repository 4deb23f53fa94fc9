"""Uniform against adaptive scans: the error of the 50% crossing when the adaptive scan has a third of the shots.

Each of 200 scans draws a mixture of the Ising chain's ⟨X⟩, ⟨Z0 Z1⟩ and ⟨Z0 Z5⟩ as its response, and moves it so that
it crosses 50% at a random place. Both scans use the same grid, the same response and the same estimator.
"""

import sys
from pathlib import Path

import _harness
import numpy as np
from scipy.optimize import brentq

from tndisc.stats import adaptive_scan, estimate_transition, standard_error

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support.ising_curves import response

SCANS = 200
POINTS = 21
SHOTS = 100  # at each point of the uniform scan
RANGES = [(0.1, 2.0), (0.5, 1.5)]


def compare(params: np.ndarray, rng: np.random.Generator) -> list[tuple[float, int]]:
    """The error and the number of circuits of each of: uniform, uniform with a third of the shots, adaptive."""
    mixture = rng.dirichlet(np.ones(3))
    transition = params[0] + rng.uniform(0.2, 0.8) * np.ptp(params)
    exact = response(params - transition + brentq(lambda h: response(h, mixture) - 0.5, 0.5, 1.5), mixture)

    def measure(shots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return rng.binomial(shots, exact), shots

    def outcome(successes: np.ndarray, trials: np.ndarray, circuits: int) -> tuple[float, int]:
        seen = trials > 0
        k, n = successes[seen], trials[seen]
        value = estimate_transition(params[seen], k / n, standard_error(k, n), method="crossing").value
        # A scan that finds no crossing is charged the whole range.
        return np.ptp(params) if value is None else value - transition, circuits

    scan = adaptive_scan(measure, params, POINTS * SHOTS // 3)
    return [
        outcome(*measure(np.full(POINTS, SHOTS)), POINTS),
        outcome(*measure(np.full(POINTS, SHOTS // 3)), POINTS),
        outcome(np.array(scan.successes), np.array(scan.trials), np.count_nonzero(scan.rounds)),
    ]


def main() -> None:
    _harness.start(__doc__)
    rng = np.random.default_rng(0)
    for low, high in RANGES:
        outcomes = np.array([compare(np.linspace(low, high, POINTS), rng) for _ in range(SCANS)])
        uniform, third, adaptive = np.sqrt(np.mean(outcomes[..., 0] ** 2, axis=0))
        _harness.row(
            f"RMS transition error, {SCANS} scans of {POINTS} points from {low} to {high}",
            f"adaptive: {adaptive:.4f} with {POINTS * SHOTS // 3} shots in {outcomes[:, 2, 1].mean():.0f} circuits",
            f"uniform: {uniform:.4f} with {POINTS * SHOTS} shots, {third:.4f} with a third",
            f"{adaptive / uniform:.2f} of the error with a third of the shots",
        )


if __name__ == "__main__":
    main()
