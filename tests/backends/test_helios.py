"""Helios: programs on the real Selene, and jobs through the real qnexus client against the stand-in for Nexus."""

import jax
import numpy as np
import pytest

from support.circuit_cases import assert_within_shot_noise, oracle, random_classifier, random_source
from support.remote import CIRCUITS, COUNTS, coin, counts, only_nexus
from tndisc import imps
from tndisc.backends import LimitReached, Rehearsal, device_noise, open_backend
from tndisc.circuits import NoiseModel, imps_circuit, label_probabilities, product_circuit
from tndisc.compile import compile_source
from tndisc.discriminator import probabilities
from tndisc.hw_quantinuum import compile_native, emulate_helios, to_cirq
from tndisc.tn_core import tfim

pytest.importorskip("selene_sim", reason="needs the extra `emulator`")
pytestmark = pytest.mark.slow  # Selene's first build on a machine takes a minute.

CIRCUIT = imps_circuit(random_classifier(1, n_classes=4, window=2, gate_set="native"), random_source(2))


def test_selene_agrees_with_the_contraction_on_entangled_input(trained):
    key, circuits, expected = jax.random.key(0), [], []
    for found in imps.ground_state_scan([tfim(h) for h in (0.5, 1.5)], 2, key):
        boundary = imps.boundary_vector(found.state, 2, key, length=6).vector
        source = compile_source(boundary, found.state.tensors, key, burn_in=2, tolerance=1e-8).gates
        circuits.append(imps_circuit(trained, source))
        expected.append(np.asarray(probabilities(trained, imps.window(found.state, 6, boundary=boundary, burn_in=2))))
    backend = open_backend("selene")
    assert expected[1][1] - expected[0][1] > 0.3
    assert all(cost.resets >= 6 for cost in backend.cost(circuits, 1))
    for outcome, exact in zip(backend.run(circuits, 2000), expected, strict=True):
        assert outcome.counts.sum() == 2000
        assert_within_shot_noise(outcome.counts, exact)


def test_selene_orders_label_bits_as_we_do_and_follows_its_seed():
    backend, expected = open_backend("selene", seed=1), oracle(CIRCUIT)
    first, second = counts(backend.run([CIRCUIT] * 2, 1000))
    assert abs(expected[1] - expected[2]) > 0.1
    assert_within_shot_noise(np.array(first), expected)
    assert second != first == counts(open_backend("selene", seed=1).run([CIRCUIT], 1000))[0]


@pytest.mark.parametrize(("one", "two", "readout"), [(0.01, 0, 0), (0, 0.02, 0), (0, 0, 0.1)])
def test_selene_s_noise_agrees_with_ours_at_matched_rates(trained, ising_limits, one, two, readout):
    compiled = compile_native(product_circuit(trained, ising_limits[0][0]))
    noise = NoiseModel(one_qubit=one, two_qubit=two, readout=(readout, readout))
    ideal, ours = label_probabilities(to_cirq(compiled)), label_probabilities(to_cirq(compiled), noise=noise)
    assert ideal[0] - ours[0] > 0.08  # Ten standard errors: the comparison can tell noise from none.
    assert_within_shot_noise(
        emulate_helios(compiled, 3000, seed=0, one_qubit=one, two_qubit=two, readout=readout), ours
    )


def test_the_noisy_selene_misreads_at_the_published_rate():
    (outcome,) = open_backend("selene-noisy").run([coin(0)], 60_000)
    misread = device_noise("selene-noisy").readout[0]
    assert outcome.counts[1] > 0
    assert_within_shot_noise(outcome.counts, np.array([1 - misread, misread]))


@only_nexus
def test_helios_is_quoted_capped_and_paid_once(server, command):
    (cost,) = command("nexus:Helios-1").cost([CIRCUIT], 500)
    with pytest.raises(LimitReached):
        command("nexus:Helios-1", max_cost=cost.hqc - 0.01).run([CIRCUIT], 500)
    first, again = (command("nexus:Helios-1", max_cost=cost.hqc + 1).run([CIRCUIT], 500) for _ in range(2))
    assert (counts(first), server.shots) == (counts(again), [500])
    assert_within_shot_noise(first[0].counts, oracle(CIRCUIT))
    (job,) = server.jobs.values()
    assert server.charged == pytest.approx(cost.hqc)  # The stand-in counts the operations that Selene ran.
    assert job["definition"]["items"][0]["max_cost"] == pytest.approx(cost.hqc + 1)


@only_nexus
def test_a_failed_program_on_the_hosted_emulator_is_retried_alone(server, command):
    server.inject("failed")
    assert counts(command("nexus:Helios-1E").run(CIRCUITS[:2], 10)) == [None, COUNTS[1]]
    assert counts(command("nexus:Helios-1E", retry_failed=True).run(CIRCUITS[:2], 10)) == COUNTS[:2]
    assert server.shots == [10] * 3


@only_nexus
def test_the_syntax_checker_of_helios_gives_no_counts(server, command):
    with pytest.raises(Rehearsal, match="accepted 1 of 1"):
        command("nexus:Helios-1SC", max_cost=None).run(CIRCUITS[:1], 10)
    assert server.charged == 0
