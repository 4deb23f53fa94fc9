"""Training on long windows of states, and what the model's page says of the result."""

import itertools

import jax
import numpy as np
import pytest

from support.dense_states import dense_observable
from support.reports import Page
from support.windows import dense_window, product_window, pure_limit, random_window
from tndisc import discriminator, study, tomography
from tndisc.study._train.for_states import _with_exact_errors
from tndisc.tn_core import Window

SITES, KEY = 9, jax.random.key(0)
ANGLES = np.random.default_rng(0).uniform(0, np.pi, SITES)
SPINS = {"a": product_window(ANGLES), "b": product_window(ANGLES + 0.25)}
LIMIT = pure_limit(np.cos(0.25) ** SITES)


@pytest.fixture(scope="module")
def model():
    return study.train_on_states(SPINS, chi=2, effort=0.5)


def test_the_default_budget_reaches_the_limit_for_product_states(model):
    effect = dense_observable(discriminator.observable(model.gates, SITES), 1)
    success = (1 + np.trace(effect @ (dense_window(SPINS["b"]) - dense_window(SPINS["a"]))).real) / 2
    found = model.record.comparison
    assert model.gates.two_qubit_gates <= 3 * SITES
    assert found.helstrom == model.record.limits.helstrom == pytest.approx(LIMIT, abs=1e-6)
    assert found.circuit == pytest.approx(success) == pytest.approx(LIMIT, abs=2e-3)
    assert found.plain < found.noisy_circuit < found.circuit <= found.dense + 1e-9 < LIMIT + 1e-4


def test_the_page_answers_whether_the_circuit_is_worth_running(model, tmp_path):
    study.save_model(model, tmp_path / "model")
    page, found = Page(study.training_results(study.load_model(tmp_path / "model"))), model.record.comparison
    assert page.has_row(f"{found.circuit:.3f}", f"{found.noisy_circuit:.3f}")
    assert page.has_row("Helstrom's limit for any measurement", f"{LIMIT:.3f}")
    assert "With no noise, the circuit beats a plain shot" in page.text
    assert "F1" not in page.text


def test_a_thin_budget_says_what_it_cost_and_that_a_plain_shot_is_better():
    found = study.train_on_states(SPINS, chi=2, max_gates=2, effort=0.3)
    assert found.gates.two_qubit_gates <= 2
    assert found.record.comparison.dense == pytest.approx(LIMIT, abs=2e-3)
    assert "With no noise, a plain shot would do better" in found.record.comparison.verdict


def test_pruning_keeps_the_gates_of_the_sites_that_differ():
    tilts = np.array([0.3, 0, 0, 0.3, 0, 0, 0, 0, 0.3])
    examples = discriminator.from_states([SPINS["a"], product_window(ANGLES + tilts)], [0, 1])
    found = discriminator.search_circuit(examples, 2, KEY, max_gates=9, effort=0.3)
    assert found.gates.two_qubit_gates <= 9
    assert 1 - found.loss == pytest.approx(pure_limit(np.cos(tilts).prod()), abs=2e-3)


@pytest.mark.slow
def test_three_classes_reach_the_limit_in_native_gates():
    """Three spins 120° apart are best told apart by the square-root measurement, and so are copies of them."""
    tilt, phases = 0.15, np.exp(2j * np.pi * np.arange(3) / 3)
    spins = np.stack([np.full(3, np.cos(tilt)), np.sin(tilt) * phases], axis=1)
    windows = [Window(np.tile(spin[None, None, :, None], (SITES, 1, 1, 1)), np.ones((1, 1))) for spin in spins]
    limit = (np.sqrt(np.linalg.eigvalsh((spins.conj() @ spins.T) ** SITES)).sum() / 3) ** 2
    examples = discriminator.from_states(windows, [0, 1, 2])
    found = discriminator.search_circuit(examples, 4, KEY, max_gates=12 * SITES, gate_set="native", effort=0.1)
    assert 1 - found.loss == pytest.approx(limit, abs=5e-3)


@pytest.mark.slow
def test_a_larger_bond_or_budget_is_no_worse_on_complex_states():
    examples = discriminator.from_states([random_window(seed, SITES, 2) for seed in (0, 1)], [0, 1])
    found = [
        discriminator.search_circuit(examples, chi, KEY, max_gates=gates, effort=0.3)
        for chi, gates in [(2, 27), (4, 27), (4, 43), (4, 70)]
    ]
    assert all(larger.loss < smaller.loss + 1e-3 for smaller, larger in itertools.pairwise(found))
    assert found[-1].loss < found[0].loss / 2


def test_noise_chooses_a_shorter_circuit(model):
    examples, noise = discriminator.from_states(list(SPINS.values()), [0, 1]), discriminator.Noise(0.05)
    found = discriminator.search_circuit(examples, 2, KEY, max_gates=3 * SITES, effort=0.5, noise=noise)
    assert 1 - found.loss > np.trace(discriminator.probabilities(model.gates, examples.inputs, noise=noise)) / 2


def test_a_long_noisy_fit_trains_on_its_exact_errors():
    def fitted(amplitudes):
        return tomography.PurifiedMPS(product_window(np.zeros(SITES)).tensors, np.ones((1, 1)), np.array(amplitudes))

    examples = _with_exact_errors([fitted([0.0, 0.0, 0.0]), fitted([0.2, 0.0, 0.0])], None)
    never_flipped = (1 / (1 + 0.2**2)) ** SITES
    assert discriminator.plain_shot(examples, seed=0).success == pytest.approx(1 - never_flipped / 2)
