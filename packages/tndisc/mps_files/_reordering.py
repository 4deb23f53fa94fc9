"""Putting the tensors of a finite state into the order of its sites, by swapping neighbours."""

from collections.abc import Sequence

import numpy as np

from ._canonical import finite_state
from ._limits import check_shapes
from ._state import SavedMPS, Tensor

# Of the squared norm, what one swap may discard. It is far below DMRG's own error, whose noise would otherwise swell
# the bonds. Each swap moves the state by at most 1e-6.
_DISCARDED = 1e-12

SiteOrder = Sequence[int] | str | None


def folded_order(sites: int, cell: int = 1) -> list[int]:
    """The tensor of each site, if the tensors take the first `cell` sites, then the last, the second, and so on."""
    cells = np.arange(sites).reshape(-1, cell)
    return np.concatenate([cells[::2], cells[1::2][::-1]]).ravel().tolist()


def reordered(state: SavedMPS, order: SiteOrder) -> SavedMPS:
    """The state whose site i is that of the tensor `order[i]`. The order may also be "folded", or None to keep it."""
    sites = list(range(len(state.tensors)))
    order = folded_order(len(sites), state.cell) if isinstance(order, str) and order == "folded" else order
    if order is None or list(order) == sites:
        return state
    if isinstance(order, str) or sorted(order) != sites:
        raise ValueError(f"the order of its sites must be folded, or name each of the tensors 0 to {sites[-1]} once")
    if state.infinite:
        raise ValueError(
            "its tensors are not in the order of its sites, and an infinite state cannot be reordered; to take them as "
            f"they are, pass --site-order {','.join(map(str, sites))}"
        )
    # An insertion sort from the right keeps the sorted sites of a folded ring in one arc, which bounds the bonds.
    tensors, places = [*state.tensors[:-1], state.tensors[-1] @ state.right[-1]], np.argsort(order).tolist()
    centre = sites[-1]  # the tensors to its left are left isometries, and those to its right are right isometries
    for start in reversed(sites[:-1]):
        for site in range(centre, start, -1):
            tensors[site - 1 : site + 1] = _centre_leftwards(*tensors[site - 1 : site + 1])
        centre = start
        while centre < sites[-1] and places[centre] > places[centre + 1]:
            tensors[centre : centre + 2] = _swapped(*tensors[centre : centre + 2])
            places[centre : centre + 2] = places[centre + 1], places[centre]
            centre += 1
        check_shapes(tensor.shape for tensor in tensors)
    return finite_state(tensors, state.cell)


def _centre_leftwards(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    isometry, rest = np.linalg.qr(right.reshape(len(right), -1).T)
    return left @ rest.T, isometry.T.reshape(-1, *right.shape[1:])


def _swapped(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    """The two sites exchanged, with the centre on the right."""
    pair = np.tensordot(left, right, 1).swapaxes(1, 2)
    u, values, vh = np.linalg.svd(pair.reshape(2 * len(left), -1), full_matrices=False)
    tails = np.cumsum(values[::-1] ** 2)
    kept = np.count_nonzero(tails > _DISCARDED * tails[-1])
    return u[:, :kept].reshape(len(left), 2, kept), (values[:kept, None] * vh[:kept]).reshape(kept, 2, -1)
