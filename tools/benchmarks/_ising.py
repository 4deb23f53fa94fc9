"""Exact energies of the Ising chain, by which the benchmarks check that both sides reach the same accuracy."""

import numpy as np


def exact_energy(h: float, sites: int) -> float:
    """The open chain's ground energy: minus the sum of its free-fermion modes."""
    return -float(np.linalg.svd(h * np.eye(sites) + np.eye(sites, k=1), compute_uv=False).sum())


CRITICAL_ENERGY_DENSITY = -4 / np.pi
