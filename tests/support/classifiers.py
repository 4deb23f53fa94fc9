import numpy as np
import pytest

from support.circuit_cases import random_classifier
from tndisc.discriminator import HingeLoss, from_shots, tune_angles


@pytest.fixture(scope="session")
def ising_limits():
    """The Ising chain's ground states at h = 0 and h = ∞ as (state, class, weight)."""
    return [(np.eye(2)[[0, 1] * 3], 0, 0.25), (np.eye(2)[[1, 0] * 3], 0, 0.25), (np.full((6, 2), 0.5**0.5), 1, 0.5)]


@pytest.fixture(scope="session")
def trained(ising_limits):
    """A χ = 2 classifier at a maximum of its single-run accuracy, so that only undoing an error can raise it."""
    states, labels, weights = zip(*ising_limits, strict=True)
    examples, loss = from_shots(states, labels, weights=weights), HingeLoss(margin=1.0, power=1.0)
    starts = [random_classifier(seed, window=6, burn_in=0, gate_set="ry-cnot") for seed in range(4)]
    return min((tune_angles(start, examples, loss=loss) for start in starts), key=lambda found: found.value).point
