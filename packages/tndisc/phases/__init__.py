"""Where shots or states change along a parameter, with no labels, and whether that is a transition."""

# Names imported "as" themselves serve the other packages, and are not public.
from ._boundaries import MIN_VALUES, find_boundaries
from ._boundaries import caveats as caveats
from ._counting import LONGEST_WINDOW, count_shots, count_states
from ._counting import STATE_SITES as STATE_SITES
from ._diagrams.lines import long_lines as long_lines
from ._diagrams.plane import Plane as Plane
from ._diagrams.plane import distinct_values as distinct_values
from ._diagrams.regions import find_regions as find_regions
from ._diagrams.results import Border as Border
from ._diagrams.results import Regions as Regions
from ._naming import name_phases
from ._naming import structure_factors as structure_factors
from ._patterns import Patterns
from ._results import Boundary, Findings, Phase, Signal
from ._results import StructureFactor as StructureFactor
from ._sizes.geometry import linear_sizes as linear_sizes
from ._sizes.limit import extrapolate as extrapolate
from ._sizes.results import AtSize, InfiniteBoundary
from ._tables import Groups as Groups
from ._tables import comparable as comparable
from ._tables import shot_patterns as shot_patterns
from ._tables import with_params as with_params
from ._thresholds import Thresholds
from ._verdict import judge

__all__ = [
    "LONGEST_WINDOW",
    "MIN_VALUES",
    "AtSize",
    "Boundary",
    "Findings",
    "InfiniteBoundary",
    "Patterns",
    "Phase",
    "Signal",
    "Thresholds",
    "count_shots",
    "count_states",
    "find_boundaries",
    "judge",
    "name_phases",
]
