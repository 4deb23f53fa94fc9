"""A classifier's angles, refined from a device's counts."""

from ._gain import Refinement, RefinementStopped
from ._refine import example_rounds, refine

__all__ = ["Refinement", "RefinementStopped", "example_rounds", "refine"]
