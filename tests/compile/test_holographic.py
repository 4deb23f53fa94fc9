import jax
import numpy as np
import pytest
from scipy.linalg import expm

from support.compile import (
    circuit_tensors,
    cirq_unitary,
    class_probabilities,
    distance,
    isometry,
    random_sequence,
    tensors,
)
from tndisc.compile import compile_classifier, compile_source, diagonal_gauge

KEY = jax.random.key(0)
TABLE_I = {2: [0, 2, 2, 2], 4: [1, 9, 9, 3], 8: [3, 42, 41, 8]}


def gauged(gauge, tensor):
    return np.einsum("ab,bic,dc->aid", gauge, tensor, gauge.conj())


def parts(result):
    return result.boundary, result.prior, result.site, result.readout


def off_diagonal_weight(gauge, stack):
    hamming = np.array([[(a ^ b).bit_count() for a in range(len(gauge))] for b in range(len(gauge))])
    return sum(np.sum(hamming[:, None] * np.abs(gauged(gauge, tensor)) ** 2) for tensor in stack)


@pytest.mark.parametrize("gate_set", ["ry-cnot", "u3-cnot"])
def test_the_diagonal_gauge_uncovers_diagonal_tensors(gate_set):
    hidden = isometry(0, 4, 4, gate_set)
    diagonals = isometry(1, 4, 4, gate_set).reshape(2, 2, 4)
    stack = [gauged(hidden, np.einsum("ia,ab->aib", diagonal, np.eye(4))) for diagonal in diagonals]
    gauge = diagonal_gauge(stack, KEY)
    assert gauge.dtype == hidden.dtype
    np.testing.assert_allclose(gauge @ gauge.conj().T, np.eye(4), atol=1e-12)
    assert off_diagonal_weight(gauge, stack) < 1e-9


def test_the_diagonal_gauge_is_a_minimum_of_the_hamming_cost():
    stack = tensors(0, 4, "u3-cnot")[1:3]
    gauge = diagonal_gauge(stack, KEY)
    for seed in range(20):
        noise = isometry(seed, 4, 4, "u3-cnot")
        nearby = expm(1e-3 * (noise - noise.conj().T)) @ gauge
        assert off_diagonal_weight(gauge, stack) < off_diagonal_weight(nearby, stack)


@pytest.mark.parametrize(
    ("chi", "gate_set", "classes"),
    [(2, "ry-cnot", 2), (2, "native", 2), (4, "ry-cnot", 2), (4, "ry-cnot", 4), (4, "u3-cnot", 3)],
)
def test_the_circuits_give_the_class_probabilities_of_the_tensors(chi, gate_set, classes):
    model = tensors(0, chi, gate_set, classes)
    result = compile_classifier(*model, KEY, gate_set=gate_set, tolerance=1e-14, effort=0.2)
    assert result.converged and not result.out_of_time
    for seed in range(3):
        sites = [isometry([seed, site], 2, 1, "native")[:, 0] for site in range(4)]
        found = class_probabilities(*circuit_tensors(result, classes), sites)
        np.testing.assert_allclose(found, class_probabilities(*model, sites), atol=1e-6)


@pytest.mark.parametrize(("chi", "seed"), [(2, 0), (2, 1), (4, 0), (4, 1), (4, 2), (8, 0)])
def test_the_circuits_are_at_or_under_table_i(chi, seed):
    R, G, D, C = tensors(seed, chi)
    result = compile_classifier(R, G, D, C, jax.random.key(seed), effort=0.4 if chi == 8 else 1)
    assert np.all(np.array([part.sequence.two_qubit_gates for part in parts(result)]) <= TABLE_I[chi])

    boundary, prior, site, readout = circuit_tensors(result, 2)
    gauge = result.gauge
    # The best basis for the traced-out qubit, and the best sign for each class.
    traced = np.linalg.svd(np.einsum("aib,ajb->ij", prior, gauged(gauge, G)), compute_uv=False).sum()
    overlaps = [boundary @ gauge @ R, traced, np.sum(site * gauged(gauge, D)), np.abs((readout * (gauge @ C)).sum(0))]
    for part, columns, overlap in zip(parts(result), [1, chi, chi, 2], overlaps, strict=True):
        assert 2 * columns - 2 * overlap.real.sum() <= part.residual + 1e-12
        assert part.residual <= 4e-6  # a hundredth of the tolerance, to leave room for postselection


