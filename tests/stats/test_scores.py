import itertools
import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy import stats as reference
from sklearn import metrics

from tndisc import stats


def random_task(classes, rows=200, seed=0):
    rng = np.random.default_rng(seed)
    return rng.dirichlet(np.full(classes, 8), rows), rng.integers(classes, size=rows), rng.random(rows)


def enumerated_plurality(row, runs):
    counts = np.array([c for c in itertools.product(range(runs + 1), repeat=len(row)) if 0 < sum(c) <= runs])
    chance = reference.multinomial.pmf(np.c_[counts, runs - counts.sum(axis=1)], runs, [*row, max(0, 1 - sum(row))])
    leaders = counts == counts.max(axis=1, keepdims=True)
    return chance @ (leaders / leaders.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("classes", [2, 3, 5])
def test_scores_match_scikit_learn(classes):
    probabilities, truth, weights = random_task(classes)
    predicted = probabilities.argmax(axis=1)
    confusion = stats.confusion_matrix(truth, predicted, classes, weights=weights)
    by_class = metrics.f1_score(truth, predicted, average=None, sample_weight=weights)
    np.testing.assert_allclose(confusion, metrics.confusion_matrix(truth, predicted, sample_weight=weights))
    np.testing.assert_allclose(stats.f1_scores(confusion), by_class)
    assert stats.f1(probabilities, truth, weights=weights) == pytest.approx(by_class.mean())


def test_an_absent_class_does_not_count():
    confusion = stats.confusion_matrix([0, 0, 1], [0, 1, 1], 3)
    assert stats.macro_f1(confusion) == pytest.approx(metrics.f1_score([0, 0, 1], [0, 1, 1], average="macro"))


def test_single_shot_is_the_weighted_chance_of_the_truth():
    assert stats.single_shot([[0.8, 0.2], [0.4, 0.6]], [0, 1], weights=[3, 1]) == pytest.approx(0.75)


@pytest.mark.parametrize("runs", [1, 2, 10, 101])
def test_two_class_vote_is_binomial_with_ties_split(runs):
    p = np.linspace(0, 1, 11)
    expected = reference.binom.sf(runs / 2, runs, p) + reference.binom.pmf(runs / 2, runs, p) / 2
    np.testing.assert_allclose(
        stats.vote_probabilities(np.c_[1 - p, p], runs), np.c_[1 - expected, expected], atol=1e-12
    )


@pytest.mark.parametrize(("classes", "runs"), [(3, 1), (3, 2), (3, 11), (4, 8), (5, 5), (3, 50), (3, 51), (3, 101)])
def test_plurality_matches_enumeration(classes, runs):
    rows = np.zeros((3, classes))
    rows[:, :3] = [[0.375, 0.34375, 0.28125], [0.5625, 0.4375, 0], [0.125, 0.0625, 0.15625]]
    rows[2, 3:] = 0.09375
    expected = [enumerated_plurality(row, runs) for row in rows]
    np.testing.assert_allclose(stats.vote_probabilities(rows, runs), expected, atol=1e-7 if runs <= 50 else 0.2 / runs)


def test_a_narrow_lead_fools_f1_but_not_the_vote():
    probabilities, truth = [[0.5001, 0.4999], [0.4999, 0.5001]], [0, 1]
    assert stats.f1(probabilities, truth) == 1
    assert stats.f1_vote(probabilities, truth) == pytest.approx(0.5, abs=1e-3)


def test_a_vote_without_an_answer_is_a_miss():
    assert stats.f1_vote(np.eye(3) / 2, [0, 1, 2], runs=1) == pytest.approx(2 / 3)


def test_scores_work_under_jit_and_vmap():
    def scores(probabilities, truth, weights):
        confusion = stats.confusion_matrix(truth, probabilities.argmax(axis=1), 2, weights=weights)
        by_row = [f(probabilities, truth, weights=weights) for f in (stats.f1, stats.f1_vote, stats.single_shot)]
        interval = stats.wilson_interval(confusion[0, 0], confusion[0].sum())
        return [stats.f1_scores(confusion)[1], stats.macro_f1(confusion), *by_row, *interval]

    tasks = [random_task(2, seed=seed) for seed in range(3)]
    batched = jax.jit(jax.vmap(scores))(*map(np.stack, zip(*tasks, strict=True)))
    np.testing.assert_allclose(np.transpose(batched), [scores(*task) for task in tasks], atol=1e-10)


def test_importing_loads_no_jax():
    script = "import sys, tndisc.stats; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.confusion_matrix([0, 2], [0, 1], 2), "from 0 to 1, but holds 2"),
        (lambda: stats.confusion_matrix(["AFM"], [0], 2), "holds 'AFM'"),
        (lambda: stats.confusion_matrix([0, 1], [0], 2), "one prediction"),
        (lambda: stats.f1([0.2, 0.8], [0, 1]), r"shape \(rows, classes\)"),
        (lambda: stats.f1([[np.nan, 1]], [0]), "NaN"),
        (lambda: stats.f1([[0, 1]], [0], weights=[0]), "nothing to score"),
        (lambda: stats.f1_vote([[0.2, 0.2]], [0]), "sums to 0.4"),
        (lambda: stats.f1_vote([[0.2, 0.8]], [0], runs=0), "`runs`"),
        (lambda: stats.macro_f1([[1, 2, 3]]), "square"),
        (lambda: jax.jit(stats.vote_probabilities)(np.eye(3)), "exactly two classes"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
