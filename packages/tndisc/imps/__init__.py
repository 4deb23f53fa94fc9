"""Infinite chains: ground states in left-canonical form, their windows and their burn-in boundary vectors."""

from ._boundary import Boundary, boundary_vector
from ._copies import bulk_window, symmetrize
from ._energy import energy_density
from ._ground import GroundState, ground_state, ground_state_scan
from ._state import InfiniteMPS, fixed_points, trim, window

__all__ = [
    "Boundary",
    "GroundState",
    "InfiniteMPS",
    "boundary_vector",
    "bulk_window",
    "energy_density",
    "fixed_points",
    "ground_state",
    "ground_state_scan",
    "symmetrize",
    "trim",
    "window",
]
