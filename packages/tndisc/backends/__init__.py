"""One interface, circuits and shots in and counts out, to simulators and to trapped-ion machines.

Cirq and the vendors' SDKs take seconds to import, so each is loaded by the first call that needs it.
"""

from ._backend import Backend, Cost, Outcome
from ._decide import Decision, decide
from ._export import EXPORT_FORMATS, export_circuit
from ._open import LOCAL_BACKENDS, device_noise, open_backend

__all__ = [
    "EXPORT_FORMATS",
    "LOCAL_BACKENDS",
    "Backend",
    "Cost",
    "Decision",
    "Outcome",
    "decide",
    "device_noise",
    "export_circuit",
    "open_backend",
]
