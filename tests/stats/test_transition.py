import json

import numpy as np
import pytest
from scipy.optimize import brentq

from support.ising_curves import MIXTURES, response
from tndisc.stats import estimate_transition, linear_crossing, standard_error

GRID = np.linspace(0.5, 1.5, 21)
UNEVEN = np.r_[0.1, 0.3, 0.5, 0.7, np.linspace(0.8, 1.2, 9), 1.4, 2, 3, 5, 10]
ENDS = (0.07, 0.93)


def sampled(rng, probabilities, shots=100):
    successes = rng.binomial(shots, probabilities)
    return successes / shots, standard_error(successes, shots)


def warns(transition, words):
    return any(words in warning for warning in transition.warnings)


@pytest.mark.parametrize("mixture", MIXTURES)
@pytest.mark.parametrize("params", [GRID, GRID + 0.02, np.linspace(0.81, 1.21, 17), UNEVEN])
def test_exact_responses_are_steepest_at_the_critical_point(mixture, params):
    found = estimate_transition(params, response(params, mixture), ends=ENDS)
    assert found.method == "steepest"
    assert found.value == pytest.approx(1, abs=0.01)
    assert 0.94 < found.low < 1 < found.high < 1.06


@pytest.mark.parametrize(("jump", "at"), [(0.03, 0.98), (-0.02, 0.98), (0.02, 1.01), (0.005, 1.12)])
def test_a_jump_from_a_finite_bond_dimension_does_little_harm(jump, at):
    params = np.linspace(0.5, 1.5, 41)
    found = estimate_transition(params, response(params) + jump * (params > at), ends=ENDS)
    assert found.value == pytest.approx(1, abs=0.02)
    assert found.low < 1 < found.high


def test_a_first_order_step_is_found_within_its_cell():
    found = estimate_transition(GRID, np.where(GRID > 0.83, 0.9, 0.1))
    assert found.value == pytest.approx(0.825, abs=0.01)
    assert found.low <= 0.8 and found.high >= 0.85


def test_direction_order_and_units_do_not_matter():
    p, errors = sampled(np.random.default_rng(0), response(GRID), 1000)
    plain = estimate_transition(GRID, p, errors).estimates
    mirrored = estimate_transition(5 - 1000 * GRID, p, errors).estimates
    flipped = estimate_transition(GRID, 1 - p, errors).estimates
    for method in ("crossing", "midpoint", "steepest"):
        assert (5 - mirrored[method].value) / 1000 == pytest.approx(plain[method].value)
        assert flipped[method].value == pytest.approx(plain[method].value)


def test_the_crossing_is_the_weighted_line_through_the_points_it_lists():
    p, errors = sampled(np.random.default_rng(1), response(GRID, "dual"))
    found = estimate_transition(GRID, p, errors, method="crossing")
    fit = found.estimates.crossing.fit
    used = np.isin(GRID, fit.params)
    line = np.polyfit(GRID[used], p[used], 1, w=1 / errors[used])
    misfit = p[used] - np.polyval(line, GRID[used])
    assert 3 <= used.sum() <= 9
    assert (fit.slope, fit.intercept, found.value) == pytest.approx((*line, (0.5 - line[1]) / line[0]))
    assert (fit.mae, fit.r2) == pytest.approx((np.abs(misfit).mean(), 1 - np.mean(misfit**2) / p[used].var()))


def test_the_midpoint_undoes_an_offset_that_moves_the_crossing():
    found = estimate_transition(GRID, 0.25 + 0.7 * response(GRID, "dual"), ends=0.25 + 0.7 * np.array(ENDS))
    assert found.estimates.midpoint.value == pytest.approx(1, abs=0.005)
    assert found.estimates.crossing.value < 0.92
    assert warns(found, "disagree")


@pytest.mark.parametrize("shots", [100, 2000])
def test_intervals_cover_shot_noise(shots):
    rng = np.random.default_rng(shots)
    covered, errors = [], []
    for _ in range(80):
        mixture, params = rng.dirichlet(np.ones(3)), GRID + rng.uniform(-0.025, 0.025)
        found = estimate_transition(params, *sampled(rng, response(params, mixture), shots), ends=ENDS)
        middle = brentq(lambda h, mixture=mixture: response(h, mixture) - 0.5, 0.5, 1.5)
        midpoint, peak = found.estimates.midpoint, found.estimates.steepest
        covered.append([midpoint.low < middle < midpoint.high, peak.low < 1 < peak.high, midpoint.high - midpoint.low])
        errors.append(abs(found.value - 1))
    assert np.mean(covered, axis=0)[:2].min() >= 0.83
    assert np.mean(covered, axis=0)[2] < 1.2 / np.sqrt(shots)
    assert np.quantile(errors, 0.9) < (0.1 if shots == 100 else 0.04)


