"""Where shots or states change along a parameter, with no labels, and whether that is a transition."""

from ._boundaries import find_boundaries
from ._naming import name_phases
from ._patterns import Patterns, count_shots, count_states
from ._results import Boundary, Findings, Phase, Signal
from ._verdict import judge

__all__ = [
    "Boundary",
    "Findings",
    "Patterns",
    "Phase",
    "Signal",
    "count_shots",
    "count_states",
    "find_boundaries",
    "judge",
    "name_phases",
]
