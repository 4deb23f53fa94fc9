"""One interface, circuits and shots in and counts out, to simulators, trapped-ion machines and any provider.

Cirq and the vendors' SDKs take seconds to import, so each is loaded by the first call that needs it.
"""

from ._backend import Backend, Cost, CountsPending, Earlier, Outcome, Purpose, Quote, Rehearsal
from ._decide import CircuitDecision, decide
from ._export import EXPORT_FORMATS, QASM_FORMATS, export_circuit
from ._open import LOCAL_BACKENDS, device_noise, open_backend

__all__ = [
    "EXPORT_FORMATS",
    "LOCAL_BACKENDS",
    "QASM_FORMATS",
    "Backend",
    "CircuitDecision",
    "Cost",
    "CountsPending",
    "Earlier",
    "Outcome",
    "Purpose",
    "Quote",
    "Rehearsal",
    "decide",
    "device_noise",
    "export_circuit",
    "open_backend",
]
