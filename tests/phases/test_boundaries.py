"""Verdicts on data whose answer is known. `study.discover` is the shortest way from shots to `find_boundaries`."""

import json
from dataclasses import replace

import numpy as np
import pytest

from support.exact_shots import independent, ring_shots
from tndisc import shots, study

FIELDS = np.linspace(0.25, 1.75, 11)


def verdicts(table, **options):
    return [each.verdict for each in study.discover(table, **options).transitions]


@pytest.mark.parametrize("seed", range(3))
def test_the_ising_ring_has_one_transition_between_named_phases(seed):
    found = study.discover(ring_shots(FIELDS, seed=seed))
    (boundary,) = found.transitions
    assert (boundary.verdict, boundary.value) == ("transition", pytest.approx(1, abs=0.075))
    assert boundary.low < 1 < boundary.high < boundary.low + 0.5
    assert [phase.label for phase in found.phases] == ["A-ferro-z", "B-polarised-x"] == list(found.shots.classes)
    assert found.phases[0].high <= boundary.low and boundary.high <= found.phases[1].low
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["transitions"][0]["value"] == boundary.value


def test_a_tilted_field_has_a_peak_that_is_no_transition_however_many_the_shots():
    found = study.discover(ring_shots(np.linspace(0.2, 3, 11), tilt=0.3, count=10000))
    assert [each.verdict for each in found.transitions] == ["change"]
    assert "crossover" in found.warnings[0]


@pytest.mark.parametrize("count", [3, 100])
def test_coin_flips_show_nothing(count):
    assert not any(verdicts(independent(range(12), lambda x: 0.5, count=count, seed=seed)) for seed in range(15))


def test_independent_spins_in_a_patterned_field_are_not_critical():
    def staggered(x):
        return 0.5 + 0.45 * (-1) ** np.arange(12) / (1 + np.exp(-3 * x))

    assert verdicts(independent(np.linspace(-3, 3, 15), staggered)) == ["change"]


def test_an_oscillation_has_no_boundary():
    found = study.discover(independent(np.linspace(0, 9, 25), lambda t: 0.02 + 0.9 * np.sin(t) ** 2))
    assert (found.transitions, len(found.phases)) == ((), 1)
    assert "back and forth" in found.warnings[0]


def test_a_jump_is_a_transition_but_the_same_step_across_a_gap_is_not():
    (jump,) = study.discover(independent(range(10), lambda x: 0.05 if x < 5.5 else 0.95)).transitions
    assert (jump.verdict, jump.low, jump.high) == ("transition", 5, 6)
    assert verdicts(independent([0, 1, 2, 22, 23, 24], lambda x: 0.05 if x < 5.5 else 0.95)) == ["change"]


def test_a_change_of_basis_or_of_sublattice_is_no_boundary():
    halves = [
        replace(ring_shots([0.4] * 5, bases=basis), params=np.arange(15000) // 3000 + at)
        for basis, at in (("z", 0), ("x", 5))
    ]
    assert verdicts(shots.concatenate(halves)) == []
    assert verdicts(independent(range(10), lambda x: 0.1 + 0.8 * ((np.arange(12) + (x > 4)) % 2))) == []


def test_runs_that_break_the_symmetry_at_random_still_show_the_transition():
    table = ring_shots(FIELDS, bases="z")
    sign = (np.searchsorted(FIELDS, table.params - 1e-9) % 2)[:, None]
    broken = (table.bits.mean(axis=1, keepdims=True) > 0.5) ^ sign
    found = study.discover(replace(table, bits=table.bits ^ (broken & (table.params < 0.9)[:, None])))
    assert found.findings.unsigned == ("z",)
    assert [(each.verdict, each.low < 1 < each.high) for each in found.transitions] == [("transition", True)]


def test_grids_may_be_uneven_differ_between_bases_and_nearly_repeat_a_value():
    table = shots.concatenate(
        [ring_shots([*FIELDS, 0.401], bases="z"), ring_shots(FIELDS[[0, 2, 4, 5, 6, 9]], bases="x")]
    )
    found = study.discover(table)
    assert [(each.verdict, each.low < 1 < each.high) for each in found.transitions] == [("transition", True)]
    assert max(found.findings.signals[0].errors) < 1


def test_a_param_that_differs_from_shot_to_shot_is_binned():
    rng = np.random.default_rng(0)
    params = rng.uniform(-1, 1, 20000)
    table = shots.from_arrays(rng.random((20000, 8)) < np.where(params > 0.3, 0.8, 0.1)[:, None], "z", param=params)
    assert [each.value for each in study.discover(table).transitions] == [pytest.approx(0.3, abs=0.04)]


def test_random_bases_show_where_a_state_turns():
    rng, params = np.random.default_rng(0), np.repeat(np.linspace(-2, 2, 9), 2000)
    bases, angle = rng.integers(3, size=(len(params), 8)), np.pi / 4 * (1 + np.tanh(2 * params))
    bloch = np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=1)
    bits = rng.random(bases.shape) > (1 + np.take_along_axis(bloch, bases, 1)) / 2
    (boundary,) = study.discover(shots.from_arrays(bits, bases, param=params)).transitions
    assert (boundary.verdict, boundary.value) == ("change", pytest.approx(0, abs=0.25))


def test_too_little_to_go_on_is_named():
    with pytest.raises(ValueError, match="at least 4 values"):
        study.discover(ring_shots([0.4]))
    with pytest.raises(ValueError, match="param"):
        study.discover(replace(ring_shots([0.4]), params=None))
    some = independent([0, 1, 2, 3, np.nan], lambda x: 0.5, count=3)
    assert study.discover(some).warnings[0] == "3 shots have no param, and were left out."
