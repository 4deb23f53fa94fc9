import json
import subprocess
import sys
from importlib.util import find_spec

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from pytket.circuit import Circuit
from pytket.qasm import circuit_from_qasm_str
from scipy import stats

from support import ionq_server
from support.circuit_cases import assert_within_shot_noise, oracle, random_classifier, random_source, random_state
from tndisc import hw_quantinuum
from tndisc.backends import EXPORT_FORMATS, decide, device_noise, export_circuit, open_backend
from tndisc.circuits import imps_circuit, label_probabilities, product_circuit, register_circuit

CIRCUIT = imps_circuit(random_classifier(1, n_classes=4), random_source(2))
QUBIT = cirq.LineQubit(0)


def coin(p):
    return cirq.Circuit(cirq.ry(2 * np.arcsin(np.sqrt(p)))(QUBIT), cirq.measure(QUBIT, key="label_0"))


def test_importing_loads_no_sdk():
    script = "import sys, tndisc.backends; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"qnexus", "pecos", "cirq_ionq", "cirq", "pytket"} & set(loaded)


def test_exact_shots_are_seeded_and_fresh_at_each_call():
    backend, progress = open_backend("exact", seed=3), []
    first, second = (backend.run([CIRCUIT] * 2, [5000, 0], progress=lambda *p: progress.append(p)) for _ in range(2))
    np.testing.assert_allclose(first[0].probabilities, oracle(CIRCUIT), atol=1e-12)
    assert_within_shot_noise(first[0].counts, oracle(CIRCUIT))
    assert first[1].counts.tolist() == [0, 0, 0, 0]
    assert first[0].counts.tolist() != second[0].counts.tolist()
    assert first[0].counts.tolist() == open_backend("exact", seed=3).run([CIRCUIT], 5000)[0].counts.tolist()
    assert progress[:2] == [(1, 2), (2, 2)]


def test_the_default_runs_the_compiled_circuit_with_the_noise_of_h1_2():
    compiled = hw_quantinuum.to_cirq(hw_quantinuum.compile_native(CIRCUIT))
    noisy = {name: open_backend(name).run([CIRCUIT], 1)[0].probabilities for name in ("exact", "h2-1")}
    default = open_backend().run([CIRCUIT], 1)[0].probabilities
    np.testing.assert_allclose(default, label_probabilities(compiled, noise=device_noise("h1-2")))
    assert device_noise("h1-2").two_qubit == 2.5e-3
    assert 0 < np.abs(noisy["h2-1"] - noisy["exact"]).sum() < np.abs(default - noisy["exact"]).sum() < 0.1
    assert not open_backend("h2-1").paid
    assert "simulation" in open_backend("h2-1").description


def test_costs_add_up_to_the_formula_with_a_fee_for_each_program():
    one, split, none = open_backend().cost([CIRCUIT] * 3, [100, 25_000, 0])
    assert (one.qubits, one.two_qubit_gates, one.resets, one.measurements) == (3, 19, 5, 2)
    per_shot = (one.one_qubit_gates + 10 * 19 + 5 * (3 + 5 + 2)) / 5000
    assert (one.hqc, split.hqc, none.hqc) == pytest.approx((5 + 100 * per_shot, 15 + 25_000 * per_shot, 0))


def test_a_miscompiled_circuit_goes_nowhere(monkeypatch):
    compile_native = hw_quantinuum.compile_native
    # A phase on a data qubit, which no check from |0...0> alone would see.
    monkeypatch.setattr(hw_quantinuum, "compile_native", lambda c: compile_native(cirq.Circuit(cirq.S(QUBIT)) + c))
    with pytest.raises(ValueError, match="TKET changed the circuit"):
        export_circuit(random_classifier(5), "tket")
    monkeypatch.setattr(hw_quantinuum, "compile_native", lambda c: compile_native(cirq.Circuit(cirq.X(QUBIT)) + c))
    with pytest.raises(ValueError, match="TKET changed the circuit"):
        open_backend().run([coin(0.123)], 1)


