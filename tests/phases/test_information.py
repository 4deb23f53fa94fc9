import numpy as np
import pytest

from support.exact_shots import independent, ring_shots
from support.oracles import complex_normal
from tndisc import phases, shots, tn_core
from tndisc.phases._information import information


def counted(table, seed=0, **options):
    rng = np.random.default_rng([seed, 1])
    return phases.count_shots(table.params, table.bits, rng, bases=table.bases, counts=table.counts, **options)


def test_every_site_of_a_coin_adds_the_information_of_a_coin_and_the_errors_are_right():
    found = [information([counted(independent([0.29, 0.31], lambda p: p, count=4000, seed=s))]) for s in range(40)]
    values = np.array([each.estimates[0, 0, 0] for each in found])
    np.testing.assert_allclose(values.mean(axis=0), 1 / (0.3 * 0.7), rtol=0.15)
    errors = [each.error(each.per_site)[0] for each in found]
    assert np.mean(errors) == pytest.approx(values.mean(axis=1).std(), rel=0.35)


def test_shot_noise_adds_no_information():
    found = information([counted(independent(range(60), lambda x: 0.2, count=200))])
    assert abs(found.per_site[0].mean()) < 0.5 * found.per_site[0].std()
    assert np.all(np.abs(found.per_site[0]) < 4 * found.error(found.per_site))


def test_a_markov_chain_adds_nothing_at_its_first_site_and_the_same_at_each_other():
    rng, walls = np.random.default_rng(0), (0.18, 0.22)
    bits = [(rng.random((30000, 12)) < np.r_[0.5, [wall] * 11]).cumsum(axis=1) % 2 for wall in walls]
    table = shots.from_arrays(np.concatenate(bits), "z", param=np.repeat(walls, 30000))
    np.testing.assert_allclose(information([counted(table)]).estimates[0, 0, 0], [0] + [1 / 0.16] * 5, atol=0.6)


def test_a_mirrored_chain_and_merged_rows_give_the_same_information():
    table = independent([0, 1], lambda x: np.linspace(0.1, 0.5, 12) + 0.1 * x)
    mirrored = shots.from_arrays(table.bits[:, ::-1], "z", param=table.params)
    plain, *others = (information([counted(each)]).estimates[0] for each in (table, mirrored, shots.distinct(table)))
    np.testing.assert_allclose(others[0], plain)
    np.testing.assert_allclose(others[1], plain, rtol=0.05)


def test_the_counts_of_a_complex_state_are_its_outcome_probabilities():
    window = tn_core.window(tn_core.left_canonical(complex_normal(0, 9, 4, 2, 4)), 7)
    for code, patterns in enumerate(phases.count_states([0.0], [window])):
        exact = np.asarray(tn_core.outcome_probabilities(window, np.full(7, code))).reshape([2] * 7)
        np.testing.assert_allclose(patterns.frequencies()[0, 0], (exact.sum(0) + exact.sum(6)).ravel() / 2, atol=1e-12)


def test_readout_errors_are_undone():
    table, rng = ring_shots([0.8], bases="z", count=40000), np.random.default_rng(1)
    misread = table.bits ^ (rng.random(table.bits.shape) < np.where(table.bits, 0.08, 0.01))
    noisy, clean = counted(shots.from_arrays(misread, "z", param=0.8)), counted(table).frequencies()[0]
    assert np.abs(noisy.frequencies()[0] - clean).max() > 0.05
    np.testing.assert_allclose(noisy.without_readout_error(0.01, 0.08).frequencies()[0], clean, atol=0.004)
    with pytest.raises(ValueError, match="readout"):
        noisy.without_readout_error(0.6, 0.5)
