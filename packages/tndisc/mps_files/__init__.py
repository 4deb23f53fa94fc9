"""Matrix product states that other libraries made: TeNPy's, ITensor's and quimb's, and plain arrays.

Each becomes a `SavedMPS`, whose windows serve wherever those of our own ground states do. None of these libraries is
imported, nothing is unpickled, and no file can name code to run.
"""

from ._arrays import from_arrays
from ._files import find_groups, holds_mps, read_mps, read_number
from ._quimb import from_quimb
from ._state import SavedMPS
from ._tenpy import from_tenpy

__all__ = [
    "SavedMPS",
    "find_groups",
    "from_arrays",
    "from_quimb",
    "from_tenpy",
    "holds_mps",
    "read_mps",
    "read_number",
]
