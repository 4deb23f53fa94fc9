"""Scans of one system at several sizes."""

import numpy as np

from support import fermions
from tndisc import shots

FIELDS = np.linspace(0.6, 1.4, 13)


def scan_of(draw, params, basis="z", levels=2):
    """A table of `draw(param)` at each param."""
    drawn = [draw(param) for param in params]
    each = np.repeat(params, [len(bits) for bits in drawn])
    return shots.from_arrays(np.concatenate(drawn), basis, param=each, levels=levels)


def chains(lengths, params=FIELDS, couplings=lambda h: {"x": h, "zz": 1}, *, basis="z", count=1000, seed=0):
    """Whole open chains of free fermions; by default the Ising chain."""

    def of(length):
        rng = np.random.default_rng([seed, length])
        covariances = {param: fermions.spin_chain(length, **couplings(param)) for param in params}
        return scan_of(lambda param: fermions.spin_shots(covariances[param], basis, count, rng), params, basis)

    return tuple(map(of, lengths))


def tori(sampler, sides, temperatures, *, count=500, seed=0, **options):
    """Square lattices from `classical.ising` or `classical.potts`."""

    def of(side):
        rng = np.random.default_rng([seed, side])
        levels = options.get("levels", 2)
        return scan_of(lambda t: sampler((side, side), t, count, rng, **options), temperatures, levels=levels)

    return tuple(map(of, sides))
