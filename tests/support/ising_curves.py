"""Responses like a trained classifier's, from the free-fermion solution of the infinite Ising chain (h_c = 1)."""

from functools import cache

import numpy as np

# Shares of ⟨X⟩, ⟨Z0 Z1⟩ and ⟨Z0 Z5⟩.
MIXTURES = {
    "x": (1, 0, 0),
    "zz": (0, 1, 0),
    "z0z5": (0, 0, 1),
    "dual": (0.5, 0.5, 0),
    "mixed": (0.3, 0.3, 0.4),
}


@cache
def _table():
    offsets = np.geomspace(1e-4, 1, 150)
    fields = np.r_[1 - offsets[::-1], 1, 1 + offsets, np.geomspace(2.05, 12, 40)]
    k = (np.arange(2000) + 0.5) * np.pi / 2000
    symbol = 1 - fields[:, None] * np.exp(1j * k)
    g = ((symbol / np.abs(symbol)) @ np.exp(-1j * np.outer(k, np.arange(-4, 5)))).real / len(k)
    toeplitz = g[:, 4 + np.subtract.outer(np.arange(5), np.arange(5))]
    return fields, np.array([-g[:, 5], g[:, 4], np.linalg.det(toeplitz)])


def response(h, mixture="mixed"):
    """A mixture of the three observables, each scaled to rise from 0.07 at h = 0.1 to 0.93 at h = 10."""
    fields, observables = _table()
    ends = np.array([np.interp([0.1, 10], fields, row) for row in observables])
    scaled = (observables - ends[:, :1]) / np.diff(ends)
    shares = MIXTURES[mixture] if isinstance(mixture, str) else mixture
    return 0.07 + 0.86 * np.interp(h, fields, shares @ scaled)
