"""Cirq circuits on IonQ: give each reset a fresh qubit, serialise, and submit through cirq-ionq."""

from ._device import IonQDevice
from ._program import Program, serialise, to_cirq, unroll_resets
from ._sharing import share_jobs

__all__ = ["IonQDevice", "Program", "serialise", "share_jobs", "to_cirq", "unroll_resets"]
