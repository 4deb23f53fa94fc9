"""Answers that owe nothing to tensor networks: dense matrices, exact diagonalisation and free fermions."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.integrate import quad

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "N": np.diag([0, 1]),
}


def pauli_string(letters):
    return reduce(np.kron, [PAULI[letter] for letter in letters])


def dense_hamiltonian(terms, sites):
    """Every term at every position of an open chain."""
    return sum(
        coefficient * pauli_string("I" * first + term + "I" * (sites - first - len(term)))
        for term, coefficient in terms.items()
        for first in range(sites - len(term) + 1)
    )


def dense_operator(mpo):
    """The [last, 0] entry of the product of MPO tensors [left, right, out, in]."""
    block = mpo[0][-1]
    for tensor in mpo[1:]:
        block = np.einsum("vab,vwij->waibj", block, tensor).reshape(tensor.shape[1], 2 * block.shape[1], -1)
    return block[0]


def dense_state(tensors):
    """The [0, 0] entry of the product of MPS tensors [left, physical, right]."""
    block = np.asarray(tensors[0])[0]
    for tensor in map(np.asarray, tensors[1:]):
        block = np.tensordot(block, tensor, 1).reshape(-1, tensor.shape[2])
    return block[:, 0]


def reduced_state(vector, start, length):
    block = vector.reshape(2**start, 2**length, -1)
    return np.einsum("aib,ajb->ij", block, block.conj())


def born_probabilities(density, bases):
    """The distribution of outcomes in bases such as "zxy", from the projectors (1 ± Pauli) / 2."""
    return np.array(
        [
            np.trace(density @ reduce(np.kron, projectors)).real
            for projectors in product(*([(np.eye(2) + s * PAULI[b.upper()]) / 2 for s in (1, -1)] for b in bases))
        ]
    )


def complex_normal(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def _majorana_coupling(h, sites):
    return h * np.eye(sites) + np.eye(sites, k=1)


def ising_energy(h, sites):
    """The ground energy of the open chain ±ΣZZ - hΣX."""
    return -np.linalg.svdvals(_majorana_coupling(h, sites)).sum()


def ising_x_correlations(h, sites):
    """The matrix G whose principal minors are <X_i X_j ...> in the even ground state, for h > 0."""
    u, _, vt = np.linalg.svd(_majorana_coupling(h, sites))
    u[:, -1] *= np.linalg.det(u @ vt)  # rounding leaves the sign of a zero mode open; even parity fixes it
    return u @ vt


def free_fermion_energy_density(h, j=1.0, g=0.0):
    """The energy per site of the infinite chain -hΣX - jΣZZ - gΣZXZ."""
    return -quad(lambda k: abs(h - j * np.exp(1j * k) - g * np.exp(2j * k)), 0, np.pi, epsabs=1e-12)[0] / np.pi
