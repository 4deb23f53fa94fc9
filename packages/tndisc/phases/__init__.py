"""Where shots or states change along a parameter, with no labels, and whether that is a transition."""

from ._boundaries import MIN_VALUES, find_boundaries
from ._naming import name_phases
from ._patterns import LONGEST_WINDOW, Patterns, count_shots, count_states
from ._results import Boundary, Findings, Phase, Signal
from ._verdict import judge

__all__ = [
    "LONGEST_WINDOW",
    "MIN_VALUES",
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
