import subprocess
import sys

import cirq
import numpy as np
import pytest
import sympy
from pytket.circuit import Bit, Circuit, OpType
from pytket.extensions.cirq import tk_to_cirq
from pytket.qasm import circuit_from_qasm_str

from support.circuit_cases import oracle, random_classifier, random_sequence, random_source, random_state
from tndisc.circuits import (
    PUBLISHED_NOISE,
    from_gates,
    imps_circuit,
    label_probabilities,
    register_circuit,
    sequence_circuit,
)
from tndisc.compile import Gate
from tndisc.hw_quantinuum import _native, compile_native, hqc, native_qasm, to_cirq, to_tket

GATE_SETS = ["ry-cnot", "u3-cnot", "native"]
a, b = cirq.LineQubit.range(2)


@pytest.mark.parametrize("gate_set", GATE_SETS)
def test_tket_itself_finds_the_same_matrix(gate_set):
    circuit = sequence_circuit(random_sequence(np.random.default_rng(0), 3, 5, gate_set))
    compiled = compile_native(circuit)
    assert {command.op.type for command in compiled} <= {OpType.PhasedX, OpType.Rz, OpType.ZZPhase}
    assert compiled.n_gates_of_type(OpType.ZZPhase) == 5
    for form in (compiled.get_unitary(), to_cirq(compiled).unitary(), tk_to_cirq(compiled).unitary()):
        cirq.testing.assert_allclose_up_to_global_phase(form, circuit.unitary(), atol=1e-10)


@pytest.mark.parametrize(("gate_set", "level"), [(name, None) for name in GATE_SETS] + [("u3-cnot", n) for n in (0, 2)])
def test_compiling_keeps_the_probabilities_of_a_complex_entangled_state(gate_set, level):
    circuit = register_circuit(random_classifier(1, burn_in=2, n_classes=4, gate_set=gate_set))
    compiled, state = to_cirq(compile_native(circuit, optimisation_level=level)), random_state(2, 8)
    np.testing.assert_allclose(oracle(compiled, state), oracle(circuit, state), atol=1e-9)
    np.testing.assert_allclose(label_probabilities(compiled, initial_state=state), oracle(circuit, state), atol=1e-9)


def by_tket(circuit):
    compiled = to_tket(circuit)
    _native._direct_pass().apply(compiled)
    return compiled


@pytest.mark.parametrize("gate_set", GATE_SETS)
def test_the_quick_squash_gives_tket_s_gates_in_tket_s_order(gate_set):
    circuit = imps_circuit(random_classifier(5, n_classes=4, gate_set=gate_set), random_source(6, gate_set=gate_set))
    ours, theirs = compile_native(circuit), by_tket(circuit)
    assert [(each.op.type, each.args) for each in ours] == [(each.op.type, each.args) for each in theirs]
    noisy = (label_probabilities(to_cirq(each), noise=PUBLISHED_NOISE["H1-2"]) for each in (ours, theirs))
    np.testing.assert_allclose(*noisy, atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_the_quick_squash_keeps_the_matrix_and_its_phase_at_quarter_turns(seed):
    rng = np.random.default_rng(seed)
    gates = [
        Gate(name, tuple(rng.permutation(3)[: 1 + (name in ("cx", "zz"))].tolist()), rng.integers(-4, 5) * np.pi / 2)
        for name in rng.choice(["ry", "ry", "rz", "cx", "zz"], 20).tolist()
    ]
    circuit = from_gates(gates, range(4))
    compiled = compile_native(circuit)
    np.testing.assert_allclose(compiled.get_unitary(), circuit.unitary(), atol=1e-10)
    assert hqc(compiled, 1000) == hqc(by_tket(circuit), 1000)


def test_importing_loads_no_extension_of_tket():
    script = "import sys, tndisc.hw_quantinuum; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pytket.extensions.cirq", "pytket.backends"} & set(loaded)


def test_the_direct_pass_costs_no_more_than_the_vendor_s():
    circuit = imps_circuit(random_classifier(3, gate_set="ry-cnot"), random_source(4, gate_set="ry-cnot"))
    assert hqc(compile_native(circuit), 1000) <= 1.01 * hqc(compile_native(circuit, optimisation_level=1), 1000)


def test_more_than_ten_qubits_keep_their_order_and_their_names():
    circuit = cirq.Circuit(cirq.X(cirq.LineQubit(10)), cirq.measure(cirq.LineQubit(10), key="label_1"))
    circuit.append(cirq.measure(cirq.LineQubit(2), key="label_0"))
    compiled = compile_native(circuit)
    assert compiled.bits == [Bit("label", 0), Bit("label", 1)]
    text = native_qasm(compiled, registers={"data": 9, "work": 2})
    assert 'include "hqslib1.inc";' in text
    assert "measure work[1] -> label[1];" in text
    np.testing.assert_allclose(label_probabilities(to_cirq(circuit_from_qasm_str(text))), [0, 0, 1, 0], atol=1e-12)


def test_the_price_follows_the_published_formula():
    compiled = Circuit(2, 1).PhasedX(0.3, 0, 0).Rz(0.2, 0).ZZPhase(0.5, 0, 1).Reset(0).Measure(1, 0)
    assert hqc(compiled, 1000) == pytest.approx(5 + 1000 * (1 + 10 + 5 * 4) / 5000)


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.X(cirq.NamedQubit("a"))], "LineQubit"),
        ([cirq.measure(a, b, key="label_0")], "one qubit under each"),
        ([cirq.measure(a, key="label_0"), cirq.measure(b, key="label_0")], "one qubit under each"),
        ([cirq.measure(a, key="post_0"), cirq.measure(b, key="label_0")], "no postselection"),
        ([cirq.measure(a, key="label_0", invert_mask=(True,))], "silently drops"),
        ([cirq.measure(a, key="label_0", confusion_map={(0,): np.eye(2)})], "silently drops"),
        ([cirq.MatrixGate(np.eye(2))(a)], "Decompose"),
        ([cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(a)))], "Decompose"),
    ],
)
def test_what_pytket_cirq_would_mangle_is_refused(operations, message):
    with pytest.raises(ValueError, match=message):
        to_tket(cirq.Circuit(operations))


def test_level_three_and_free_symbols_are_refused():
    with pytest.raises(ValueError, match="miscompiled"):
        compile_native(cirq.Circuit(cirq.X(a)), optimisation_level=3)
    with pytest.raises(ValueError, match="free symbols"):
        compile_native(cirq.Circuit(cirq.ry(sympy.Symbol("t"))(a)))
