"""`discover` on lattices, and on sites of more than two levels."""

import numpy as np
import pytest

from support import classical
from tndisc import phases, shots, study
from tndisc.lattice import Lattice

SHAPE = (12, 12)


def discovered(sampler, temperatures, **options):
    tables = (
        shots.from_arrays(
            sampler(SHAPE, t, 256, seed, **options).reshape(-1, *SHAPE), "z", param=t, levels=options.get("levels", 2)
        )
        for seed, t in enumerate(temperatures)
    )
    return study.discover(shots.concatenate(tables))


@pytest.mark.parametrize(("jx", "jy", "name"), [(1, 1, "ferro"), (-1, -1, "checkerboard"), (1, -1, "stripes")])
def test_the_ising_lattice_has_onsagers_transition_and_the_name_of_its_wavevector(jx, jy, name):
    found = discovered(classical.ising, np.linspace(1.6, 3.4, 10), jx=jx, jy=jy)
    [boundary] = found.transitions
    assert (boundary.verdict, boundary.value) == ("transition", pytest.approx(classical.ISING_CRITICAL, abs=0.3))
    assert [phase.label for phase in found.phases] == [f"A-{name}-z", "B-no-local-order"]


def test_a_field_leaves_no_transition():
    found = discovered(classical.ising, np.linspace(1.6, 4.3, 10), field=0.2)
    assert "transition" not in [each.verdict for each in found.transitions]


def test_three_levels_have_the_potts_transition():
    [boundary] = discovered(classical.potts, np.linspace(0.7, 1.4, 10), levels=3).transitions
    assert (boundary.verdict, boundary.value) == ("transition", pytest.approx(classical.potts_critical(3), abs=0.1))


def test_three_sublattices_are_named_and_peak_at_the_corner_of_the_zone():
    rng, params = np.random.default_rng(0), np.repeat(np.arange(8.0), 200)
    order = (np.indices(SHAPE).sum(axis=0).ravel() + rng.integers(3, size=(len(params), 1))) % 3 == 0
    bits = np.where(params[:, None] < 4, rng.random(order.shape) < 1 / 3, order ^ (rng.random(order.shape) < 0.05))
    patterns = [phases.count_shots(params, bits.astype(np.uint8), rng, lattice=Lattice(*SHAPE))]
    named = phases.name_phases(patterns, findings := phases.find_boundaries(patterns))
    assert [phase.label for phase in named] == ["A-no-local-order", "B-sqrt3xsqrt3-z"]
    values = np.array(phases.structure_factors(patterns, findings, named)[1].values)
    assert values[8, 8] == pytest.approx(values.max())  # a third of the way to 2π, in both directions


@pytest.mark.parametrize("mixed", [False, True])
def test_an_outcome_of_two_is_counted_as_itself(mixed):
    rng, params = np.random.default_rng(1), np.repeat([0.0, 1.0], 300)
    bits, bases = rng.integers(3, size=(600, 1), dtype=np.uint8), rng.integers(1 + mixed, size=(600, 1), dtype=np.uint8)
    counts = phases.count_shots(params, bits, rng, bases=bases).counts.sum(axis=0)
    expected = np.zeros_like(counts)
    np.add.at(expected, (params.astype(int), (3 * bases + bits)[:, 0]), 1)
    np.testing.assert_array_equal(counts, expected)


def test_the_table_of_patterns_stays_small_with_many_levels():
    rng = np.random.default_rng(2)
    bits = rng.integers(30, size=(4000, 64), dtype=np.uint8)
    assert phases.count_shots(np.arange(4000) % 4.0, bits, rng).counts.nbytes < 2**25
    with pytest.raises(ValueError, match="outcome 29 is beyond 4 levels"):
        phases.count_shots(np.arange(4000) % 4.0, bits, rng, levels=4)
