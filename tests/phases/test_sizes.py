"""The infinite system from several sizes, against exact critical points and against systems that have none."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from support import classical, fermions
from support.sizes import FIELDS, chains, scan_of, tori
from tndisc import shots, study
from tndisc.lattice import Lattice
from tndisc.phases import linear_sizes
from tndisc.phases._sizes.collapse import Points, collapse
from tndisc.phases._sizes.curves import measure
from tndisc.phases._sizes.order import candidate_orders
from tndisc.phases._sizes.posterior import sample_posterior

LENGTHS = (8, 16, 32)


@pytest.fixture(scope="module")
def ising():
    return chains(LENGTHS)


def transitions(tables):
    return [each for each in study.discover(tables).transitions if each.verdict == "transition"]


def hopping_chains(params, couplings, count):
    def of(length):
        rng = np.random.default_rng(length)
        states = {param: fermions.hopping_chain(length, **couplings(param, length)) for param in params}
        return scan_of(lambda param: fermions.occupation_shots(states[param], count, rng), params)

    return tuple(map(of, LENGTHS))


def dimerised_chains(field, count):
    def couplings(delta, length):
        signs = (-1.0) ** np.arange(length)
        return {"hopping": 1 + delta * signs[:-1], "potential": field * signs, "particles": length // 2}

    return hopping_chains(np.linspace(-0.6, 0.6, 13), couplings, count)


def test_the_sampler_gives_a_gaussian_posterior():
    centre, precision = np.array([2.0, -1.0]), np.array([100.0, 3.0])
    samples = sample_posterior(lambda x: -((x - centre) ** 2) @ precision / 2, 2, np.random.default_rng(0))
    deviation = (1 + precision) ** -0.5
    np.testing.assert_array_less(np.abs(samples.mean(axis=0) - centre * precision / (1 + precision)), 0.25 * deviation)
    np.testing.assert_allclose(samples.std(axis=0), deviation, rtol=0.15)


def test_the_cumulant_and_its_error_are_those_of_independent_spins():
    rng, sites = np.random.default_rng(0), 5
    table = scan_of(lambda _: rng.integers(2, size=(1000, sites)), np.arange(200.0))
    curve = measure(candidate_orders(table)[0], table, sites, np.ones(table.total), 0.0)
    exact = -stats.binom(sites, 0.5).stats("k") / 2
    assert curve.binder.values.mean() == pytest.approx(exact, abs=0.01)
    assert curve.binder.values.std() == pytest.approx(curve.binder.errors.mean(), rel=0.15)


def test_the_collapse_allows_for_a_correction_and_narrows_with_the_errors():
    def fitted(error):
        rng, sizes = np.random.default_rng(0), []
        for length in (8, 16, 32, 64):
            scaled = np.linspace(-1.5, 1.5, 9)
            values = 0.5 - 0.4 * np.tanh(scaled) + 0.5 / length + rng.normal(0, error, 9)
            sizes.append(Points(length, 3 + scaled * length ** (-1 / 0.8), values, np.full(9, error)))
        return collapse(sizes, 3.01, (2.5, 3.5), rng)

    rough, fine = fitted(0.02), fitted(0.005)
    for name, truth in ("critical", 3), ("nu", 0.8):
        wide, narrow = getattr(rough, name), getattr(fine, name)
        assert narrow.high - narrow.low < 0.75 * (wide.high - wide.low)
        assert all(abs(each.value - truth) < each.high - each.low for each in (wide, narrow))


def test_each_order_has_its_own_transition():
    tables = chains(LENGTHS, np.linspace(-1.6, 1.6, 33), lambda j: {"x": 1, "zz": j}, count=500)
    antiferro, ferro = transitions(tables)
    assert [antiferro.value, ferro.value] == pytest.approx([-1, 1], abs=0.04)
    assert [each.order_parameter for each in (antiferro, ferro)] == [f"the z spin at wavevector {q}" for q in "π0"]


def test_a_topological_transition_is_found_by_a_string():
    (found,) = transitions(dimerised_chains(0, 3000))
    assert found.extrapolated and "string" in found.order_parameter
    assert found.value == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(
    ("sampler", "levels", "critical", "nu"),
    [(classical.ising, {}, classical.ISING_CRITICAL, 1), (classical.potts, {"levels": 3}, 0.995, 5 / 6)],
)
def test_tori_give_their_temperature_and_exponent(sampler, levels, critical, nu):
    (found,) = transitions(tori(sampler, (5, 8, 14), critical * np.linspace(0.85, 1.2, 11), **levels))
    assert found.value == pytest.approx(critical, rel=0.02) and not found.first_order
    assert found.nu == pytest.approx(nu, abs=0.25)
    assert [each.size for each in found.by_size] == ["5x5", "8x8", "14x14"]


def test_many_potts_states_look_first_order():
    critical = classical.potts_critical(8)
    options = {"levels": 8, "count": 300, "thin": 8, "burn_in": 200}
    (found,) = transitions(tori(classical.potts, (6, 10, 16), critical * np.linspace(0.9, 1.1, 15), **options))
    assert found.first_order and found.nu is None and "first-order" in found.evidence
    assert found.value == pytest.approx(critical, rel=0.02)


@pytest.mark.parametrize(
    "make",
    [
        lambda: tori(classical.ising, (5, 8, 14), np.linspace(1.9, 2.9, 11), field=0.02),
        lambda: tori(classical.ising, (6, 10, 16, 22), np.linspace(2.2, 3, 9), count=1000, field=0.04),
        lambda: chains(LENGTHS, couplings=lambda h: {"x": h, "zz": 1, "temperature": 0.4}),
        lambda: dimerised_chains(0.3, 500),
    ],
    ids=["torus in a weak field", "torus whose mean has saturated", "warm chain", "dimerised chain in a field"],
)
def test_a_crossover_gives_no_transition_and_no_exponent(make):
    assert all(each.verdict == "change" and each.nu is None for each in study.discover(make()).transitions)


def test_a_transition_with_no_order_parameter_is_kept_but_not_extrapolated():
    (found,) = transitions(hopping_chains(np.linspace(1, 3, 17), lambda mu, _: {"potential": mu}, 500))
    assert not found.extrapolated and found.nu is None and found.value == pytest.approx(2, abs=0.15)


def test_sizes_may_have_grids_of_their_own():
    grids = {8: (0.3, 1.7, 9), 16: (0.62, 1.33, 12), 32: (0.75, 1.25, 9)}
    (found,) = transitions(tuple(chains([length], np.linspace(*grid))[0] for length, grid in grids.items()))
    assert found.extrapolated and found.value == pytest.approx(1, abs=0.04)


def test_steps_too_wide_for_the_peak_do_not_make_it_saturate():
    (found,) = transitions(chains((10, 24, 48), np.linspace(0.05, 1.85, 13), count=2000))
    assert found.extrapolated and found.value == pytest.approx(1, abs=0.04)


def test_a_param_may_differ_from_shot_to_shot(ising):
    rng = np.random.default_rng(0)
    (found,) = transitions(tuple(replace(t, params=t.params + rng.normal(0, 0.003, t.total)) for t in ising))
    assert found.extrapolated and found.value == pytest.approx(1, abs=0.04)


def test_uneven_readout_errors_are_no_field(ising):
    rng = np.random.default_rng(0)
    misread = [replace(t, bits=t.bits ^ (rng.random(t.bits.shape) < np.where(t.bits, 0.08, 0.01))) for t in ising]
    (found,) = transitions(tuple(misread))
    assert found.value == pytest.approx(1, abs=0.04) and found.nu == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("lengths", [(16, 32), (28, 30, 32)])
def test_two_sizes_or_close_ones_give_no_exponent(lengths):
    (found,) = study.discover(chains(lengths)).transitions
    assert (found.nu, found.nu_low, found.nu_high) == (None, None, None) and "too few" in found.evidence


def test_sizes_with_no_common_range_say_so():
    found = study.discover(chains([8], FIELDS[:6]) + chains([16], FIELDS[6:]))
    assert any("share no range" in each for each in found.warnings)
    assert not any(each.extrapolated for each in found.transitions)


def test_a_ladder_grows_by_its_length_and_a_square_by_its_side():
    assert linear_sizes([Lattice(2, 8), Lattice(2, 16)]) == [8, 16]
    assert linear_sizes([Lattice(4, 4), Lattice(8, 8)]) == [4, 8]


def table(shape=(4,), **params):
    return shots.from_arrays(np.zeros((4, *shape), int), "z", param=params)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (table(h=[0, 1, 2, 3]), "join those of a size"),
        (table((6, 6), h=[0, 1, 2, 3]), "one shape"),
        (table((8,), j=[0, 1, 2, 3]), "different parameters: h and j"),
        (table((8,), h=[0, 0, 1, 1], j=[0, 1, 0, 1]), "along one parameter"),
        (table((8,), h=[0, 0, 1, 1]), "at size 8: .* at least 4 values"),
    ],
)
def test_tables_that_are_no_sizes_of_one_scan_get_one_message(other, message):
    with pytest.raises(ValueError, match=message):
        study.discover((table(h=[0, 1, 2, 3]), other))
