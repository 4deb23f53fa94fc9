"""Shots of a ring of 12 spins from exact diagonalisation, which shares no code with the library."""

import functools

import numpy as np
from scipy import sparse
from scipy.linalg import hadamard
from scipy.sparse.linalg import eigsh

from tndisc import shots

SITES = 12
_STATES = np.arange(2**SITES)
BITS = (_STATES[:, None] >> np.arange(SITES)[::-1] & 1).astype(np.uint8)


@functools.cache
def distributions(h, tilt=0.0):
    """In z and in x, for -ZZ - tilt Z - h X. With no tilt the state is the one that is even under a spin flip."""
    z = 1 - 2.0 * BITS
    flips = sum(sparse.csr_array((np.ones(len(z)), (_STATES, _STATES ^ 1 << site))) for site in range(SITES))
    hamiltonian = sparse.diags_array(-(z * np.roll(z, 1, axis=1) + tilt * z).sum(axis=1)) - h * flips
    state = np.abs(eigsh(hamiltonian, 1, which="SA", v0=np.ones(len(z)), tol=1e-8)[1][:, 0])
    state = state if tilt else state + state[::-1]
    in_x = hadamard(64) @ state.reshape(64, 64) @ hadamard(64)
    return {basis: amplitudes**2 / np.sum(amplitudes**2) for basis, amplitudes in (("z", state), ("x", in_x.ravel()))}


def ring_shots(fields, *, tilt=0.0, bases="zx", count=3000, seed=0):
    rng = np.random.default_rng(seed)
    return shots.concatenate(
        shots.from_arrays(BITS[rng.choice(len(BITS), count, p=distributions(h, tilt)[basis])], basis, param=h)
        for h in np.round(fields, 6).tolist()
        for basis in bases
    )


def independent(params, chance, *, count=1000, sites=SITES, seed=0):
    """Bits that are 1 with probability chance(param), which may differ from site to site."""
    rng = np.random.default_rng(seed)
    return shots.concatenate(shots.from_arrays(rng.random((count, sites)) < chance(x), "z", param=x) for x in params)
