"""Fits to shots that were drawn from dense density matrices."""

from functools import reduce

import jax
import numpy as np
import pytest

from support import dense_states
from support.dense_states import cluster, dense_of, depolarised, draw, plus, pure, random_mps, trace_distance
from tndisc import tomography
from tndisc.tomography import Observables, Shape

short_searches = pytest.fixture(scope="module", autouse=True)(dense_states.short_searches)


def fitted(table, **options):
    data = tomography.measurements(table.bases, table.bits, **options)
    return data, tomography.fit_state(data, jax.random.key(0))


def product_observable(*site_vectors):
    """A product of one-site operators, each given by its coefficients of I, X, Z and Y."""
    sites = np.zeros((len(site_vectors), 2, 4, 2))
    sites[:, 0, 0, 0], sites[:, 1, :, 1] = 1, site_vectors
    return Observables(np.eye(2)[1:], sites, np.ones(2), np.eye(2)[0])


ON_PLUS = product_observable(*[[0.5, 0.5, 0, 0]] * 4)


def test_a_complex_state_with_no_symmetry_is_found_and_not_its_mirror_image_or_conjugate():
    truth = random_mps(1, 4)
    fit = fitted(draw(truth, 3000, 0))[1]
    assert fit.converged and not fit.shape.real and not fit.shape.uniform
    assert trace_distance(dense_of(fit.state), truth) < 0.12
    mirrored = truth.reshape([2] * 8).transpose(3, 2, 1, 0, 7, 6, 5, 4).reshape(16, 16)
    assert min(trace_distance(dense_of(fit.state), wrong) for wrong in (mirrored, truth.conj())) > 0.5


def test_the_shape_is_no_larger_than_the_shots_ask_for():
    assert fitted(draw(plus(4), 1000, 0))[1].shape == Shape()
    noisy = fitted(draw(depolarised(cluster(5), 0.1), 3000, 0))[1]
    assert noisy.shape.noisy
    assert trace_distance(dense_of(noisy.state), depolarised(cluster(5), 0.1)) < 0.15


def test_noise_is_found_where_the_held_out_shots_are_too_few_to_show_it(monkeypatch):
    monkeypatch.setattr(tomography._fit, "_LEAST_GAIN", np.inf)
    fit = fitted(draw(depolarised(plus(6), 0.15), 1000, 0, ["z", "x", "y", "zxzxzx", "yxyxyx"]))[1]
    assert fit.shape == Shape(noisy=True)


def test_the_bond_grows_for_a_state_that_needs_it(monkeypatch):
    monkeypatch.setattr(tomography._fit, "_USUAL_BOND", 4)
    monkeypatch.setattr(tomography._fit, "_WORTH_THE_LARGEST_BOND", np.inf)
    period_three = sum(pure(np.eye(32)[bits]) for bits in (0b10010, 0b01001, 0b00100)) / 3
    fit = fitted(draw(period_three, 600, 0, ["z", "x"]))[1]
    assert fit.shape.bond == 4
    assert np.diag(dense_of(fit.state))[[0b10010, 0b01001, 0b00100]] == pytest.approx([1 / 3] * 3, abs=0.08)


def test_a_long_window_that_varies_along_its_length():
    angles = np.linspace(0, np.pi / 2, 8)
    truth = pure(reduce(np.kron, np.column_stack([np.cos(angles), np.sin(angles)])))
    fit = fitted(draw(truth, 1500, 0, ["z", "x"]))[1]
    assert np.trace(dense_of(fit.state, jax.random.key(0)) @ truth) > 0.93


def test_a_declared_readout_error_is_undone_the_right_way_round():
    truth = pure(np.eye(8)[0b011])
    table = draw(truth, 2000, 0, readout_error=(0.01, 0.15))
    fidelity = [dense_of(fitted(table, readout_error=e)[1].state)[3, 3].real for e in ((0.01, 0.15), (0.15, 0.01))]
    assert fidelity[0] > 0.95 and fidelity[1] < 0.85


def test_a_state_is_found_though_every_shot_has_lost_a_site():
    table = draw(cluster(4), 3000, 0)
    lost = np.arange(4) == np.random.default_rng(1).integers(4, size=(3000, 1))
    data = tomography.measurements(table.bases, table.bits * ~lost, lost=lost)
    assert np.trace(dense_of(tomography.fit_state(data, jax.random.key(0)).state) @ cluster(4)).real > 0.95


def test_a_series_shares_one_shape_and_follows_the_state():
    angles = np.linspace(0, 1.2, 6)
    tables = [
        draw(pure(reduce(np.kron, [[np.cos(a), np.sin(a)]] * 4)), 600, i, ["z", "x"]) for i, a in enumerate(angles)
    ]
    fits = tomography.fit_states([tomography.measurements(t.bases, t.bits) for t in tables], jax.random.key(0))
    assert len({fit.shape for fit in fits}) == 1
    found = [tomography.expectations(fit.state, ON_PLUS)[0] for fit in fits]
    np.testing.assert_allclose(found, np.cos(angles - np.pi / 4) ** 8, atol=0.06)


def test_error_bars_have_the_size_of_the_scatter():
    truth = pure(reduce(np.kron, [[np.cos(0.4), np.sin(0.4)]] * 4))
    start, misses, errors = fitted(draw(truth, 1000, 99, ["z", "x"]))[1], [], []
    for seed in range(12):
        table = draw(truth, 400, seed, ["z", "x"])
        estimator = tomography.estimator(start, tomography.measurements(table.bases, table.bits), jax.random.key(seed))
        misses.append(estimator.means(ON_PLUS)[0] - np.trace(truth @ plus(4)))
        errors.append(estimator.error(ON_PLUS, 0))
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) / np.mean(errors) < 1.4


def test_copies_of_a_window_in_one_shot_do_not_shrink_the_error():
    table = draw(depolarised(plus(4), 0.2), 600, 0)
    once, fit = fitted(table)
    copied = tomography.measurements(table.bases[:, None], np.repeat(table.bits[:, None], 4, axis=1))
    errors = [tomography.estimator(fit, data, jax.random.key(0)).error(ON_PLUS, 0) for data in (once, copied)]
    assert errors[1] == pytest.approx(errors[0], rel=0.3)


def test_the_jackknife_takes_off_the_bias_of_a_large_shape():
    shape, plain, corrected = Shape(2, False, False, True), [], []
    start = fitted(draw(plus(4), 500, 99))[1]
    start = start._replace(state=tomography._starts.freed(start, shape, np.random.default_rng(0)), shape=shape)
    for seed in range(6):
        table = draw(plus(4), 200, seed)
        estimator = tomography.estimator(start, tomography.measurements(table.bases, table.bits), jax.random.key(seed))
        plain.append(1 - tomography.expectations(estimator.fit.state, ON_PLUS)[0])
        corrected.append(1 - estimator.means(ON_PLUS)[0])
    assert np.mean(plain) > 0.02 and abs(np.mean(corrected)) < np.mean(plain) / 2


@pytest.mark.parametrize(("bases", "least", "most"), [(["z"], 0.5, 1), (["x"], 0, 0.03), (["z", "x"], 0, 0.03)])
def test_the_range_is_wide_only_where_the_bases_do_not_see_the_observable(bases, least, most):
    data, fit = fitted(draw(plus(4), 1000, 0, bases))
    low, high = tomography.estimator(fit, data, jax.random.key(0)).range(ON_PLUS, 0, jax.random.key(0))
    assert least <= high - low <= most
