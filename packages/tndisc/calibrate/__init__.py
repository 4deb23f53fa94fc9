"""A classifier's angles, refined from a device's counts."""

from ._refine import Refinement, refine

__all__ = ["Refinement", "refine"]
