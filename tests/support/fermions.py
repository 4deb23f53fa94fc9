"""Exact shots of open free-fermion chains of any length, which share no code with the library.

In a real Gaussian state, the sites that read 1 are a determinantal point process, and so are the domain walls.
Couplings are one number, or one for each place along the chain.
"""

import numpy as np

_BATCH = 250  # shots drawn side by side; more would fall out of the processor's cache


def spin_chain(sites, *, x=0.0, zz=0.0, yy=0.0, zxz=0.0, temperature=0.0):
    """The covariance matrix of H = -Σ (x X + zz ZZ + yy YY + zxz ZXZ), for `spin_shots`.

    Its diagonals hold ⟨YY⟩, -⟨X⟩, ⟨ZZ⟩ and ⟨ZXZ⟩. At zero temperature the state is the lowest that is even under
    a spin flip.
    """
    couplings = sum(_band(values, sites, k) for k, values in ((-1, yy), (0, -np.asarray(x)), (1, zz), (2, zxz)))
    left, energies, right = np.linalg.svd(couplings)
    if temperature:
        return left * np.tanh(energies / temperature) @ right
    left[:, -1] *= np.sign(np.linalg.det(-left @ right))
    return left @ right


def spin_shots(covariance, basis, count, rng, *, window=None):
    """Bits [count, sites] in "x", "y" or "z", of the whole chain or of its `window` central sites."""
    covariance = _central(covariance, window)
    if basis == "x":
        return _point_process((np.eye(len(covariance)) + covariance) / 2, count, rng)
    bonds = {"z": covariance[:-1, 1:], "y": covariance[1:, :-1]}[basis]
    walls = _point_process((np.eye(len(bonds)) - bonds) / 2, count, rng)
    return np.bitwise_xor.accumulate(np.column_stack([rng.integers(2, size=count, dtype=np.uint8), walls]), axis=1)


def hopping_chain(sites, *, hopping=1.0, potential=0.0, particles=None, temperature=0.0):
    """The matrix ⟨c†c⟩ of H = -Σ hopping (c†c + h.c.) + Σ potential n, for `occupation_shots`.

    It is the ground state of so many `particles`, or else the state at zero chemical potential.
    """
    hops = _band(hopping, sites, 1)
    energies, modes = np.linalg.eigh(_band(potential, sites, 0) - hops - hops.T)
    if particles is not None:
        filled = np.arange(sites) < particles
    else:
        filled = (1 - np.tanh(energies / (2 * temperature))) / 2 if temperature else energies < 0
    return modes * filled @ modes.T


def occupation_shots(correlations, count, rng, *, window=None):
    """Bits [count, sites] that are 1 on a particle, of the whole chain or of its `window` central sites."""
    return _point_process(_central(correlations, window), count, rng)


def _band(values, sites, offset):
    return np.diag(np.broadcast_to(values, sites - abs(offset)).astype(float), offset)


def _central(matrix, window):
    first = 0 if window is None else (len(matrix) - window) // 2
    return matrix[first:, first:][:window, :window]


def _point_process(kernel, count, rng):
    """Poulson's sampler: an LU factorisation, each of whose pivots is the chance of a 1 given the sites before."""
    sites, kernel = len(kernel), kernel.astype(np.float32)[..., None]
    draws = rng.random((sites, count), dtype=np.float32)
    bits = np.empty((sites, count), np.uint8)
    for first in range(0, count, _BATCH):
        batch = slice(first, first + _BATCH)
        lower, upper = np.empty((2, sites, sites, min(_BATCH, count - first)), np.float32)
        for k in range(sites):
            column = kernel[k:, k] - np.einsum("ijs,js->is", lower[k:, :k], upper[k, :k])
            upper[k + 1 :, k] = kernel[k, k + 1 :] - np.einsum("ijs,js->is", upper[k + 1 :, :k], lower[k, :k])
            bits[k, batch] = draws[k, batch] < column[0]
            lower[k + 1 :, k] = column[1:] / (column[0] - (1 - bits[k, batch]))
    return np.ascontiguousarray(bits.T)
