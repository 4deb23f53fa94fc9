"""Critical points by exact diagonalisation, as a reference that shares no code with the estimators."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import eigsh

from tndisc.tn_core import Chain

_MATRICES = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Z": [[1, 0], [0, -1]], "N": [[0, 0], [0, 1]]}
_RINGS = 12, 14


@functools.cache
def _on_ring(term: str, sites: int) -> sparse.csr_array:
    letters = term.ljust(sites, "I")
    placed = (letters[shift:] + letters[:shift] for shift in range(sites))
    kron = functools.partial(sparse.kron, format="csr")
    return sum(functools.reduce(kron, [sparse.csr_array(_MATRICES[letter]) for letter in each]) for each in placed)


def _scaled_gap(chain: Chain, sites: int) -> float:
    hamiltonian = sum(c * _on_ring(term, sites) for term, c in zip(chain.terms, chain.coefficients, strict=True))
    start = np.random.default_rng(0).normal(size=2**sites)
    return sites * float(np.ptp(eigsh(hamiltonian, 2, which="SA", v0=start, tol=1e-9, return_eigenvectors=False)))


def critical_point(family: Callable[[float], Chain], low: float, high: float) -> float:
    """Where the gap times the length is the same on rings of 12 and 14 sites. For the Ising chain it gives 1.0004."""
    return optimize.brentq(lambda x: np.diff([_scaled_gap(family(x), n) for n in _RINGS])[0], low, high, xtol=1e-4)
