"""The free-fermion shots, on which the verdicts are calibrated, against exact diagonalisation."""

import numpy as np
import pytest
from scipy.linalg import expm

from support import fermions
from support.oracles import born_probabilities, pauli_string

SITES, COUNT = 5, 20_000


def operator(terms):
    return sum(
        value * pauli_string(("I" * first + term).ljust(SITES, "I"))
        for term, values in terms.items()
        for first, value in enumerate(values)
    )


def state(hamiltonian, temperature):
    ground = np.linalg.eigh(hamiltonian)[1][:, :1]
    density = expm(-hamiltonian / temperature) if temperature else ground @ ground.conj().T
    return density / np.trace(density)


def assert_drawn_from(bits, chances):
    counts = np.bincount(bits @ 2 ** np.arange(bits.shape[1])[::-1], minlength=len(chances))
    assert np.all(np.abs(counts - COUNT * chances) < 4.5 * np.sqrt(COUNT * np.abs(chances)) + 1)


@pytest.mark.parametrize("temperature", [0, 0.8])
@pytest.mark.parametrize("basis", "xyz")
def test_spin_chains(basis, temperature):
    rng = np.random.default_rng(0)
    terms = {term: rng.normal(0.5, 0.5, SITES + 1 - len(term)) for term in ("X", "ZZ", "YY", "ZXZ")}
    even = 0 if temperature else 100 * pauli_string("X" * SITES)
    chances = born_probabilities(state(-operator(terms) - even, temperature), basis * SITES)
    covariance = fermions.spin_chain(SITES, **{t.lower(): v for t, v in terms.items()}, temperature=temperature)
    assert_drawn_from(fermions.spin_shots(covariance, basis, COUNT, rng), chances)
    central = chances.reshape(2, -1, 2).sum(axis=(0, 2))
    assert_drawn_from(fermions.spin_shots(covariance, basis, COUNT, rng, window=SITES - 2), central)


@pytest.mark.parametrize("temperature", [0, 0.8])
def test_hopping_chains(temperature):
    rng = np.random.default_rng(1)
    hopping, potential = rng.normal(1, 0.5, SITES - 1), rng.normal(size=SITES)
    hamiltonian = operator({"XX": -hopping / 2, "YY": -hopping / 2, "N": potential})
    correlations = fermions.hopping_chain(SITES, hopping=hopping, potential=potential, temperature=temperature)
    chances = born_probabilities(state(hamiltonian, temperature), "z" * SITES)
    assert_drawn_from(fermions.occupation_shots(correlations, COUNT, rng), chances)


def test_a_long_chain_keeps_its_particles_and_its_parity():
    rng = np.random.default_rng(2)
    assert set(fermions.occupation_shots(fermions.hopping_chain(64, particles=20), 300, rng).sum(axis=1)) == {20}
    assert not np.any(fermions.spin_shots(fermions.spin_chain(64, x=0.4, zz=1), "x", 300, rng).sum(axis=1) % 2)
