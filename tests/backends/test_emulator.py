"""Quantinuum's emulator against the contraction, and our noise model against PECOS."""

import jax
import numpy as np
import pytest
from pytket.circuit import Circuit, OpType

from support.circuit_cases import assert_within_shot_noise, oracle, random_classifier, random_source
from tndisc import imps
from tndisc.backends import open_backend
from tndisc.circuits import NoiseModel, imps_circuit, label_probabilities, product_circuit
from tndisc.compile import compile_source
from tndisc.discriminator import probabilities
from tndisc.hw_quantinuum import compile_native, to_cirq
from tndisc.tn_core import tfim

pytket_pecos = pytest.importorskip("pytket_pecos", reason="needs the extra `emulator`")

CIRCUIT = imps_circuit(random_classifier(1, n_classes=4, window=2), random_source(2))


def test_the_emulator_agrees_with_the_contraction_at_three_fields(trained):
    key, circuits, expected = jax.random.key(0), [], []
    for found in imps.ground_state_scan([tfim(h) for h in (0.5, 1.0, 1.5)], 2, key):
        boundary = imps.boundary_vector(found.state, 2, key, length=6).vector
        source = compile_source(boundary, found.state.tensors, key, burn_in=2, tolerance=1e-8).gates
        circuits.append(imps_circuit(trained, source))
        expected.append(np.asarray(probabilities(trained, imps.window(found.state, 6, boundary=boundary, burn_in=2))))
    assert expected[2][1] - expected[0][1] > 0.3
    for outcome, exact in zip(open_backend("h1-1le").run(circuits, 2000), expected, strict=True):
        assert outcome.counts.sum() == 2000
        assert_within_shot_noise(outcome.counts, exact)


def test_the_emulator_orders_label_bits_as_we_do_and_follows_its_seed():
    backend, expected = open_backend("h1-1le", seed=np.int64(1)), oracle(CIRCUIT)
    first, second = (backend.run([CIRCUIT], np.array([2000]))[0].counts for _ in range(2))
    assert abs(expected[1] - expected[2]) > 0.1
    assert_within_shot_noise(first, expected)
    assert first.tolist() != second.tolist()
    assert first.tolist() == open_backend("h1-1le", seed=1).run([CIRCUIT], 2000)[0].counts.tolist()


@pytest.mark.parametrize(("p1", "p2", "p_meas"), [(0.01, 0, 0), (0, 0.02, 0), (0.002, 0.005, 0.08)])
def test_our_noise_agrees_with_pecos_at_matched_rates(trained, ising_limits, p1, p2, p_meas):
    from pecos.error_models.generic_error_model import GenericErrorModel

    # PECOS makes Rz noisy, which it is not on the machine. TKET leaves one only before a reset, a measurement or the
    # end, where it does nothing.
    compiled = compile_native(product_circuit(trained, ising_limits[0][0]))
    driven = Circuit(compiled.n_qubits)
    driven.add_c_register("label", 1)
    for command in compiled:
        if command.op.type != OpType.Rz:
            driven.add_gate(command.op, command.args)
    ideal = label_probabilities(to_cirq(compiled))
    np.testing.assert_allclose(label_probabilities(to_cirq(driven)), ideal, atol=1e-10)

    errors = GenericErrorModel({"p1": p1, "p2": p2, "p_meas": p_meas, "p_init": 0})
    shots = pytket_pecos.Emulator(driven, error_model=errors, qsim="state-vector", seed=0).run(2000)
    noise = NoiseModel(one_qubit=p1, two_qubit=p2, readout=(p_meas, p_meas))
    ours = label_probabilities(to_cirq(compiled), noise=noise)
    assert ideal[0] - ours[0] > 0.08  # Ten standard errors: the comparison can tell noise from none.
    assert_within_shot_noise(np.bincount(shots.to_readouts()[:, 0], minlength=2), ours)
