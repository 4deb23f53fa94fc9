"""The path from shots to tuned gates under `jit` and `vmap`, against the same calls on the host."""

import jax
import numpy as np
import optax
import pytest

from support.circuit_cases import random_state
from support.compile import tensors
from tndisc import discriminator as d
from tndisc.tn_core import product_states

BITS = np.random.default_rng(0).integers(2, size=(60, 3))
STATES, LABELS = product_states([2, 0, 1], BITS), BITS[:, 0]
MODEL = d.Tensors(*tensors(0, 2, "u3-cnot"), burn_in=2)


@pytest.mark.parametrize("max_distinct", [None, 8, 11])
def test_traced_examples_cost_what_those_of_the_host_do(max_distinct):
    weights = np.arange(60.0)

    @jax.jit
    def cost(states, labels, weights):
        examples = d.from_shots(states, labels, weights=weights, n_classes=2, max_distinct=max_distinct)
        return d.classification_cost(MODEL, examples)

    expected = d.classification_cost(MODEL, d.from_shots(STATES, LABELS, weights=weights))
    assert cost(STATES, LABELS, weights) == pytest.approx(float(expected), abs=1e-12)


def test_too_few_distinct_rows_lose_no_shot_quietly():
    assert np.isnan(jax.jit(lambda states: d.from_shots(states, LABELS, max_distinct=7).weights)(STATES)).all()
    with pytest.raises(ValueError, match="n_classes"):
        jax.jit(d.from_shots)(STATES, LABELS)
    with pytest.raises(ValueError, match="label"):
        jax.jit(lambda states, labels: d.from_shots(states, labels, n_classes=2))(STATES, LABELS[1:])


@pytest.mark.parametrize("optimizer", [optax.adam(0.05), "momentum"], ids=["adam", "momentum"])
def test_algorithms_1_and_2_take_other_optimisers(optimizer):
    examples, key = d.from_shots(STATES, LABELS), jax.random.key(0)
    assert d.train_tensors(examples, 2, key, restarts=4, optimizer=optimizer).value < -0.98
    untrained = d.layered_gates(key, 3, 2, burn_in=0, gate_set="u3-cnot")
    tuned = d.tune_angles(untrained, examples, optimizer=optimizer)
    assert tuned.value < 0.01 < 0.1 < d.circuit_cost(untrained, examples)


def test_gates_fitted_to_complex_tensors_do_what_the_tensors_do():
    found = d.fit_gates(MODEL, d.layered_gates(jax.random.key(0), 3, 2, depth=3, burn_in=2, gate_set="u3-cnot"))
    states = random_state(0, 5, 3, 2)
    assert found.value < 1e-6
    np.testing.assert_allclose(
        d.probabilities(found.point, states, postselect=True), d.probabilities(MODEL, states), atol=1e-2
    )


def test_costs_refuse_32_bit_floats_and_optimisers_are_named():
    examples, gates = d.from_shots(STATES, LABELS), d.layered_gates(jax.random.key(0), 3, 2)
    for cost, model in (d.classification_cost, MODEL), (d.circuit_cost, gates):
        with jax.enable_x64(False), pytest.raises(RuntimeError, match="64-bit"):
            cost(model, examples)
    with pytest.raises(ValueError, match="optax"):
        d.tune_angles(gates, examples, optimizer="newton")
