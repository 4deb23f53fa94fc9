"""Shots over two parameters whose phases are known exactly."""

import numpy as np

from tndisc import shots

from . import fermions


def cluster_ising_phase(j, g):
    """0 for the paramagnet, 1 for the ferromagnet and 2 for the cluster phase of -X - j ZZ - g ZXZ."""
    return int(np.sum(np.abs(np.roots([g, j, -1])) < 1))


def cluster_ising(points, *, count=500, seed=0):
    """`count` shots in z and in x of 16 central sites, at each (j, g)."""
    rng, tables = np.random.default_rng(seed), []
    for j, g in points:
        covariance = fermions.spin_chain(64, x=1, zz=j, zxz=g)
        for basis in "zx":
            bits = fermions.spin_shots(covariance, basis, count, rng, window=16)
            tables.append(shots.from_arrays(bits, basis, param={"j": j, "g": g}))
    return shots.concatenate(tables)


def coins(points, chance=lambda *point: 0.5, *, names="ab", count=100, seed=0):
    """Eight independent bits that are 1 with probability chance(*point)."""
    rng = np.random.default_rng(seed)
    return shots.concatenate(
        shots.from_arrays(rng.random((count, 8)) < chance(*point), "z", param=dict(zip(names, point, strict=True)))
        for point in points
    )