def test_the_traced_out_qubit_has_no_last_rotation():
    prior = compile_classifier(*tensors(0, 2), KEY).prior.sequence
    assert [gate for gate in prior.gates() if 1 in gate.qubits][-1].angle == 0


def test_a_classifier_keeps_to_its_connectivity():
    line = [(1, 0), (1, 2)]
    result = compile_classifier(*tensors(0, 4), KEY, connectivity=line, effort=0.2)
    assert result.converged
    assert {tuple(pair) for part in parts(result) for pair in part.sequence.pairs.tolist()} == set(line)


def test_without_time_a_large_classifier_returns_unconverged():
    result = compile_classifier(*tensors(0, 16), KEY, time_budget=0)
    assert result.out_of_time and not result.converged
    assert [part.sequence.n_qubits for part in parts(result)] == [4, 5, 5, 5]


def check_source(result, boundary, cell):
    found = [distance(result.gates.boundary, result.gauge @ boundary)]
    for sequence, tensor in zip(result.gates.cell.unstack(), cell, strict=True):
        found.append(distance(sequence, gauged(result.gauge, tensor).reshape(-1, len(tensor))))
    assert result.converged and max(found) == pytest.approx(result.residual, abs=1e-12)


@pytest.mark.parametrize(("gate_set", "sites"), [("ry-cnot", 1), ("ry-cnot", 3), ("u3-cnot", 2)])
def test_a_source_matches_its_tensors_in_its_gauge(gate_set, sites):
    boundary, cell = tensors(0, 4, gate_set)[0], [tensors(site, 4, gate_set)[1] for site in range(sites)]
    result = compile_source(boundary, cell, KEY, burn_in=5, gate_set=gate_set)
    check_source(result, boundary, cell)
    assert result.gates.burn_in == 5 and result.gates.cell.two_qubit_gates < 10 * sites


def test_a_source_sees_through_a_gauge_and_follows_a_scan():
    hidden, boundary, result = isometry(0, 4, 4), tensors(0, 4)[0], None
    sequence = random_sequence(0, [(2, 1), (1, 0), (0, 2)], 3, "ry-cnot")
    for _ in range(3):
        sequence.blocks[:] += 0.02
        cell = [gauged(hidden, cirq_unitary(sequence).real[:, ::2].reshape(4, 2, 4))]
        result = compile_source(boundary, cell, KEY, burn_in=0, start=result)
        check_source(result, boundary, cell)
        assert result.gates.cell.two_qubit_gates <= 3
    with pytest.raises(ValueError, match="same unit cell"):
        compile_source(boundary, cell * 2, KEY, burn_in=0, start=result)


R, G, D, C = tensors(0, 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compile_classifier(*tensors(0, 3), KEY), "χ is 3.*power of two"),
        (lambda: compile_classifier(2 * R, G, D, C, KEY), "R is not an isometry"),
        (lambda: compile_classifier(R, D, D, C, KEY), "G.* is not an isometry"),
        (lambda: compile_classifier(R, G, G, C, KEY), "D.* is not an isometry"),
        (lambda: compile_classifier(R, G[:2], D, C, KEY), r"G must have shape \(4, 2, 4\)"),
        (lambda: compile_classifier(R, G, D, C[:, :1], KEY), "2 to 4 classes"),
        (lambda: compile_classifier(R, G, D * np.nan, C, KEY), "D holds NaN"),
        (lambda: compile_classifier(R, G, D, 1j * C, KEY), "C is complex"),
        (lambda: compile_classifier(R, G, D, C, KEY, connectivity=[(0, 2), (1, 2)]), "bond qubits.*disconnected"),
        (lambda: compile_source(R, G, KEY, burn_in=1), "must have shape"),
        (lambda: compile_source(G, [G], KEY, burn_in=1), "must be a vector"),
        (lambda: compile_source(R, [G], KEY, burn_in=-1), "burn_in"),
        (lambda: diagonal_gauge(R, KEY), "must each have shape"),
        (lambda: diagonal_gauge([G * np.nan], KEY), "NaN"),
    ],
)
def test_bad_input_gets_a_clear_message(call, message):
    with pytest.raises(ValueError, match=message):
        call()
