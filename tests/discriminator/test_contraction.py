"""The contraction against Cirq's simulator, on complex inputs with no mirror symmetry."""

import cirq
import jax
import numpy as np
import pytest

from support.circuit_cases import oracle, random_classifier, random_source, random_state
from support.compile import tensors
from tndisc import circuits, hw_quantinuum, imps
from tndisc.compile import unitary
from tndisc.discriminator import (
    Noise,
    Tensors,
    _inputs,
    compile_tensors,
    from_states,
    pack,
    probabilities,
    stack_windows,
)


def source_window(source, length):
    chi = 2**source.boundary.n_qubits
    cell = np.stack([np.asarray(unitary(site))[:, ::2].reshape(chi, 2, chi) for site in source.cell.unstack()])
    return imps.window(imps.InfiniteMPS(cell), length, boundary=unitary(source.boundary)[:, 0], burn_in=source.burn_in)


@pytest.mark.parametrize(("gate_set", "n_classes"), [("ry-cnot", 2), ("u3-cnot", 3), ("native", 4)])
def test_product_states_match_cirq(gate_set, n_classes):
    gates = random_classifier(0, bond=2, window=3, blocks=4, burn_in=2, n_classes=n_classes, gate_set=gate_set)
    states = random_state(1, 2, 3, 2)
    expected = np.stack([oracle(circuits.product_circuit(gates, state))[:n_classes] for state in states])
    np.testing.assert_allclose(probabilities(gates, states), expected, atol=1e-12)
    np.testing.assert_allclose(probabilities(gates, pack(states)), expected, atol=1e-12)
    assert np.abs(probabilities(gates, states[:, ::-1]) - expected).max() > 1e-3
    assert np.abs(probabilities(gates, states.conj()) - expected).max() > 1e-3 or gate_set == "ry-cnot"

    passed = oracle(circuits.product_circuit(gates, states[0], postselect=True))[:n_classes]
    np.testing.assert_allclose(probabilities(gates, states, postselect=True)[0], passed / passed.sum(), atol=1e-10)


@pytest.mark.parametrize(("gate_set", "physical_qubits"), [("u3-cnot", 1), ("ry-cnot", 2)])
def test_entangled_input_matches_cirq_and_the_circuit_that_tket_compiled(gate_set, physical_qubits):
    gates = random_classifier(2, bond=1, window=4, blocks=3, gate_set=gate_set)
    source = random_source(3, bond=2, blocks=4, burn_in=3)
    circuit = circuits.imps_circuit(gates, source, physical_qubits=physical_qubits)
    ours = probabilities(gates, source_window(source, 4))
    np.testing.assert_allclose(ours, oracle(circuit), atol=1e-12)
    np.testing.assert_allclose(ours, oracle(hw_quantinuum.to_cirq(hw_quantinuum.compile_native(circuit))), atol=1e-8)


def test_windows_of_different_bond_dimensions_stack():
    gates = random_classifier(2, window=4)
    windows = [source_window(random_source(3, bond=bond, gate_set="ry-cnot"), 4) for bond in (1, 2)]
    expected = [oracle(circuits.imps_circuit(gates, random_source(3, bond=b, gate_set="ry-cnot"))) for b in (1, 2)]
    np.testing.assert_allclose(probabilities(gates, stack_windows(windows)), expected, atol=1e-12)


@pytest.mark.parametrize("length", [2, 5])
def test_training_examples_of_short_windows_are_the_same_states(length):
    windows = [source_window(random_source(seed, bond=2), length) for seed in (0, 1)]
    for model in random_classifier(2, bond=2, window=length, n_classes=3), Tensors(*tensors(0, 2, "u3-cnot"), 1):
        expected = probabilities(model, stack_windows(windows))
        np.testing.assert_allclose(probabilities(model, from_states(windows, [0, 1]).inputs), expected, atol=1e-12)


@pytest.mark.parametrize("gate_set", ["ry-cnot", "u3-cnot"])
def test_the_kraus_form_of_a_large_bond_agrees_with_the_sweep(gate_set):
    gates = random_classifier(2, bond=3, window=4, blocks=8, burn_in=1, n_classes=3, gate_set=gate_set)
    states = random_state(1, 3, 4, 2)  # too few to be contracted as Pauli strings, until `pack` pads them
    np.testing.assert_allclose(probabilities(gates, pack(states)), probabilities(gates, states), atol=1e-12)


def test_noise_matches_cirq_channels():
    gates, state = random_classifier(4, bond=2, window=2, blocks=3, n_classes=4), random_state(5, 2, 2)
    noisy = []
    for op in circuits.product_circuit(gates, state).all_operations():
        noisy.append(op)
        if len(op.qubits) == 2:
            noisy.append(cirq.depolarize(0.04 * 5 / 4, n_qubits=2).on(*op.qubits))
    misread = np.array([[0.99, 0.05], [0.01, 0.95]])
    expected = np.kron(misread, misread) @ oracle(cirq.Circuit(noisy))
    np.testing.assert_allclose(
        probabilities(gates, state[None], noise=Noise(0.04, (0.01, 0.05)))[0], expected, atol=1e-12
    )


def test_tensors_match_their_compiled_circuit_with_postselection():
    model, states = Tensors(*tensors(0, 2, "u3-cnot"), burn_in=2), random_state(6, 3, 4, 2)
    compiled = compile_tensors(model, 4, jax.random.key(0), tolerance=1e-16)
    passed = np.stack([oracle(circuits.product_circuit(compiled.gates, state, postselect=True)) for state in states])
    np.testing.assert_allclose(probabilities(model, states), passed / passed.sum(axis=1, keepdims=True), atol=1e-6)


def test_a_very_long_window_does_not_underflow():
    R, G, D, C = tensors(1, 2, "u3-cnot")
    state = random_state(7, 3000, 2)
    vector = R
    for site in state[::-1]:
        vector = np.einsum("aib,i,b->a", D, site, vector)
        vector /= np.linalg.norm(vector)
    found = probabilities(Tensors(R, G, D, C, burn_in=0), state[None])[0]
    np.testing.assert_allclose(found, np.abs(vector @ C) ** 2, atol=1e-8)


def test_shared_halves_and_chunks_change_nothing(monkeypatch):
    gates = random_classifier(8, window=5)
    states = random_state(9, 3, 2)[np.random.default_rng(0).integers(3, size=(101, 5))]
    expected = probabilities(gates, states)
    whole = pack(states)
    assert whole.left.shape[1] + whole.right.shape[1] < len(states) / 2
    monkeypatch.setattr(_inputs, "_CHUNK_SITES", 150)
    chunked = pack(states)
    assert len(chunked.index) == 4
    for batch in whole, chunked:
        np.testing.assert_allclose(probabilities(gates, batch), expected, atol=1e-12)


def test_bad_inputs_are_named():
    gates = random_classifier(0, window=3)
    with pytest.raises(ValueError, match="reads 3 sites, but the input has 4"):
        probabilities(gates, random_state(0, 1, 4, 2))
    with pytest.raises(ValueError, match="rows, sites, 2"):
        probabilities(gates, random_state(0, 3, 2))
    with pytest.raises(ValueError, match="unit norm"):
        pack(np.ones((1, 3, 2)))
    with pytest.raises(ValueError, match="without postselection"):
        probabilities(gates, random_state(0, 1, 3, 2), postselect=True, noise=Noise(0.1))
