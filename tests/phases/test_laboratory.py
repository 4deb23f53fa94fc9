"""Verdicts on shots with the faults of a laboratory, from exact free fermions and classical chains."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from support import fermions
from tndisc import phases, shots, study

FIELDS, SITES, COUNT = np.linspace(0.4, 1.6, 13).round(6), 32, 1000
DELTAS = np.linspace(-0.55, 0.55, 12)


def table(params, bits, **options):
    return shots.concatenate(shots.from_arrays(b, "z", param=p, **options) for p, b in zip(params, bits, strict=True))


def verdicts(params, bits, **options):
    return [(each.verdict, each.value) for each in study.discover(table(params, bits), **options).transitions]


def misread(bits, up, down, seed=0):
    return bits ^ (np.random.default_rng(seed).random(bits.shape) < np.where(bits, down, up))


@functools.cache
def ising():
    rng = np.random.default_rng(0)
    chains = (fermions.spin_chain(96, x=h, zz=1) for h in FIELDS)
    return np.array([fermions.spin_shots(chain, "z", COUNT, rng, window=SITES) for chain in chains], np.uint8)


@functools.cache
def thermal():
    """The classical chain, whose correlation length is -1 / ln tanh(1 / T). It has no transition."""
    rng = np.random.default_rng(1)
    walls = rng.random((len(FIELDS), COUNT, SITES)) < 1 / (1 + np.exp(2 / FIELDS))[:, None, None]
    walls[..., 0] = rng.random(walls.shape[:2]) < 0.5
    return (walls.cumsum(axis=-1) % 2).astype(np.uint8)


@functools.cache
def ssh():
    rng, signs = np.random.default_rng(6), (-1) ** np.arange(99)
    chains = (fermions.hopping_chain(100, hopping=1 + delta * signs) for delta in DELTAS)
    return np.array([fermions.occupation_shots(chain, COUNT, rng, window=24) for chain in chains], np.uint8)


PLACES = np.arange(SITES)
FAULTS = {
    "clean": lambda bits: bits,
    "stuck site": lambda bits: bits * (PLACES != 11),
    "site that dies": lambda bits: bits * ((PLACES != 20) | (FIELDS < 1.25)[:, None, None]),
    "noisy sites": lambda bits: misread(bits, *[0.3 * (PLACES % 13 == 5)] * 2),
    "random signs": lambda bits: bits ^ np.random.default_rng(2).integers(2, size=SITES, dtype=np.uint8),
    "trap": lambda bits: misread(bits, 0, 0.3 * np.linspace(-1, 1, SITES) ** 2),
    "swapped channels": lambda bits: bits[..., np.r_[:9, 16, 10:16, 9, 17:SITES]],
    "error step": lambda bits: misread(bits, *[np.where(FIELDS < 0.65, 0.02, 0.05)[:, None, None]] * 2),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_neither_hides_a_transition_nor_makes_one(fault):
    found = [value for verdict, value in verdicts(FIELDS, FAULTS[fault](ising())) if verdict == "transition"]
    assert found == [pytest.approx(1, abs=0.1)]
    assert "transition" not in dict(verdicts(FIELDS, FAULTS[fault](thermal())))


def test_declaring_the_readout_error_loses_nothing():
    bits = misread(ising(), 0.01, 0.08)
    assert verdicts(FIELDS, bits, readout_error=(0.01, 0.08)) == [("transition", pytest.approx(1, abs=0.1))]


@pytest.mark.parametrize(
    ("fault", "named"),
    [("stuck site", "site 11,"), ("site that dies", "site 20,"), ("noisy sites", "sites 5, 18, 31,")],
)
def test_faulty_sites_are_named(fault, named):
    faulty = table(FIELDS, FAULTS[fault](ising()))
    assert named in " ".join(shots.data_warnings(faulty))
    assert named in " ".join(study.discover(faulty).warnings)
    assert not shots.data_warnings(table(FIELDS, ising()))


def test_a_step_of_the_detector_is_explained_by_each_site_alone():
    rates = np.where(np.arange(12) < 7, 0.02, 0.05)[:, None, None]
    bits = np.random.default_rng(3).random((12, COUNT, 16)) < rates
    [boundary] = study.discover(table(np.arange(12.0), bits)).transitions
    assert (boundary.verdict, boundary.value) == ("change", pytest.approx(6.5, abs=0.3))
    assert "each site alone" in boundary.evidence


@pytest.mark.parametrize("seed", range(6))
def test_an_error_rate_that_scatters_from_run_to_run_makes_no_boundary(seed):
    rng = np.random.default_rng(seed)
    assert verdicts(np.arange(21.0), rng.random((21, COUNT, 48)) < rng.uniform(0.02, 0.05, (21, 1, 1))) == []


def test_no_detector_loses_the_order_of_one_basis_and_gains_that_of_another():
    rng, tables = np.random.default_rng(8), []
    for param in range(10):
        ordered, random = rng.integers(2, size=(COUNT, 1)).repeat(12, axis=1), rng.integers(2, size=(COUNT, 12))
        for basis, bits in zip("zx" if param < 5 else "xz", (ordered, random), strict=True):
            tables.append(shots.from_arrays(misread(bits, 0.03, 0.03, param), basis, param=param))
    [boundary] = study.discover(shots.concatenate(tables)).transitions
    assert (boundary.verdict, boundary.value) == ("transition", 4.5)


def test_sites_that_interact_only_at_a_distance_are_not_called_independent():
    rng, params = np.random.default_rng(9), np.linspace(-3, 3, 13)
    bits = rng.random((13, COUNT, 18)) < (0.05 + 0.45 / (1 + np.exp(-2 * params)))[:, None, None]
    bits[..., :2] = rng.random((13, COUNT, 2)) < 0.5
    for site in range(2, 18):  # a classical chain of three-spin terms, whose pairs are correlated only 3 sites apart
        bits[..., site] ^= bits[..., site - 1] ^ bits[..., site - 2]
    [boundary] = study.discover(table(params, bits)).transitions
    assert boundary.verdict == "change"
    assert "each site alone" not in boundary.evidence


def test_a_jittering_control_does_not_split_a_crossover():
    rng, params = np.random.default_rng(4), np.linspace(-3, 3, 25)
    reached = params + rng.normal(0, 0.25 / 7, len(params))
    bits = rng.random((len(params), 500, 256)) < (0.1 + 0.8 / (1 + np.exp(-1.5 * reached)))[:, None, None]
    assert verdicts(params, bits) == [("change", pytest.approx(0, abs=0.5))]


@pytest.mark.parametrize("seed", range(8))
def test_the_strings_of_independent_sites_make_no_transition(seed):
    rng, times = np.random.default_rng(seed), np.linspace(0, 6, 15) + 0.32
    assert verdicts(times, rng.random((15, COUNT, 16)) < 0.05 + 0.9 * np.sin(times)[:, None, None] ** 2) == []


def test_a_fine_grid_raises_no_peak():
    rng, params = np.random.default_rng(5), np.linspace(0.4, 0.6, 200)
    assert verdicts(params, rng.random((len(params), 100, 24)) < params[:, None, None]) == []


def test_a_fine_grid_finds_what_its_coarse_grid_does():
    rng, deltas, signs = np.random.default_rng(10), np.linspace(-0.6, 0.6, 64), (-1) ** np.arange(59)
    chains = (fermions.hopping_chain(60, hopping=1 + delta * signs) for delta in deltas)
    bits = np.array([fermions.occupation_shots(chain, COUNT, rng, window=20) for chain in chains], np.uint8)
    drift = np.linspace(0.01, 0.05, len(deltas))[:, None, None]
    assert verdicts(deltas, misread(bits, drift / 2, drift)) == [("transition", pytest.approx(0, abs=0.1))]


def test_a_fine_grid_places_a_jump_of_the_order_within_one_step():
    rng, params = np.random.default_rng(11), np.arange(100.0)
    rates = np.where(params < 42.5, 0.02, 0.5)[:, None, None, None]
    bits = (rng.random((100, 200, 8, 8)) < rates) ^ rng.integers(2, size=(100, 200, 1, 1))
    [boundary] = study.discover(table(params, bits)).transitions
    assert (boundary.low, boundary.high) == (42, 43)


def test_the_two_pairings_of_the_ssh_chain_have_one_transition_between_them():
    found = study.discover(table(DELTAS, ssh()))
    assert [(each.verdict, each.value) for each in found.transitions] == [("transition", pytest.approx(0, abs=0.1))]
    assert {phase.label[2:] for phase in found.phases} == {"dimerised-even-z", "dimerised-odd-z"}


@pytest.mark.parametrize("bad", [1, 3, 9])
def test_one_bad_run_within_a_phase_is_no_transition(bad):
    rates = np.where(np.arange(len(DELTAS)) == bad, 0.08, 0.01)[:, None, None]
    found = verdicts(DELTAS, misread(ssh(), rates, rates))
    assert [value for verdict, value in found if verdict == "transition"] == [pytest.approx(0, abs=0.1)]


def test_a_dimerised_chain_stays_in_its_phase_as_a_staggered_field_passes_zero():
    rng, fields, signs = np.random.default_rng(7), np.linspace(-2, 2, 21), (-1) ** np.arange(32)
    chains = (fermions.hopping_chain(32, hopping=1 + 0.3 * signs[:-1], potential=v * signs) for v in fields)
    bits = np.array([fermions.occupation_shots(chain, 2000, rng) for chain in chains], np.uint8)
    assert "transition" not in dict(verdicts(fields, bits))
    rates = np.where(np.arange(len(fields)) == 18, 0.1, 0.01)[:, None, None]  # one bad run is no jump
    assert "transition" not in dict(verdicts(fields, misread(bits, rates, rates)))


def test_the_correlation_length_is_that_of_the_transfer_matrix():
    [found] = study.discover(table(FIELDS, thermal())).findings.lengths
    temperatures, lengths = np.array(found.params), np.array(found.lengths)
    exact = -1 / np.log(np.tanh(1 / temperatures))
    short = exact < 10
    assert short.sum() >= 8
    np.testing.assert_allclose(lengths[short], exact[short], rtol=0.25)


def test_a_name_rests_on_long_range_order():
    def labels(bits, kept=slice(None)):
        return [phase.label for phase in study.discover(table(FIELDS[kept], bits[kept])).phases]

    assert labels(ising(), slice(3, 10)) == ["A-ferro-z", "B-no-local-order"]
    assert labels(FAULTS["random signs"](ising())) == ["A-ordered-z", "B-no-local-order"]


def test_a_parameter_keeps_its_name(tmp_path):
    assert study.discover(replace(table(FIELDS, thermal()), param_names=("T",))).param_name == "T"
    sampled = study.sample("tfim", [{"h": h} for h in (0.5, 1, 1.5, 2)], sites=6, shots=20)
    shots.write_csv(sampled, tmp_path / "shots.csv")
    assert study.discover(shots.read(tmp_path / "shots.csv")).param_name == "h"


def test_a_user_can_ask_for_more_evidence():
    assert "transition" not in dict(verdicts(FIELDS, ising(), thresholds=phases.Thresholds(exponent=0.6)))
    with pytest.raises(ValueError, match="distance must be"):
        phases.Thresholds(distance=5)
