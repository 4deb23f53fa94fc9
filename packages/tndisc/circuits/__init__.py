"""Gate sequences as Cirq circuits and OpenQASM; the noise of trapped-ion machines; exact simulation."""

from tndisc._common.noise import PUBLISHED_NOISE, NoiseModel

from ._build import diagram, imps_circuit, product_circuit, register_circuit, sequence_circuit
from ._convert import from_gates, to_gates
from ._qasm import circuit_qasm, classifier_qasm, qasm_comment, sequence_qasm
from ._simulate import acceptance, label_probabilities

__all__ = [
    "PUBLISHED_NOISE",
    "NoiseModel",
    "acceptance",
    "circuit_qasm",
    "classifier_qasm",
    "diagram",
    "from_gates",
    "imps_circuit",
    "label_probabilities",
    "product_circuit",
    "qasm_comment",
    "register_circuit",
    "sequence_circuit",
    "sequence_qasm",
    "to_gates",
]
