"""The sampler that other tests rely on, against exact enumeration."""

from itertools import product

import numpy as np
import pytest

from support import classical


def bond_sums(spins, torus):
    """For each snapshot: the equal pairs along a row, a column and the diagonal, and the sites at level 0."""
    sums = []
    for down, right in [(0, 1), (1, 0), (1, 1)]:
        equal = spins == np.roll(spins, (-down, -right), (1, 2))
        sums.append((equal if torus else equal[:, : spins.shape[1] - down, : spins.shape[2] - right]).sum((1, 2)))
    return np.stack([*sums, (spins == 0).sum((1, 2))], 1)


def assert_thermal(drawn, levels, torus, log_weights):
    shape = drawn.shape[1:]
    every = bond_sums(np.array(list(product(range(levels), repeat=np.prod(shape)))).reshape(-1, *shape), torus)
    weights = np.exp(every @ log_weights)
    mean = np.average(every, 0, weights)
    error = np.sqrt(np.average((every - mean) ** 2, 0, weights) / len(drawn))
    assert (np.abs(bond_sums(drawn, torus).mean(0) - mean) < 4 * error).all()


@pytest.mark.parametrize("torus", [True, False])
@pytest.mark.parametrize("terms", [(1, 0.6, 0, 0), (1, 1, 0, 0.2), (-1, -1, -1, 0), (-1, 0.5, 0, -0.7)])
def test_ising_snapshots_are_thermal(terms, torus):
    options = dict(zip(("jx", "jy", "diagonal", "field"), terms, strict=True))
    drawn = classical.ising((3, 4), 2.2, 3000, 0, torus=torus, replicas=3000, burn_in=25, **options)
    assert_thermal(drawn, 2, torus, 2 * np.array(terms) / 2.2)


def test_potts_snapshots_are_thermal():
    drawn = classical.potts((3, 3), 1.1, 3000, 0, field=0.1, replicas=3000, burn_in=25)
    assert_thermal(drawn, 3, True, np.array([1, 1, 0, 0.1]) / 1.1)


def test_the_cache_returns_the_draw(tmp_path):
    for _ in range(2):
        kept = classical.cached(tmp_path, classical.potts, (3, 5), 1.0, 7, 0, burn_in=2)
        np.testing.assert_array_equal(kept, classical.potts((3, 5), 1.0, 7, 0, burn_in=2))
