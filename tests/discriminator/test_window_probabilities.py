"""Several models on windows of unlike bonds."""

import numpy as np
import pytest

from support.circuit_cases import random_classifier
from support.compile import tensors
from support.oracles import complex_normal
from tndisc import discriminator, tn_core


def random_window(seed, length, chi):
    isometries = np.linalg.qr(complex_normal(seed, length, 2 * chi, chi))[0].reshape(length, chi, 2, chi)
    root = complex_normal(seed + 1, chi, chi)
    return tn_core.Window(isometries, root @ root.conj().T / np.sum(np.abs(root) ** 2))


@pytest.mark.parametrize(("length", "classes"), [(3, 2), (4, 3)])
def test_every_pair_agrees_with_its_contraction(length, classes):
    models = [
        random_classifier(0, bond=2, window=length, n_classes=classes),
        discriminator.Tensors(*tensors(1, 4, "u3-cnot", classes), 2),
    ]
    windows = [random_window(2, length, 3), random_window(4, length, 1)]
    expected = [[discriminator.probabilities(model, window) for window in windows] for model in models]
    np.testing.assert_allclose(discriminator.window_probabilities(models, windows), expected, atol=1e-12)


@pytest.mark.parametrize(("lengths", "message"), [((), "one or more"), ((3, 4), "same length"), ((4,), "reads 3")])
def test_windows_that_do_not_fit_are_refused(lengths, message):
    with pytest.raises(ValueError, match=message):
        discriminator.window_probabilities([random_classifier(0)], [random_window(0, n, 2) for n in lengths])
