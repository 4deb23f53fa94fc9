"""One interface, circuits and shots in and counts out, to simulators and to trapped-ion machines.

Cirq and the vendors' SDKs take seconds to import, so each is loaded by the first call that needs it.
"""

from ._backend import Backend, Cost, Outcome
from ._open import LOCAL_BACKENDS, device_noise, open_backend

__all__ = ["LOCAL_BACKENDS", "Backend", "Cost", "Outcome", "device_noise", "open_backend"]
