"""One interface, circuits and shots in and counts out, to simulators, trapped-ion machines and any provider.

Cirq and the vendors' SDKs take seconds to import, so each is loaded by the first call that needs it.
"""

from tndisc._common.stops import DryRun

from ._backend import MAX_PROGRAM_SHOTS as MAX_PROGRAM_SHOTS
from ._backend import Backend, Cost, CountsPending, Earlier, Outcome, Purpose, Quote, Rehearsal
from ._decide import CircuitDecision, decide
from ._export import EXPORT_FORMATS, QASM_FORMATS, export_circuit
from ._listing import JobSummary, list_jobs
from ._open import LOCAL_BACKENDS, device_noise, open_backend
from ._plan import Ahead as Ahead
from ._plan import LimitReached
from ._plan import Plan as Plan
from ._pooled import Pooled as Pooled

__all__ = [
    "EXPORT_FORMATS",
    "LOCAL_BACKENDS",
    "QASM_FORMATS",
    "Backend",
    "CircuitDecision",
    "Cost",
    "CountsPending",
    "DryRun",
    "Earlier",
    "JobSummary",
    "LimitReached",
    "Outcome",
    "Purpose",
    "Quote",
    "Rehearsal",
    "decide",
    "device_noise",
    "export_circuit",
    "list_jobs",
    "open_backend",
]
