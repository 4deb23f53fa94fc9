import functools
import itertools
import types

import cirq
import jax
import numpy as np
import pytest

from support.compilations import compilations
from support.compile import cirq_unitary, distance, isometry, random_sequence
from tndisc.compile import _search, compile_isometry

KEY = jax.random.key(0)


def gates_for(target, **options):
    """The pairs of a compiled circuit, once Cirq has confirmed its residual."""
    result = compile_isometry(target, KEY, **options)
    assert result.converged and not result.out_of_time
    assert result.residual <= options.get("tolerance", 4e-4)
    assert distance(result.sequence, target) == pytest.approx(result.residual, abs=1e-12)
    return [tuple(pair) for pair in result.sequence.pairs.tolist()]


@pytest.mark.parametrize(
    ("chi", "entries", "gate_set", "most"),
    [
        (2, "ry-cnot", "ry-cnot", 2),
        (4, "ry-cnot", "ry-cnot", 9),
        (4, "ry-cnot", "u3-cnot", 8),
        (4, "u3-cnot", "u3-cnot", 10),
        (4, "native", "native", 8),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_random_isometries_need_few_gates(seed, chi, entries, gate_set, most):
    assert len(gates_for(isometry(seed, 2 * chi, chi, entries), gate_set=gate_set)) <= most


def test_a_large_isometry_needs_no_more_gates_than_it_has_dimensions_for():
    assert len(gates_for(isometry(0, 16, 8), effort=0.1)) <= 44


@pytest.mark.parametrize(
    ("target", "gates"),
    [
        (np.eye(4), 0),
        (-np.eye(4), 0),
        (cirq.unitary(cirq.CNOT), 1),
        (cirq.unitary(cirq.SWAP), 3),
        (functools.reduce(np.kron, [isometry(seed, 2, 1)[:, 0] for seed in range(3)]), 0),
        (np.array([1, 0, 0, 0, 0, 0, 0, 1]) / np.sqrt(2), 2),
        (np.array([0, -1]), 0),
    ],
    ids=["identity", "minus identity", "cnot", "swap", "product state", "ghz", "one qubit"],
)
def test_structured_targets_get_their_shortest_circuits(target, gates):
    assert len(gates_for(target)) == gates


@pytest.mark.parametrize("gate_set", ["ry-cnot", "u3-cnot", "native"])
def test_a_short_circuit_is_found_again(gate_set):
    target = cirq_unitary(random_sequence(0, [(2, 0), (1, 2), (0, 1)], 3, gate_set))[:, ::2]
    assert len(gates_for(target, gate_set=gate_set)) == 3


def test_a_tight_tolerance_is_met():
    assert len(gates_for(isometry(0, 8, 4), tolerance=1e-16)) == 10


def test_connectivity_sets_the_pairs_and_their_direction():
    assert set(gates_for(isometry(0, 8, 4), connectivity=[(1, 0), (1, 2)])) == {(1, 0), (1, 2)}


@pytest.mark.parametrize("bad", [(0, 1), (0, 2), (1, 2)])
def test_a_noisy_pair_is_avoided(bad):
    errors = {(1, 0): 1e-3, (2, 0): 1e-3, (2, 1): 1e-3} | {bad[::-1]: 2e-2}
    pairs = gates_for(isometry(0, 8, 4), pair_errors=errors)
    assert bad not in pairs and len(pairs) <= 10


def test_the_key_fixes_the_result_and_nothing_is_compiled_by_xla():
    lines = []
    first = compile_isometry(isometry(3, 8, 4), KEY, effort=0.2, progress=lines.append)
    with compilations() as compiled:
        compile_isometry(isometry(4, 8, 2), KEY, effort=0.2, connectivity=[(0, 1), (1, 2)], tolerance=1e-3)
    assert not compiled
    assert compile_isometry(isometry(3, 8, 4), KEY, effort=0.2).sequence.gates() == first.sequence.gates()
    assert lines and all("residual" in line for line in lines)


@pytest.mark.parametrize(("budget", "converged"), [(0, False), (20, True)])
def test_the_result_says_what_was_reached_when_time_ran_out(monkeypatch, budget, converged):
    # Each look at this clock takes a second.
    monkeypatch.setattr(_search, "time", types.SimpleNamespace(monotonic=itertools.count().__next__))
    target = isometry(0, 8, 4)
    result = compile_isometry(target, KEY, time_budget=budget)
    assert result.out_of_time and result.converged == converged
    assert distance(result.sequence, target) == pytest.approx(result.residual, abs=1e-12)


def test_an_unreachable_tolerance_is_reported():
    result = compile_isometry(np.array([0.6, 0.8 + 1e-6]), KEY, tolerance=1e-20)
    assert not result.converged and result.residual == pytest.approx(0.64e-12, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (np.ones((4, 2)), {}, "not an isometry"),
        (np.ones(4), {}, "divide it by its norm"),
        (np.eye(4)[:2], {}, "transpose"),
        (np.eye(6)[:, :2], {}, "rows is 6.*power of two"),
        (np.eye(4)[:, :3], {}, "columns is 3.*power of two"),
        (np.zeros((2, 2, 2)), {}, "matrix or a vector"),
        (np.zeros(0), {}, "power of two"),
        (np.array(["a", "b"]), {}, "numbers"),
        (np.full((4, 2), np.nan), {}, "NaN"),
        (np.diag([1, 1j]), {}, "complex.*u3-cnot"),
        (cirq.unitary(cirq.TOFFOLI), {}, "determinant -1"),
        (np.diag([1, -1]), {}, "determinant -1"),
        (np.eye(8), {"connectivity": [(0, 1)]}, "disconnected.*qubit 2"),
        (np.eye(4), {"connectivity": [(0, 2)]}, "from 0 to 1"),
        (np.eye(4), {"connectivity": [(0, 1), (1, 1)]}, "two different qubits"),
        (np.eye(8), {"pair_errors": {(0, 1): 0.1}}, r"no entry for \(0, 2\)"),
        (np.eye(4), {"pair_errors": {(0, 1): -0.1}}, "not negative"),
        (np.eye(4), {"gate_set": "clifford"}, "Unknown gate set"),
        (np.eye(4), {"tolerance": 0}, "tolerance must be a positive"),
        (np.eye(4), {"effort": np.nan}, "effort must be a positive"),
        (np.eye(4), {"time_budget": -1}, "time budget"),
    ],
)
def test_bad_input_gets_a_clear_message(target, options, message):
    with pytest.raises(ValueError, match=message):
        compile_isometry(target, KEY, **options)


def test_32_bit_floats_are_refused():
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="64-bit"):
        compile_isometry(np.eye(4), KEY)
