"""Comparing a compiled circuit with its source, and counting its gates."""

import functools

import cirq
import numpy as np
from jaxtyping import Float

from tndisc.circuits import NoiseModel, label_probabilities

# IonQ's serialiser snaps angles that are within 3e-8 of a named gate; a miscompilation is wrong in the first digits.
TOLERANCE = 1e-6


@functools.lru_cache(maxsize=256)
def simulated(circuit: cirq.FrozenCircuit, noise: NoiseModel) -> Float[np.ndarray, " labels"]:
    """`label_probabilities`, kept: the check of a compilation and the backend `exact` both need the source's."""
    return label_probabilities(circuit, noise=noise)


def check_same(source: cirq.AbstractCircuit, compiled: cirq.AbstractCircuit, compiler: str) -> None:
    expected, got = simulated(source.freeze(), NoiseModel()), label_probabilities(compiled)
    if expected.shape != got.shape or not np.abs(expected - got).max() <= TOLERANCE:
        raise ValueError(
            f"{compiler} changed the circuit: its label has the probabilities {got} in place of {expected}. Nothing "
            f"was sent or written. Try another release of {compiler}."
        )


def size(circuit: cirq.AbstractCircuit) -> tuple[int, int, int, int]:
    """The one-qubit gates other than Z rotations, the two-qubit gates, the resets and the measurements."""
    gates = [op.gate for op in circuit.all_operations() if not isinstance(op.gate, cirq.ZPowGate | cirq.IdentityGate)]
    resets = sum(isinstance(gate, cirq.ResetChannel) for gate in gates)
    measurements = sum(isinstance(gate, cirq.MeasurementGate) for gate in gates)
    two = sum(cirq.num_qubits(gate) == 2 for gate in gates if gate is not None)
    return len(gates) - two - resets - measurements, two, resets, measurements
