"""The simulated scans of tools/benchmarks/families are what they claim to be."""

import importlib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from support import exact_shots


@pytest.fixture
def families(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "tools" / "benchmarks")
    monkeypatch.setattr(importlib.import_module("families._samplers"), "CACHE", tmp_path)
    return importlib.import_module("families")


@pytest.mark.parametrize("basis", "zx")
def test_a_ring_is_exact_between_the_values_at_which_it_was_solved(families, basis):
    ring = families._samplers.ring(exact_shots.SITES, {"ZZ": -1, "Z": -0.1}, {"X": -1}, (0.2, 3))
    ones = ring.draw(1.27, basis, 20_000, np.random.default_rng(0)).sum(axis=1)
    expected = np.bincount(exact_shots.BITS.sum(axis=1), exact_shots.distributions(1.27, 0.1)[basis])
    np.testing.assert_allclose(np.bincount(ones, minlength=len(expected)) / len(ones), expected, atol=0.012)


def test_a_classical_chain_has_the_correlations_of_its_transfer_matrix(families):
    chain = families._samplers.classical_chain(6, lambda k, a, b, c: k * (1 - 2 * a) * (1 - 2 * c), reach=2)
    spins = 1 - 2 * chain.draw(0.7, "z", 20_000, np.random.default_rng(0))
    np.testing.assert_allclose(
        spins[:, 0] @ spins / len(spins), np.kron(np.tanh(0.7) ** np.arange(3), [1, 0]), atol=0.03
    )


@pytest.mark.parametrize("group", ["development", "set_aside"])
def test_every_fault_changes_the_shots_and_every_seed_has_its_own(families, group):
    faults = importlib.import_module(f"families.{group}").FAULTS.values()
    family = families.Family("coins", families._samplers.independent(12, lambda p, basis: p, 3), (0.2, 0.8), bases="zx")

    def bits(fault, seed):
        return families.scan(family, fault, "uneven", seed, count=200).shots.bits.tobytes()

    assert bits(families.CLEAN, 0) == bits(families.CLEAN, 0)
    assert len({bits(fault, seed) for fault in faults for seed in (0, 4)}) == 2 * len(faults)


@pytest.mark.parametrize(("others", "each"), [(4, 1), (4, 2), (27, 1), (27, 3), (4, 9)])
def test_faults_are_dealt_equally_and_meet_every_grid(families, others, each):
    faults = [families.CLEAN, *(families.Fault(str(k)) for k in range(others))]
    hands = [families.deal(faults, each, turn, grids=2) for turn in range(2 * others**2)]
    assert all(hand[0] is families.CLEAN and len(set(hand)) == len(hand) == 1 + min(each, others) for hand in hands)
    for on_one_grid in (hands[::2], hands[1::2]):
        uses = Counter(fault for hand in on_one_grid for fault in hand[1:])
        assert uses == dict.fromkeys(faults[1:], others * min(each, others))


def test_clean_is_dealt_even_if_no_other_fault_is(families):
    assert families.deal([families.Fault("other")], 0, 5) == families.deal([families.CLEAN], 2, 5) == [families.CLEAN]
