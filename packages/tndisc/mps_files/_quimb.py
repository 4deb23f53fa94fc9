"""quimb's states, which it saves only as pickles: so they come as live objects."""

from typing import Any

import numpy as np

from ._canonical import finite_state
from ._named_legs import NamedTensor, open_chain
from ._state import SavedMPS


def from_quimb(psi: Any) -> SavedMPS:
    """The state of a quimb `MatrixProductState` with open ends, in any gauge and of any norm."""
    try:
        found = [psi[psi.site_tag(site)] for site in range(psi.L)]
        tensors = [NamedTensor(np.asarray(tensor.data), tensor.inds) for tensor in found]
    except (AttributeError, KeyError):
        raise ValueError(
            f"expected a quimb MatrixProductState with one tensor a site, not this {type(psi).__name__}"
        ) from None
    return finite_state(open_chain(tensors))
