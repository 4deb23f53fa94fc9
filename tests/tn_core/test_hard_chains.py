"""Chains on which a single start stays in the wrong order or the wrong sector."""

import jax
import numpy as np
import pytest

from support.oracles import dense_hamiltonian
from tndisc import tn_core as tn

KEY = jax.random.key(0)


def xxz_in_field(b, delta):
    return tn.pauli_chain({"XX": 1.0, "YY": 1.0, "ZZ": delta, "Z": b})


@pytest.mark.parametrize(
    ("sites", "delta", "fields"),
    [(10, -2.0, [-0.2, -0.1, 0.05, 0.1, 0.2, 0.5]), (10, -1.05, [0.01]), (32, -2.0, [-0.2, -0.1, 0.001])],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_ferromagnet_follows_its_field_through_zero(sites, delta, fields, seed):
    results = tn.ground_states([xxz_in_field(b, delta) for b in fields], sites, jax.random.key(seed))
    for b, result in zip(fields, results, strict=True):
        assert result.converged
        assert result.energy == pytest.approx(delta * (sites - 1) - abs(b) * sites, abs=1e-5)
        assert tn.outcome_probabilities(tn.window(result.state, 4), [0] * 4)[-1 if b > 0 else 0] > 0.9999


def test_a_scan_moves_through_the_sectors_of_a_conserved_magnetisation():
    fields = [2.5, 1.9, 1.5, -1.8]
    for b, result in zip(fields, tn.ground_states([xxz_in_field(b, 0.0) for b in fields], 32, KEY), strict=True):
        modes = 4 * np.cos(np.pi * np.arange(1, 33) / 33) - 2 * b  # free fermions
        assert result.energy == pytest.approx(32 * b + modes[modes < 0].sum(), abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_random_chains_match_exact_diagonalisation(seed):
    hopping, zz, zx, field = np.random.default_rng(seed).normal(size=4)
    scan = [{"XX": hopping, "YY": hopping, "ZZ": zz, "ZX": seed % 2 * zx, "Z": b * field} for b in (-2, 0, 0.1, 3)]
    for terms, result in zip(scan, tn.ground_states(map(tn.pauli_chain, scan), 8, KEY), strict=True):
        assert result.energy == pytest.approx(np.linalg.eigvalsh(dense_hamiltonian(terms, 8))[0], rel=1e-5)


def test_a_start_in_an_excited_eigenstate_is_left():
    all_up = tn.left_canonical(np.tile([[[1.0], [0.0]]], (10, 1, 1, 1)))
    assert tn.dmrg(tn.finite_mpo(xxz_in_field(0.1, -2.0), 10), KEY, start=all_up).energy == pytest.approx(-19)


def test_an_energy_of_zero_converges():
    [result] = tn.ground_states([tn.pauli_chain({"XX": 0.0, "YY": 0.0, "ZZ": 0.0, "N": 1.0})], 10, KEY)
    assert result.converged
    assert result.energy == pytest.approx(0, abs=1e-9)


@pytest.mark.filterwarnings("ignore:overflow", "ignore:invalid")
def test_an_overflow_is_an_error_and_not_a_state():
    with pytest.raises(ValueError, match="no state of finite energy"):
        tn.ground_states([xxz_in_field(1e308, 1e308)], 10, KEY)
