import cirq
import numpy as np
import pytest
import sympy

from support.circuit_cases import oracle, random_classifier, random_source
from tndisc.circuits import PUBLISHED_NOISE, NoiseModel, imps_circuit, label_probabilities

a, b, c = cirq.LineQubit.range(3)


def label(qubit, bit=0, **options):
    return cirq.measure(qubit, key=f"label_{bit}", **options)


def test_any_small_gates_agree_with_cirq():
    gates = {cirq.H: 1, cirq.T: 1, cirq.X**0.3: 1, cirq.PhasedXPowGate(exponent=0.7, phase_exponent=0.2): 1}
    gates |= {cirq.ISWAP**0.4: 2, cirq.CNOT: 2, cirq.ZZ**0.3: 2, cirq.Y**-0.6: 1}
    for seed in range(5):
        circuit = cirq.testing.random_circuit([a, b, c], 15, 0.9, gates, random_state=seed)
        circuit += [cirq.reset(b), cirq.CNOT(a, b), label(c, 0), label(b, 1)]
        np.testing.assert_allclose(label_probabilities(circuit), oracle(circuit), atol=1e-12)


def test_gate_crosstalk_and_readout_errors_agree_with_cirq_channels():
    noise = NoiseModel(one_qubit=0.004, two_qubit=0.02, readout=(0.03, 0.11), crosstalk=0.01)
    circuit = imps_circuit(random_classifier(0, n_classes=4, gate_set="native"), random_source(1))
    noisy, measured = [], set()
    for op in circuit.all_operations():
        noisy.append(op)
        if cirq.is_measurement(op):
            measured.update(op.qubits)
        elif isinstance(op.gate, cirq.ResetChannel):
            noisy += cirq.depolarize(1.5 * 0.01).on_each(circuit.all_qubits() - measured - set(op.qubits))
        elif not isinstance(op.gate, cirq.Rz):
            n = len(op.qubits)
            noisy.append(cirq.depolarize(1.5 * 0.004 if n == 1 else 1.25 * 0.02, n).on(*op.qubits))
    reads = np.array([[0.97, 0.11], [0.03, 0.89]])
    expected = np.kron(reads, reads) @ oracle(cirq.Circuit(noisy))
    np.testing.assert_allclose(label_probabilities(circuit, noise=noise), expected, atol=1e-12)


def test_a_waiting_qubit_dephases_once_a_layer():
    circuit = cirq.Circuit(cirq.H(a), cirq.CZ(a, b), [cirq.CZ(b, c)] * 3, cirq.CZ(a, b), cirq.H(a), label(a))
    flips = [cirq.H(a), [cirq.phase_flip(1.5 * 0.02)(a)] * 5, cirq.H(a), label(a)]
    np.testing.assert_allclose(label_probabilities(circuit, noise=NoiseModel(memory=0.02)), oracle(cirq.Circuit(flips)))


def test_over_rotation_stretches_every_driven_rotation():
    def circuit(scale):
        drive = [cirq.ry(scale * 1.1)(a), cirq.rx(scale * -2.0)(b), cirq.ZZ(a, b) ** (scale * 0.4), cirq.rz(0.7)(a)]
        return cirq.Circuit(drive, cirq.PhasedXPowGate(exponent=scale * 0.5, phase_exponent=0.3)(a), label(a))

    got = label_probabilities(circuit(1), noise=NoiseModel(over_rotation=0.2))
    np.testing.assert_allclose(got, oracle(circuit(1.2)), atol=1e-12)


def test_published_rates_are_those_of_the_sdk():
    from pytket.extensions.quantinuum.backends.api_wrappers import OFFLINE_MACHINE_LIST

    dates = {"H1-1": "2025-05-02", "H2-1": "2025-04-30", "H2-2": "2025-08-28"}
    specs = {m["name"]: m["noise_specs"] for m in OFFLINE_MACHINE_LIST if m["name"] in dates}
    specs = {name: spec for name, spec in specs.items() if spec["date"] == dates[name]}
    if not specs:
        pytest.skip("This release of the SDK lists later calibrations.")
    for name, spec in specs.items():
        assert PUBLISHED_NOISE[name] == NoiseModel(
            one_qubit=spec["1q_gate_error"]["p1"],
            two_qubit=spec["2q_gate_error"]["p2"],
            readout=(spec["spam_error"]["p_meas_0"], spec["spam_error"]["p_meas_1"]),
            crosstalk=spec["crosstalk_error"]["p_crosstalk_meas"],
            memory=spec["memory_error"]["memory_error"],
        )


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.H(a)], "must measure label_0"),
        ([label(a, 1)], "no gap"),
        ([label(a), label(b)], "one qubit under each key"),
        ([cirq.measure(a, b, key="label_0")], "one qubit under each key"),
        ([label(a, invert_mask=(True,))], "invert mask"),
        ([label(a), cirq.X(a)], "measure labels last"),
        ([cirq.CCX(a, b, c), label(a)], "decompose"),
        ([cirq.bit_flip(0.1)(a), label(a)], "NoiseModel"),
        ([cirq.ry(sympy.Symbol("t"))(a), label(a)], "free symbols"),
        ([cirq.X(a), cirq.measure(a, key="post_0"), label(b)], "postselection"),
    ],
)
def test_what_cannot_be_simulated_is_refused(operations, message):
    with pytest.raises(ValueError, match=message):
        label_probabilities(cirq.Circuit(operations))


@pytest.mark.parametrize(
    ("state", "message"), [([1, 1], "norm 1"), ([1, 0, 0], "2\\^n"), (np.eye(1, 2**13)[0], "site by site")]
)
def test_bad_initial_states_are_refused(state, message):
    with pytest.raises(ValueError, match=message):
        label_probabilities(cirq.Circuit(label(a)), initial_state=state)


@pytest.mark.parametrize(
    "rates", [{"two_qubit": -0.1}, {"memory": np.nan}, {"readout": 0.1}, {"over_rotation": np.inf}]
)
def test_bad_rates_are_refused(rates):
    with pytest.raises(ValueError, match=next(iter(rates))):
        NoiseModel(**rates)
