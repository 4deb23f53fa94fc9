"""The released import path of `tndisc.backends` and `tndisc.calibrate`."""

from tndisc.backends import (
    EXPORT_FORMATS,
    LOCAL_BACKENDS,
    Backend,
    CircuitDecision,
    Cost,
    Outcome,
    decide,
    device_noise,
    export_circuit,
    open_backend,
)
from tndisc.calibrate import Refinement, refine

Decision = CircuitDecision

__all__ = [
    "EXPORT_FORMATS",
    "LOCAL_BACKENDS",
    "Backend",
    "Cost",
    "Decision",
    "Outcome",
    "Refinement",
    "decide",
    "device_noise",
    "export_circuit",
    "open_backend",
    "refine",
]
