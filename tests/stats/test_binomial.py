import itertools

import numpy as np
import pytest
from scipy import stats as reference

from tndisc import stats


@pytest.mark.parametrize(("successes", "trials"), [(0, 10), (3, 10), (57, 100), (100, 100)])
@pytest.mark.parametrize("confidence", [0.68, 0.9])
def test_wilson_matches_scipy(successes, trials, confidence):
    expected = reference.binomtest(successes, trials).proportion_ci(confidence, "wilson")
    assert stats.wilson_interval(successes, trials, confidence) == pytest.approx(tuple(expected))


def test_no_trials_say_nothing():
    assert stats.wilson_interval(0, 0) == (0, 1)


def test_standard_error_is_binomial_but_never_zero():
    assert stats.standard_error(3000, 10000) == pytest.approx(np.sqrt(0.21 / 10000), rel=1e-3)
    assert stats.standard_error(0, 100) > 0.005


def printed_algorithm_5(answers, confidence):
    b, counts, below = 4, [0, 0], 0.5
    for answer in answers:
        below += (2 * answer - 1) / ((counts[answer] + 1) * b)
        b *= 2 * (counts[answer] + 1) / (sum(counts) + 2)
        counts[answer] += 1
        if not 1 - confidence <= below <= confidence:
            return int(below > 0.5), *counts, below
    return -1, *counts, below


@pytest.mark.parametrize("seed", range(10))
def test_stopping_matches_the_papers_recurrence(seed):
    answers = np.random.default_rng(seed).binomial(1, 0.35 + 0.03 * seed, 60).tolist()
    decision = stats.class_from_samples(iter(answers).__next__, 0.97, max_shots=60)
    assert tuple(decision.to_dict().values()) == pytest.approx(printed_algorithm_5(answers, 0.97))


def test_a_fair_coin_ends_undecided_at_the_cap():
    decision = stats.class_from_samples(itertools.cycle([0, 1]).__next__, 0.9, max_shots=25)
    assert (decision.label, decision.shots) == (-1, 25)


def test_counts_decide_singly_and_in_arrays():
    assert stats.class_from_counts(0, 3, 0.9) == 1
    assert stats.class_from_counts([9, 1, 5, 0], [1, 9, 5, 0], 0.9).tolist() == [0, 1, -1, -1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.wilson_interval(10, 3), "more successes"),
        (lambda: stats.wilson_interval(3, 10, 90), "such as 0.9"),
        (lambda: stats.class_from_counts(1, 2, 0.5), "between 0.5 and 1"),
        (lambda: stats.class_from_counts(-1, 2, 0.9), "negative"),
        (lambda: stats.class_from_samples(lambda: 2, 0.9, max_shots=5), "returned 2"),
        (lambda: stats.class_from_samples(lambda: 0, 0.9, max_shots=0), "max_shots"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