def test_intervals_cover_the_variation_between_training_runs():
    rng = np.random.default_rng(2)
    covered = []
    for _ in range(30):
        replicas = response(GRID - rng.normal(0, 0.08, (3, 1)), "dual")
        found = estimate_transition(GRID, replicas[0], ends=ENDS, replicas=replicas, replica_ends=[ENDS] * 3)
        covered.append(
            [found.estimates[name].low < 1 < found.estimates[name].high for name in ("midpoint", "steepest")]
        )
    assert np.mean(covered, axis=0).min() >= 0.83


def test_a_replica_that_never_crosses_widens_the_interval():
    p = response(GRID)
    found = estimate_transition(GRID, p, replicas=[p, p, p / 2], method="crossing")
    assert found.high - found.low > 1


def test_noise_alone_seldom_shows_a_transition():
    rng = np.random.default_rng(3)
    values = [estimate_transition(GRID, *sampled(rng, np.full(21, 0.5))).value for _ in range(200)]
    assert values.count(None) >= 192


@pytest.mark.parametrize("p", [np.full(21, 0.5), 0.5 + 1e-8 * (GRID - 1), np.zeros(21)])
def test_a_flat_response_has_no_transition(p):
    found = estimate_transition(GRID, p)
    assert (found.value, found.low, found.high, found.method) == (None,) * 4
    assert warns(found, "no crossing")


@pytest.mark.parametrize("ends", [None, ENDS])
def test_a_scan_inside_one_phase_has_no_transition(ends):
    found = estimate_transition(GRID + 0.8, response(GRID + 0.8), ends=ends)
    assert found.value is None
    assert warns(found, "no crossing of 50%") and warns(found, "edge")


def test_several_crossings_are_reported():
    assert warns(estimate_transition(GRID, 0.1 + 0.8 * np.exp(-(((GRID - 1.1) / 0.2) ** 2))), "several")


def test_a_straight_line_has_no_steepest_point():
    found = estimate_transition(GRID, GRID / 2)
    assert (found.method, found.value) == ("midpoint", pytest.approx(1))
    assert warns(found, "unresolved") and warns(found, "scan's ends")


def test_points_whose_shots_all_agree_are_not_taken_as_exact():
    p = np.random.default_rng(4).binomial(50, (1 + np.tanh((GRID - 1) / 0.1)) / 2) / 50
    found = estimate_transition(GRID, p, np.sqrt(p * (1 - p) / 50))
    assert found.value == pytest.approx(1, abs=0.04)


def test_any_scan_gives_ordered_intervals_and_strict_json():
    rng = np.random.default_rng(5)
    for trial in range(60):
        params = rng.lognormal(size=1 + trial % 10)
        p, errors = sampled(rng, rng.random(len(params)), rng.choice([1, 10, 1000], len(params)))
        found = estimate_transition(params, p, errors if trial % 3 else None, replicas=[p, p**2][: 1 + trial % 2])
        plain = found.to_dict()
        assert json.loads(json.dumps(plain, allow_nan=False)) == plain
        for estimate in plain["estimates"].values():
            assert estimate["value"] is None or estimate["low"] <= estimate["value"] <= estimate["high"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"params": [1, 1, 2]}, "more than once"),
        ({"params": []}, "at least one"),
        ({"response": [0.1, 0.9]}, "shape"),
        ({"response": [10, 50, 90]}, "between 0 and 1"),
        ({"response": [0.1, np.nan, 0.9]}, "NaN"),
        ({"errors": [0.1, -0.1, 0.1]}, "negative"),
        ({"replicas": [0.1, 0.5, 0.9]}, r"\(runs, 3\)"),
        ({"replica_ends": [ENDS]}, "needs `replicas`"),
        ({"method": "best"}, "choose from"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        estimate_transition(**{"params": [1, 2, 3], "response": [0.1, 0.5, 0.9]} | changes)


def test_the_bare_linear_crossing_is_the_estimator_s_and_is_traceable():
    import jax

    curves = np.stack([response(GRID), 1 - response(GRID, "dual"), np.full(21, 0.2)])
    found = jax.jit(jax.vmap(lambda p: linear_crossing(GRID, p)))(curves)
    np.testing.assert_allclose(found[:2], [estimate_transition(GRID, p).estimates.crossing.value for p in curves[:2]])
    assert np.isnan(found[2])
    assert linear_crossing(GRID, GRID / 3, level=0.4, points=5) == pytest.approx(1.2)