@pytest.mark.parametrize("gate_set", ["u3-cnot", "native"])
@pytest.mark.parametrize("format", [*EXPORT_FORMATS, "qasm3-standard"])
def test_each_export_classifies_a_complex_state_as_the_model_does(format, gate_set):
    gates, sites = random_classifier(4, window=2, n_classes=4, gate_set=gate_set), random_state(5, 2, 2)
    text, expected = export_circuit(gates, format, comment="0 = AFM\n1 = PM"), oracle(product_circuit(gates, sites))
    assert format == "cirq" or "AFM" in text
    if format == "ionq":
        job = json.loads(text)
        angles = [{"ry": 2 * np.arccos(abs(zero)), "rz": np.angle(one / zero)} for zero, one in sites]
        job["input"]["circuit"][:0] = [
            {"gate": gate, "targets": [qubit], "rotation": angle}
            for qubit, turns in enumerate(angles)
            for gate, angle in turns.items()
        ]
        weights = ionq_server.simulate(job["input"])
        low, high = (np.arange(len(weights)) >> int(q) & 1 for q in job["metadata"]["label_qubits"].split(","))
        got = np.bincount(low + 2 * high, weights)
    else:
        read = {
            "qasm": circuit_from_qasm,
            "qasm3-standard": circuit_from_qasm,
            "cirq": lambda text: cirq.read_json(json_text=text),
            "tket": lambda text: hw_quantinuum.to_cirq(Circuit.from_dict(json.loads(text))),
            "quantinuum": lambda text: hw_quantinuum.to_cirq(circuit_from_qasm_str(text)),
        }
        got = oracle(read[format](text), np.kron(*sites))
    np.testing.assert_allclose(got, expected, atol=1e-9)


def test_a_long_window_is_exported_and_checked():
    assert json.loads(export_circuit(random_classifier(6, window=64), "ionq"))["input"]["qubits"] == 67
    assert "qreg data[64];" in export_circuit(random_classifier(6, window=64), "quantinuum")


def test_decisions_stop_at_the_first_batch_that_is_clear():
    easy, hard, even = decide(
        open_backend("exact"), [coin(0.02), coin(0.65), coin(0.5)], confidence=0.9999, batch=30, max_shots=500
    )
    assert (easy.label, hard.label, even.label) == (0, 1, -1)
    assert (easy.counts.sum(), hard.counts.sum() % 30, even.counts.sum()) == (30, 0, 500)
    assert stats.beta.sf(0.5, hard.counts[1] + 1, hard.counts[0] + 1) > 0.9999


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("h1-1le", "pytket_pecos", "emulator"), ("nexus:H2-1", "qnexus", "nexus")]
)
def test_a_missing_extra_is_named_and_the_rest_works(monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert find_spec(module) is None
    with pytest.raises(ImportError, match=rf"pip install 'tndisc\[{extra}\]'"):
        open_backend(name)
    assert open_backend("h1-1").run([coin(0.321)], 10)[0].counts.sum() == 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: open_backend("H2-1"), "Local simulations.*nexus:H2-1"),
        (lambda: open_backend("nexus:H1-1"), "retired"),
        (lambda: open_backend("nexus:H2-1SC"), "only checks syntax"),
        (lambda: open_backend("nexus:"), "such as H2-1"),
        (lambda: open_backend("ionq:forte"), "qpu.forte-N"),
        (lambda: open_backend("ionq:simulator", max_cost=np.nan), "spending limit"),
        (lambda: open_backend("ionq:simulator", timeout=0), "positive seconds"),
        (lambda: open_backend("ionq:simulator", over_rotation=0.1), "over-rotation"),
        (lambda: open_backend(seed=-1), "seed"),
        (lambda: device_noise("nexus:H2-1"), "No noise model"),
        (lambda: open_backend().run(CIRCUIT, 10), "in a list"),
        (lambda: open_backend().run([CIRCUIT], [10, 10]), "shots"),
        (lambda: open_backend().run([CIRCUIT], 1.5), "shots"),
        (lambda: open_backend().cost([CIRCUIT], -1), "shots"),
        (lambda: open_backend().run([register_circuit(random_classifier(0), postselect=True)], 1), "postselected"),
        (lambda: export_circuit(random_classifier(0), "quil"), "choose from qasm"),
        (lambda: decide(open_backend(), [CIRCUIT]), "two classes"),
        (lambda: decide(open_backend(), [coin(0.5)], batch=0), "batch"),
        (lambda: decide(open_backend(), [coin(0.5)], confidence=0.4), "confidence"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
