import itertools

import numpy as np
import pytest
from sklearn import metrics

from tndisc import stats


def projectors(vectors):
    return np.einsum("ki,kj->kij", vectors, vectors.conj())


@pytest.mark.parametrize("seed", range(3))
def test_no_rule_beats_the_two_class_limit(seed):
    joint = np.random.default_rng(seed).random((2, 5)) * [[1], [3]]
    best = max(
        metrics.f1_score(np.repeat([0, 1], 5), rule * 2, sample_weight=joint.ravel(), average="macro")
        for rule in itertools.product([0, 1], repeat=5)
    )
    assert stats.bayes_f1(joint) == pytest.approx(best)


def test_three_classes_follow_the_bayes_rule():
    assert stats.bayes_f1(7 * np.eye(3) + 1) == pytest.approx(0.8)


def test_two_pure_states_match_the_closed_form():
    vectors = np.random.default_rng(0).normal(size=(2, 4, 2)) @ [1, 1j]
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    expected = (1 + np.sqrt(1 - 4 * 0.3 * 0.7 * abs(np.vdot(*vectors)) ** 2)) / 2
    assert stats.helstrom(projectors(vectors), [0.3, 0.7]) == pytest.approx(expected)
    # A third state that never occurs takes the iterative path to the same answer.
    bound = stats.helstrom([*projectors(vectors), np.eye(4) / 4], [0.3, 0.7, 0])
    assert expected - 1e-12 <= bound <= expected + 1e-5


def test_the_trine_is_named_two_times_in_three():
    trine = np.array([[1, np.exp(2j * np.pi * k / 3)] for k in range(3)]) / np.sqrt(2)
    assert stats.helstrom(projectors(trine)) == pytest.approx(2 / 3)


def test_commuting_states_give_the_classical_limit():
    rng = np.random.default_rng(1)
    spectra, priors = rng.dirichlet(np.ones(6), 4), rng.dirichlet(np.ones(4))
    basis = np.linalg.qr(rng.normal(size=(6, 6, 2)) @ [1, 1j]).Q
    expected = (priors[:, None] * spectra).max(axis=0).sum()
    bound = stats.helstrom(basis * spectra[:, None] @ basis.conj().T, priors)
    assert expected - 1e-12 <= bound <= expected + 1e-4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.bayes_f1([0.5, 0.5]), "two or more classes"),
        (lambda: stats.bayes_f1([[1, -1], [0, 1]]), "negative"),
        (lambda: stats.helstrom([np.eye(2), np.eye(2) / 2]), "State 0 is no density matrix"),
        (lambda: stats.helstrom([np.eye(2) / 2] * 2, [1]), "priors"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
