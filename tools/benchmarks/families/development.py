"""The families and faults on which the verdicts are designed."""

from . import _with_transition, _without_transition
from ._faults import FAULTS

__all__ = ["FAMILIES", "FAULTS"]

FAMILIES = _without_transition.FAMILIES | _with_transition.FAMILIES
