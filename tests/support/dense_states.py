"""Shots drawn from dense density matrices, and observables as dense matrices."""

from functools import reduce
from itertools import product

import numpy as np
import pytest

from support.oracles import PAULI, complex_normal, pauli_string
from tndisc import shots, tn_core
from tndisc.tomography import _fit

_EIGENBASES = [np.linalg.eigh(PAULI[letter])[1][:, ::-1] for letter in "ZXY"]


def short_searches():
    """A fixture's body. The tests' states need neither a larger bond, which is slow to try, nor long trials."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_fit, "_USUAL_BOND", 2)
        patch.setattr(_fit, "_TRIAL_STEPS", 25)
        yield


def pure(vector):
    return np.outer(vector, np.conj(vector)) / np.vdot(vector, vector).real


def random_mps(seed, sites):
    """A complex state of bond dimension 2 with no symmetry."""
    block = np.ones((1, 1)) * [1, 0]
    for tensor in complex_normal(seed, sites, 2, 2, 2):
        block = np.tensordot(block, tensor, 1).reshape(-1, 2)
    return pure(block[:, 0])


def cluster(sites):
    bits = np.array(list(product((0, 1), repeat=sites)))
    return pure((-1.0) ** (bits[:, 1:] * bits[:, :-1]).sum(axis=1))


def plus(sites):
    return pure(np.ones(2**sites))


def depolarised(density, chance):
    sites = len(density).bit_length() - 1
    for site in range(sites):
        errors = [pauli_string("I" * site + letter + "I" * (sites - site - 1)) for letter in "XYZ"]
        density = (1 - chance) * density + chance / 3 * sum(error @ density @ error for error in errors)
    return density


def draw(density, count, seed, bases=None, readout_error=(0, 0), **tags):
    """Shots in random bases, or in one of `bases` each."""
    rng, sites = np.random.default_rng(seed), len(density).bit_length() - 1
    settings = (
        rng.integers(3, size=(count, sites))
        if bases is None
        else np.array([shots.parse_bases(basis, sites) for basis in bases])[np.arange(count) % len(bases)]
    )
    bits = np.zeros((count, sites), int)
    for setting in np.unique(settings, axis=0):
        rows, vectors = np.all(settings == setting, axis=1), reduce(np.kron, [_EIGENBASES[code] for code in setting])
        chances = np.sum(vectors.conj() * (density @ vectors), axis=0).real.clip(0)
        outcomes = rng.choice(len(density), rows.sum(), p=chances / chances.sum())
        bits[rows] = outcomes[:, None] >> np.arange(sites)[::-1] & 1
    return shots.from_arrays(bits ^ (rng.random(bits.shape) < np.array(readout_error)[bits]), settings, **tags)


def dense_of(state, key=None):
    """The density matrix of a purified MPS."""
    return np.mean([tn_core.density_matrix(window) for window in state.windows(key)], axis=0)


def trace_distance(first, second):
    return np.abs(np.linalg.eigvalsh(first - second)).sum() / 2


def dense_observable(observables, which):
    block = np.asarray(observables.left[which])[None, None]
    for site in observables.sites:
        block = np.einsum("xya,amb,mij->xiyjb", block, site, np.array([PAULI[letter] for letter in "IXZY"]))
        block = block.reshape(2 * len(block), 2 * len(block), -1)
    return block @ observables.right
