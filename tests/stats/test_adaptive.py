import json

import numpy as np
import pytest

from support.ising_curves import response
from tndisc.stats import adaptive_scan, estimate_transition, plan_shots, standard_error

GRID = np.linspace(0.1, 2, 21)


def device(probabilities, rng, kept=1.0):
    def measure(shots):
        trials = rng.binomial(shots, kept)
        return rng.binomial(trials, probabilities), trials

    return measure


@pytest.mark.parametrize("budget", [1, 7, 700])
@pytest.mark.parametrize("rounds", [1, 3, 5])
@pytest.mark.parametrize("kept", [1, 0.5, 0])
def test_the_budget_is_spent_exactly_within_the_rounds(budget, rounds, kept):
    scan = adaptive_scan(device(response(GRID), np.random.default_rng(0), kept), GRID, budget, rounds=rounds)
    assert np.sum(scan.rounds) == budget and np.min(scan.rounds) >= 0
    assert len(scan.rounds) <= rounds
    assert json.loads(json.dumps(scan.to_dict()))["trials"] == list(scan.trials)


@pytest.mark.parametrize(("falling", "level"), [(False, 0.5), (True, 0.5), (False, 0.7)])
def test_the_last_round_goes_near_the_level(falling, level):
    rng = np.random.default_rng(1)
    params = rng.permutation(GRID)
    p = 1 - response(params) if falling else response(params)
    scan = adaptive_scan(device(p, rng), params, 3000, level=level)
    assert np.average(np.abs(p - level), weights=scan.rounds[-1]) < 0.12
    assert np.count_nonzero(scan.rounds) <= 12


def test_the_planner_alone_repeats_the_scan():
    scan = adaptive_scan(device(response(GRID), np.random.default_rng(2)), GRID, 700)
    measure, counts = device(response(GRID), np.random.default_rng(2)), np.zeros((2, 21), dtype=int)
    for asked in scan.rounds:
        shots = plan_shots(GRID, *counts, 700 - counts[1].sum())
        assert tuple(shots) == asked
        counts += measure(shots)
    assert not plan_shots(GRID, *counts, 0).any()


def test_a_third_of_the_shots_does_as_well_as_a_uniform_scan():
    rng = np.random.default_rng(3)
    uniform, adaptive, covered = [], [], []
    for transition in rng.uniform(0.5, 1.6, 80):
        measure = device(response(GRID - transition + 1, "dual"), rng)
        successes, trials = measure(np.full(21, 100))
        even = estimate_transition(GRID, successes / trials, standard_error(successes, trials), method="crossing")
        focused = estimate_transition(*adaptive_scan(measure, GRID, 700).measured(), method="crossing")
        uniform.append(even.value - transition)
        adaptive.append(focused.value - transition)
        covered.append(focused.low < transition < focused.high)
    # Eighty scans fix the ratio to about a tenth.
    assert np.linalg.norm(adaptive) < 1.15 * np.linalg.norm(uniform)
    assert np.mean(covered) >= 0.83


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plan_shots([1, 2], [0, 0], [0, 0], 10, level=1), "`level`"),
        (lambda: plan_shots([1, 2], [3, 0], [1, 0], 10), "more successes"),
        (lambda: adaptive_scan(lambda shots: (shots, shots), [1, 2], 0), "`budget`"),
        (lambda: adaptive_scan(lambda shots: ([1], [1]), [1, 2], 10), "shape"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
