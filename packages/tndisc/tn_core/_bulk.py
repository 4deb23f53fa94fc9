"""Windows that stand for the bulk of a long chain, where an order of several sites takes every offset."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Inexact

from ._mps import FiniteMPS, pad_bonds
from ._window import Window, right_densities, window

_LONGEST_PERIOD = 8
# A chain whose two-site density matrices change by less than this from site to site has no order of several sites.
_UNIFORM = 0.02


def mix_windows(windows: Sequence[Window]) -> Window:
    """The equal mixture of windows of one length. Its bond dimension is the largest of theirs times their number."""
    if len(lengths := {part.length for part in windows}) != 1:
        raise ValueError(f"a mixture needs one or more windows of one length, not of lengths {sorted(lengths)}")
    if len(windows) == 1:
        return windows[0]
    bond, each = max(len(part.boundary) for part in windows), np.eye(len(windows))
    tensors = np.stack([pad_bonds(np.asarray(part.tensors), bond) for part in windows])
    boundaries = np.stack([np.pad(np.asarray(part.boundary), (0, bond - len(part.boundary))) for part in windows])
    size = bond * len(windows)
    tensors = np.einsum("cd,cnaib->ncaidb", each, tensors).reshape(-1, size, 2, size)
    boundary = np.einsum("cd,cab->cadb", each, boundaries).reshape(size, size) / len(windows)
    return Window(*jax.device_put((tensors, boundary)))


def bulk_window(mps: FiniteMPS, length: int, *, period: int = 1) -> Window:
    """The central window, mixed over the offsets of any order that the ends of the chain have pinned.

    A model trained on one offset would learn the sublattice and not the phase. A chain that is too short to hold every
    offset gives its centre.

    Args:
        period: The number of offsets to mix where the state itself shows no period.
    """
    centre = window(mps, length)
    offsets = _period(mps) or period
    if offsets == 1 or mps.sites - length < offsets:
        return centre
    first = (mps.sites - length - offsets + 1) // 2
    return mix_windows([window(mps, length, first + shift) for shift in range(offsets)])


def _period(mps: FiniteMPS) -> int | None:
    """The shortest shift that maps the middle half of the chain on itself much better than a shift of one site."""
    pairs = _pair_states(mps, mps.sites // 4, mps.sites - mps.sites // 4 - 1)
    shifts = range(1, min(_LONGEST_PERIOD, len(pairs) // 2) + 1)
    mismatch = np.array([np.abs(pairs[shift:] - pairs[:-shift]).max(axis=(1, 2)).mean() for shift in shifts])
    if len(shifts) < 2 or mismatch[0] < _UNIFORM or mismatch.min() > mismatch[0] / 2:
        return None
    return shifts[np.argmax(mismatch <= mismatch.min() + mismatch[0] / 10)]


def _pair_states(mps: FiniteMPS, start: int, stop: int) -> Inexact[np.ndarray, "pairs 4 4"]:
    """The density matrix of sites j and j + 1, for j from `start` to before `stop`."""
    tensors, chi = np.asarray(mps.tensors), mps.tensors.shape[-1]
    densities = np.array(right_densities(mps, start))[2 : stop - start + 2, None]
    pairs = tensors[start:stop].reshape(-1, 2 * chi, chi) @ tensors[start + 1 : stop + 1].reshape(-1, chi, 2 * chi)
    pairs = pairs.reshape(-1, chi, 4, chi)
    return (pairs @ densities @ pairs.conj().mT).sum(axis=1)
