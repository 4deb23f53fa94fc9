"""Where the sites are. A lattice gives arrays of site numbers and touches no data: a cut is `bits[:, index]`."""

from ._lattice import Lattice
from ._patch import Patch

__all__ = ["Lattice", "Patch"]
