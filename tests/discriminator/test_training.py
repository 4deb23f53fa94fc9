import equinox as eqx
import jax
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy.stats import binom

from support.circuit_cases import random_classifier, random_state
from support.compilations import compilations
from support.compile import tensors
from tndisc.discriminator import (
    HingeLoss,
    Noise,
    Tensors,
    VoteLoss,
    circuit_cost,
    classification_cost,
    from_shots,
    probabilities,
    refine_tensors,
    train_tensors,
    tune_angles,
)
from tndisc.tn_core import product_states

# The classes differ only at site 0, in the y basis: a loop that skips that site, or real tensors, cannot tell them.
BITS = np.array([[0, 0, 1], [0, 1, 1], [1, 0, 1], [1, 1, 1]])
STATES, LABELS = product_states([2, 0, 1], BITS), BITS[:, 0]


def test_algorithm_1_cost_is_the_printed_formula():
    model, states = Tensors(*tensors(0, 4, "u3-cnot", classes=3), burn_in=2), random_state(0, 5, 3, 2)
    labels, counts = np.array([0, 1, 2, 1, 0]), np.array([1, 2, 3, 4, 5])
    costs = []
    for state, label in zip(states, labels, strict=True):
        V = np.outer(model.R, model.R.conj())
        for _ in range(2):
            V = sum(model.G[:, i] @ V @ model.G[:, i].conj().T for i in range(2))
        for site in state[::-1]:
            B = np.einsum("aib,i->ab", model.D, site)
            V = B @ V @ B.conj().T
        rho = np.einsum("al,ab,bl->l", model.C, V, model.C.conj()).real
        costs.append((rho.sum() - 2 * rho[label]) / rho.sum())
    found = classification_cost(model, from_shots(states, labels, weights=counts))
    assert found == pytest.approx(np.average(costs, weights=counts), abs=1e-12)


def test_algorithm_1_learns_complex_data_under_vmap_and_stays_isometric():
    examples = from_shots(STATES, LABELS)
    both = jax.vmap(lambda key: train_tensors(examples, 2, key, restarts=4, steps=100))(
        jax.random.split(jax.random.key(0))
    )
    assert np.all(both.value < -0.999)
    model = jax.tree.map(lambda x: x[0], both.point)
    assert np.array_equal(probabilities(model, STATES).argmax(axis=1), LABELS)
    for matrix in model.R[:, None], model.G.reshape(4, 2), model.D.reshape(2, 4).conj().T, model.C:
        np.testing.assert_allclose(matrix.conj().T @ matrix, np.eye(matrix.shape[1]), atol=1e-12)
    assert refine_tensors(model, examples, steps=3).value <= both.value[0] + 1e-12


@pytest.mark.parametrize(("gate_set", "noise"), [("ry-cnot", None), ("native", None), ("u3-cnot", Noise(0.02))])
def test_gradients_match_finite_differences(gate_set, noise):
    angles, structure = eqx.partition(random_classifier(0, gate_set=gate_set), eqx.is_inexact_array)
    examples = from_shots(STATES, LABELS)
    cost = jax.jit(lambda x: circuit_cost(eqx.combine(x, structure), examples, VoteLoss(9.0, 0.2, 0.8), noise=noise))
    check_grads(cost, (angles,), order=1, modes=["rev"], eps=1e-6)


@pytest.mark.parametrize("form", ["ry-cnot", "tensors"])
def test_jvp_and_hessian_match_finite_differences(form):
    model, cost = random_classifier(0, gate_set="ry-cnot"), circuit_cost
    if form == "tensors":
        model, cost = Tensors(*tensors(0, 2, "u3-cnot"), burn_in=2), classification_cost
    point, structure = eqx.partition(model, eqx.is_inexact_array)
    rng, examples = np.random.default_rng(0), from_shots(STATES, LABELS)
    plane = jax.tree.map(lambda x: 0.3 * rng.normal(size=(*x.shape, 2)), point)

    def on_plane(step):
        return cost(eqx.combine(jax.tree.map(lambda x, axes: x + axes @ step, point, plane), structure), examples)

    origin, (a, b), value = np.zeros(2), 1e-4 * np.eye(2), jax.jit(on_plane)
    slope, hessian = jax.jit(lambda x: (jax.jvp(on_plane, (x,), (a,))[1], jax.hessian(on_plane)(x)))(origin)
    np.testing.assert_allclose(slope, (value(a) - value(-a)) / 2, rtol=1e-5)
    differences = [[value(u + v) - value(u - v) - value(v - u) + value(-u - v) for u in (a, b)] for v in (a, b)]
    np.testing.assert_allclose(hessian, np.array(differences) / 4e-8, rtol=1e-4, atol=1e-6)


def test_both_costs_refuse_32_bit_floats():
    examples, model = from_shots(STATES, LABELS), Tensors(*tensors(0, 2, "u3-cnot"), burn_in=2)
    for cost, point in (circuit_cost, random_classifier(0)), (classification_cost, model):
        with jax.enable_x64(False), pytest.raises(RuntimeError, match="64-bit floats"):
            cost(point, examples)


def test_algorithm_2_tunes_each_site_and_a_new_structure_is_no_new_trace():
    examples, start = from_shots(STATES, LABELS), random_classifier(0)
    tuned = tune_angles(start, examples)
    assert tuned.converged
    assert np.all(np.asarray(probabilities(tuned.point, STATES))[np.arange(4), LABELS] > 0.94)
    assert np.array_equal(tuned.point.sites.pairs, start.sites.pairs)
    other = random_classifier(1), from_shots(STATES[1:], LABELS[1:])
    with compilations() as compiled:
        tune_angles(*other, loss=HingeLoss(0.5), steps=7)
    assert not compiled


def test_losses_against_their_definitions():
    table, weights = np.array([[0.58, 0.42], [0.2, 0.8]]), np.array([[90.0, 0.0], [0.0, 10.0]])
    assert HingeLoss()(table, weights) == pytest.approx(0.9 * 0.74**2 + 0.1 * 0.3**2)
    lost = binom.cdf(50, 101, [0.58, 0.8])
    assert VoteLoss(101.0)(table, weights) == pytest.approx(lost.mean(), abs=2e-3)  # the small class counts as much
    three = np.array([[0.5, 0.1, 0.4]])
    assert HingeLoss(0.5, 1.0)(three, np.array([[1.0, 0, 0]])) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: from_shots(STATES, [0, 0, 0, 0]), "single class"),
        (lambda: from_shots(STATES, [0, 1]), "Expected 4 labels"),
        (lambda: from_shots(STATES, LABELS, weights=[1, 1, -1, 1]), "not negative"),
        (lambda: train_tensors(from_shots(STATES, LABELS), 3, jax.random.key(0)), "power of two"),
        (lambda: train_tensors(from_shots(STATES, [0, 1, 2, 2]), 2, jax.random.key(0)), "3 classes need"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
