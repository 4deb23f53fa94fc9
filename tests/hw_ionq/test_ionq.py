import cirq
import cirq_ionq
import numpy as np
import pytest

from support.circuit_cases import oracle, random_classifier, random_source
from support.ionq_server import IonQServer
from tndisc.circuits import imps_circuit
from tndisc.hw_ionq import IonQDevice, serialise, to_cirq, unroll_resets

a, b = cirq.LineQubit.range(2)
CIRCUIT = imps_circuit(random_classifier(0, window=2, burn_in=0, n_classes=4, gate_set="native"), random_source(1))


@pytest.fixture
def server(monkeypatch):
    with IonQServer() as server:
        server.connect(monkeypatch)
        yield server


def test_fresh_qubits_do_what_resets_do():
    unrolled = unroll_resets(CIRCUIT)
    assert cirq.has_unitary(cirq.drop_terminal_measurements(unrolled))
    assert len(unrolled.all_qubits()) == 3 + serialise(CIRCUIT).fresh_qubits == 6
    np.testing.assert_allclose(oracle(unrolled), oracle(CIRCUIT), atol=1e-12)


def test_only_a_reset_that_is_followed_by_a_use_takes_a_qubit():
    circuit = cirq.Circuit(cirq.X(a), cirq.reset(a), cirq.reset(a), cirq.measure(a, key="label_0"), cirq.reset(b))
    assert serialise(circuit).label_qubits == (2,)


def test_every_named_gate_reads_back():
    turns = [gate**t for gate in (cirq.X, cirq.Y, cirq.Z) for t in (1, 0.5, -0.5, 0.25, -0.25, 0.3)]
    pairs = [cirq.CNOT(b, a), cirq.SWAP(a, b), *(gate(a, b) ** 0.3 for gate in (cirq.XX, cirq.YY, cirq.ZZ))]
    circuit = cirq.Circuit([(gate(a), cirq.H(a)) for gate in turns], pairs, cirq.I(b), cirq.measure(a, key="label_0"))
    cirq.testing.assert_allclose_up_to_global_phase(
        to_cirq(serialise(circuit)).unitary(), circuit.unitary(), atol=1e-12
    )


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.measure(cirq.NamedQubit("a"), key="label_0")], "LineQubit"),
        ([cirq.measure(a, key="post_0"), cirq.measure(b, key="label_0")], "no postselection"),
        ([cirq.measure(a, key="label_0", invert_mask=(True,))], "invert mask"),
        ([cirq.measure(a, key="label_0"), cirq.X(a)], "must end by measuring"),
        ([cirq_ionq.ZZGate(theta=0.1)(a, b), cirq.measure(a, key="label_0")], "native gates"),
    ],
)
def test_what_ionq_would_mangle_is_refused(operations, message):
    with pytest.raises(ValueError, match=message):
        serialise(cirq.Circuit(operations))


def test_the_sdk_reads_a_job_as_we_do(server):
    program, device = serialise(CIRCUIT), IonQDevice("simulator")
    job_id = device.submit("one", program, 100)
    assert device.fetch(job_id, program.label_qubits, 100) is None
    results = cirq_ionq.Service().get_job(job_id).results()
    counts, _ = device.fetch(job_id, program.label_qubits, 10**12)
    expected = oracle(CIRCUIT)
    np.testing.assert_allclose(counts / 10**12, expected, atol=1e-5)
    assert results.probabilities("label_0")[1] == pytest.approx(expected[1] + expected[3])
    assert results.probabilities("label_1")[1] == pytest.approx(expected[2] + expected[3])


def test_fractional_frequencies_lose_no_shot(server):
    device = IonQDevice("qpu.aria-1")
    job_id = device.submit("one", serialise(CIRCUIT), 100)
    server.jobs[job_id] |= {"polls": 1, "histograms": [{"0": 0.334, "1": 0.333, "2": 0.333}]}
    assert device.fetch(job_id, [0], 100)[0].tolist() == [67, 33]


def test_a_job_is_found_by_name_on_any_page(server):
    device = IonQDevice("simulator")
    assert device.find("two") is None
    ids = [device.submit(name, serialise(CIRCUIT), 1) for name in ("one", "two", "three")]
    assert (device.find("two"), device.find("four")) == (ids[1], None)
