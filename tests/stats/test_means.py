import numpy as np
import pytest
from scipy.stats import sem

from tndisc.stats import group_means


def test_means_and_errors_are_those_of_the_shots_written_out():
    rng = np.random.default_rng(0)
    values, counts, groups = rng.random(400), rng.integers(1, 9, 400), np.arange(400) % 2
    found = group_means(values, groups, counts=counts, n_groups=3)
    shots = np.repeat(values[::2], counts[::2])
    assert (found.means[0], found.errors[0]) == pytest.approx((shots.mean(), sem(shots)), rel=0.01)
    assert np.isnan(found.means[2])
    slow = group_means(values, groups, counts=counts, inflation=np.full(400, 9.0))
    assert slow.errors[0] == pytest.approx(3 * found.errors[0], rel=0.01)


def test_shots_that_share_a_random_condition_count_as_that_many_conditions():
    conditions = np.random.default_rng(0).random(100)
    cluster = np.repeat(np.arange(100), 50)
    found = group_means(conditions[cluster], 0 * cluster, clusters=cluster)
    assert found.errors[0] == pytest.approx(sem(conditions), rel=0.02)
