from functools import reduce

import jax
import numpy as np
import pytest

from support.oracles import complex_normal, dense_state
from tndisc import tn_core as tn

KEY = jax.random.key(0)
MODELS = [tn.left_canonical(complex_normal(seed, 4, chi, 2, chi)) for seed, chi in enumerate([2, 3, 1])]


def shots_of(mps, count):
    bases = np.random.default_rng(0).integers(3, size=(count, mps.sites))
    return tn.product_states(bases, tn.sample(KEY, tn.window(mps, mps.sites), bases, count))


def overlaps(mps, states):
    return np.array([reduce(np.kron, state) for state in states]) @ dense_state(mps.tensors).conj()


def test_log_likelihood_matches_dense_overlaps():
    states = complex_normal(5, 9, 4, 2)
    assert tn.log_likelihood(MODELS[1], states) == pytest.approx(np.log(abs(overlaps(MODELS[1], states)) ** 2).mean())


def test_log_likelihood_does_not_underflow():
    plus = tn.left_canonical(np.ones((3000, 1, 2, 1)))
    assert tn.log_likelihood(plus, tn.product_states([0], np.zeros((1, 3000), int))) == pytest.approx(-3000 * np.log(2))


def test_direct_sum_gives_each_models_overlap():
    states, classifier = complex_normal(5, 9, 4, 2), tn.direct_sum_classifier(MODELS)
    assert classifier.tensors.shape == (4, 6, 2, 6)
    expected = np.stack([overlaps(model, states) for model in MODELS], axis=1) / np.sqrt(3)
    np.testing.assert_allclose(tn.indicator(classifier, states), expected)


def test_generative_fit_recovers_a_complex_state():
    fitted, losses = tn.fit_generative(states := shots_of(MODELS[0], 2000), 3, KEY)
    assert abs(dense_state(fitted.tensors).conj() @ dense_state(MODELS[0].tensors)) > 0.98
    np.testing.assert_allclose(losses[-1], -tn.log_likelihood(fitted, states), atol=1e-4)


def test_linear_classifier_reaches_the_least_squares_optimum():
    states, classes = np.concatenate([shots_of(model, 100) for model in MODELS]), np.repeat([0, 1, 2], 100)
    features, targets = np.array([reduce(np.kron, state) for state in states]), np.eye(3)[classes]
    optimum = np.linalg.lstsq(features, targets)[1].sum() / len(states)
    classifier, _ = tn.fit_linear_classifier(states, classes, 8, KEY)
    assert (abs(tn.indicator(classifier, states) - targets) ** 2).sum(1).mean() == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tn.log_likelihood(MODELS[0], np.ones((3, 5, 2))), r"\[M, 4, 2\]"),
        (lambda: tn.direct_sum_classifier(MODELS[:1]), "two or more"),
        (lambda: tn.fit_generative(np.ones((3, 5)), 2, KEY), "product_states"),
        (lambda: tn.fit_linear_classifier(np.ones((3, 5, 2)), [1, 1, 1], 2, KEY), "two different"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
