"""What one stage returns, the next one takes; and a model under JAX's transformations."""

from dataclasses import replace

import chex
import equinox as eqx
import jax
import numpy as np
import optax
import pytest

from support.tasks import noisy_neel
from tndisc import circuits, discriminator, shots, study, tn_core
from tndisc.discriminator import probabilities

NEEL = shots.from_arrays([[0, 1, 0, 1]], "z")


def response(model):
    return probabilities(model, NEEL)[0, 0]


@pytest.fixture(scope="module")
def other_model():
    return study.train(noisy_neel(1), chi=2, effort=0.1, max_gates=6, seed=1)


def test_a_model_is_a_pytree_of_its_gates_and_tensors(neel_model):
    state = np.eye(2)[None, [0, 1, 0, 1]]
    expected = probabilities(neel_model.gates, state)
    np.testing.assert_allclose(jax.jit(lambda model: probabilities(model.gates, state))(neel_model), expected)
    same = jax.jit(lambda model: model)
    assert [same(replace(neel_model, info={"seed": seed})).record.seed for seed in (1, 2)] == [1, 2]
    assert jax.tree.map(np.negative, neel_model).tensors.R[0] == -neel_model.tensors.R[0]


def test_the_gradient_of_a_model_is_its_finite_difference_and_optax_follows_it(neel_model):
    gradient = jax.grad(response)(neel_model)
    moved = [response(jax.tree.map(lambda x, g, h=h: x + h * g, neel_model, gradient)) for h in (1e-5, -1e-5)]
    assert (moved[0] - moved[1]) / 2e-5 == pytest.approx(float(optax.tree.norm(gradient)) ** 2, rel=1e-5)
    optimizer = optax.adamw(0.05, weight_decay=0.1)
    stepped = optax.apply_updates(neel_model, optimizer.update(gradient, optimizer.init(neel_model), neel_model)[0])
    assert response(stepped) < response(neel_model) - 1e-3
    np.testing.assert_array_equal(stepped.gates.sites.pairs, neel_model.gates.sites.pairs)
    chex.assert_trees_all_close(eqx.filter_grad(response)(neel_model), gradient)


def test_models_with_other_gates_stack(neel_model, other_model):
    assert neel_model.gates.sites.pairs.shape != other_model.gates.sites.pairs.shape
    stacked, expected = study.stack_models([neel_model, other_model]), [response(neel_model), response(other_model)]
    np.testing.assert_allclose(jax.jit(jax.vmap(response))(stacked), expected, atol=1e-12)
    slopes = jax.vmap(eqx.filter_grad(response))(stacked).gates.sites.first
    np.testing.assert_allclose(slopes[1], jax.grad(response)(other_model).gates.sites.first, atol=1e-12)
    np.testing.assert_array_equal(stacked.tensors.D[1], other_model.tensors.D)
    with pytest.raises(ValueError, match="same classes"):
        study.stack_models([neel_model, replace(other_model, classes=("a", "b"))])


def test_copies_of_a_model_with_other_angles_stack_leaf_by_leaf(neel_model):
    turned = jax.tree.map(lambda x: x + 0.1, neel_model)
    stacked = jax.tree.map(lambda *arrays: np.stack(arrays), neel_model, turned)
    for batch in stacked, stacked.gates:
        np.testing.assert_allclose(jax.vmap(response)(batch), [response(neel_model), response(turned)], atol=1e-12)


def test_a_model_that_is_loaded_again_is_not_traced_again(neel_model, other_model, tmp_path):
    study.save_model(neel_model, tmp_path / "model")
    chex.clear_trace_counter()
    once = jax.jit(chex.assert_max_traces(response, n=1))
    assert once(study.load_model(tmp_path / "model")) == once(study.load_model(tmp_path / "model")) == once(neel_model)
    rewired = replace(neel_model, gates=neel_model.rivals[0])
    for each in neel_model, rewired:
        np.testing.assert_allclose(jax.jit(response)(each), response(each.gates))


def test_a_table_gives_the_examples_of_its_arrays():
    table = shots.from_arrays([[0, 1], [1, 1], [0, 0]], "zy", counts=[2, 3, 4], label=["b", "a", ""])
    by_hand = discriminator.from_shots(tn_core.product_states(table.bases, table.bits), [1, 0, 0], weights=[2, 3, 0])
    chex.assert_trees_all_equal(discriminator.from_shots(table), by_hand)
    with pytest.raises(ValueError, match="no labels"):
        discriminator.from_shots(NEEL)
    with pytest.raises(ValueError, match="lost site"):
        discriminator.from_shots(replace(table, lost=table.bits == 1))


def test_a_model_stands_for_its_circuit(neel_model):
    for function in circuits.register_circuit, circuits.classifier_qasm:
        assert function(neel_model) == function(neel_model.gates)
    np.testing.assert_allclose(probabilities(neel_model, NEEL), study.predict(neel_model, NEEL).probabilities)
    examples = discriminator.from_shots(noisy_neel())
    assert discriminator.circuit_cost(neel_model, examples) == discriminator.circuit_cost(neel_model.gates, examples)
