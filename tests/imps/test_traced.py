import jax
import jax.numpy as jnp
import numpy as np
import pytest

from support.oracles import free_fermion_energy_density, pauli_string
from tndisc import imps
from tndisc import tn_core as tn

KEY = jax.random.key(0)
BASES = np.array([0, 1, 0, 0])


def experiment(key, h):
    chain = tn.tfim(h)
    found = imps.ground_state(chain, 4, key)
    window = imps.window(imps.symmetrize(found.state, chain), 4)
    states = tn.product_states(BASES, tn.sample(key, window, BASES, 200))
    return found.energy, found.converged, tn.density_matrix(window), states


def test_a_batch_under_jit_agrees_with_the_host_down_to_the_shots():
    keys, fields = jax.random.split(KEY, 5), [0.1, 0.6, 0.9, 1.2, 10.0]
    energies, converged, densities, states = jax.jit(jax.vmap(experiment))(keys, jnp.array(fields))
    assert converged.all()
    assert states.dtype == np.float64
    for index, h in enumerate(fields):
        energy, _, density, state = experiment(keys[index], h)
        assert energies[index] == pytest.approx(energy, abs=1e-9)
        np.testing.assert_allclose(densities[index], density, atol=1e-5)
        np.testing.assert_array_equal(states[index], state)


def observables(chain, chi):
    found = imps.ground_state(chain, chi, KEY)
    density = tn.density_matrix(imps.window(imps.symmetrize(found.state, chain), 3))
    return jnp.array([found.energy, jnp.trace(density @ pauli_string("ZIZ")).real, (jnp.abs(density) ** 2).sum()])


def slope(function, x, step=1e-4):
    return (function(x + step) - function(x - step)) / (2 * step)


def test_reverse_mode_matches_finite_differences_and_free_fermions():
    # Below h = 1 the state holds both Néel orders, so every Schmidt value is degenerate.
    def response(h):
        return observables(tn.tfim(h), 4)

    fields = [0.3, 0.8, 1.3, 2.0]
    for h, derivative in zip(fields, jax.jit(jax.vmap(jax.jacrev(response)))(jnp.array(fields)), strict=True):
        np.testing.assert_allclose(derivative, slope(response, h), atol=1e-4)
        assert derivative[0] == pytest.approx(slope(free_fermion_energy_density, h), abs=1e-3)


def test_forward_mode_on_a_complex_chain_that_breaks_translations():
    def response(h):
        return observables(tn.pauli_chain({"ZZ": 1.0, "X": -0.3, "Y": -h}, cell=2), 2)

    np.testing.assert_allclose(jax.jit(jax.jacfwd(response))(0.6), slope(response, 0.6), atol=1e-5)


def test_a_scan_refuses_to_be_traced():
    with pytest.raises(ValueError, match="vmap over ground_state"):
        jax.jit(lambda h: imps.ground_state_scan([tn.tfim(h)], 2, KEY))(1.0)
