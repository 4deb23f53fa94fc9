"""From tensors [left, spin, right] in any gauge to a `SavedMPS`."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import ArrayLike

from ._limits import check_sites
from ._state import Matrix, SavedMPS, Tensor, left_sweep

_TOLERANCE = 1e-13  # asked of a transfer map's fixed point
_WORST_RESIDUAL = 1e-9  # and accepted, since rounding can hold the solver up in a badly conditioned gauge
_KRYLOV_VECTORS, _RESTARTS = 60, 100


def check_spin(site: int, states: int) -> None:
    if states != 2:
        raise ValueError(
            f"site {site} has {states} states, and tndisc takes only sites of two, such as spins 1/2"
            + "; if it is a pair of spins, split it into two sites" * (states == 4)
        )


def checked(tensors: Sequence[ArrayLike], *, repeating: bool) -> list[Tensor]:
    """The tensors as a chain of 64-bit floats, real if they can be, and with entries of order 1."""
    check_sites(len(tensors))
    arrays = [np.asarray(tensor) for tensor in tensors]
    for site, array in enumerate(arrays):
        check_spin(site, array.shape[1])
        if array.dtype.kind not in "iufc" or not np.isfinite(array).all():
            raise ValueError(f"the tensor of site {site} holds something other than finite numbers")
        if not array.any():
            raise ValueError(f"the tensor of site {site} is zero")
        if (site or repeating) and (before := arrays[site - 1].shape[2]) != len(array):
            raise ValueError(f"site {site} has a left bond of {len(array)}, but the site before it ends in {before}")
    is_complex = any(array.imag.any() for array in arrays)
    arrays = [array.astype(complex) if is_complex else array.real.astype(float) for array in arrays]
    return [array / np.abs(array).max() for array in arrays]


def finite_state(tensors: Sequence[ArrayLike], cell: int = 1) -> SavedMPS:
    """Outer bonds larger than 1, as a segment of a longer chain has, are traced out."""
    arrays = checked(tensors, repeating=False)
    isometries, rest = left_sweep(np.eye(len(arrays[0])), arrays)
    identities = {bond: np.eye(bond) for bond in map(len, isometries)}
    left = tuple(identities[len(isometry)] for isometry in isometries)
    return SavedMPS(tuple(isometries), left, _right_factors(isometries, rest), False, cell)


def canonical_state(tensors: Sequence[ArrayLike], centres: Sequence[Matrix]) -> SavedMPS:
    """An infinite state, from its left-canonical tensors and the centre matrix to the right of each.

    They are taken at their word, as their own library takes them. That keeps the weights of a cat state's parts.
    """
    arrays = checked(tensors, repeating=True)
    for site, (array, centre) in enumerate(zip(arrays, centres, strict=True)):
        if len(centre) != array.shape[2] or not 0 < np.linalg.norm(centre) < np.inf:
            raise ValueError(f"the Schmidt values to the right of site {site} are damaged")
    right = tuple(centre if centre.imag.any() else centre.real for centre in centres)
    return SavedMPS(tuple(arrays), tuple(np.eye(len(array)) for array in arrays), right, True, len(arrays))


def infinite_state(tensors: Sequence[ArrayLike]) -> SavedMPS:
    """An infinite state from its unit cell, through the fixed points of the transfer map in both directions."""
    arrays = checked(tensors, repeating=True)
    mirrored = [array.T for array in reversed(arrays)]
    right, left = (_right_factors(each, _fixed_point(each)) for each in (arrays, mirrored))
    return SavedMPS(tuple(arrays), tuple(factor.T for factor in reversed(left)), right, True, len(arrays))


def _right_factors(tensors: Sequence[Tensor], last: Matrix) -> tuple[Matrix, ...]:
    """For each site, a matrix F such that F F† is the density matrix on the bond to its right."""
    factors = [last]
    for tensor in tensors[:0:-1]:
        factor = np.transpose(np.linalg.qr((tensor @ factors[-1]).reshape(len(tensor), -1).T, mode="r"))
        factors.append(factor / np.linalg.norm(factor))
    return tuple(reversed(factors))


def _fixed_point(tensors: Sequence[Tensor]) -> Matrix:
    """F such that F F† is the leading eigenvector of the cell's transfer map, V -> Σ_i A^i V A^i†.

    A cat state has several, and Arnoldi's method would return any combination. So it gives only the eigenvalue, and
    the identity is projected on that eigenspace by taking away its part in the range of 1 - T.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, gmres  # slow to load

    bond, dtype = len(tensors[0]), tensors[0].dtype
    if bond == 1:
        return np.ones((1, 1))
    # With the norm of an isometry, a long cell's map does not overflow.
    scaled = [tensor * np.sqrt(tensor.shape[2]) / np.linalg.norm(tensor) for tensor in tensors]

    def apply(vector: np.ndarray) -> np.ndarray:
        density = vector.reshape(bond, bond)
        for tensor in reversed(scaled):
            density = np.tensordot(tensor @ density, tensor.conj(), ((1, 2), (1, 2)))
        return density.ravel()

    shape, start = (bond**2, bond**2), np.eye(bond, dtype=dtype).ravel() / np.sqrt(bond)
    failure = ValueError("the transfer map of this infinite state has no clear fixed point; save it in canonical form")
    try:
        value = eigs(LinearOperator(shape, apply, dtype=dtype), 1, which="LR", v0=start, maxiter=_RESTARTS)[0][0].real
    except ArpackError:
        raise failure from None
    if value <= 0:
        raise failure
    change = LinearOperator(shape, lambda vector: vector - apply(vector) / value, dtype=dtype)
    decaying, _ = gmres(change, change @ start, rtol=0, atol=_TOLERANCE, restart=_KRYLOV_VECTORS, maxiter=_RESTARTS)
    fixed = start - decaying
    if not np.linalg.norm(change @ fixed) < _WORST_RESIDUAL * np.linalg.norm(fixed):
        raise failure
    weights, vectors = np.linalg.eigh(fixed.reshape(bond, bond))
    return vectors * np.sqrt(np.maximum(weights, 0))
