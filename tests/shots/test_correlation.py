from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from support.shots import multiset, rows_of
from tndisc import shots as sh


def markov_bits(rng, rows, sites, memory):
    """Each site keeps its bit with a chance that gives it the autocorrelation memory**lag."""
    return np.cumsum(rng.random((rows, sites)) < (1 - memory) / 2, axis=0) % 2


def domains(rng, rows, sites, walls=0.1):
    """Independent shots of a chain with long domains."""
    return (rng.integers(0, 2, (rows, 1)) + np.cumsum(rng.random((rows, sites)) < walls, axis=1)) % 2


@pytest.mark.parametrize("memory", [0.3, 0.8, 0.95])
def test_the_factor_is_that_of_a_markov_chain(memory):
    rng = np.random.default_rng(0)
    table = sh.from_arrays(markov_bits(rng, 40_000, 12, memory), "z")
    exact = (1 + memory) / (1 - memory)
    assert sh.correlation_times(table) == pytest.approx(1.1 * exact, rel=0.25)  # the slowest of several estimates
    series = lfilter([1], [1, -memory], rng.normal(size=40_000))
    assert sh.correlation_times(table, series) == pytest.approx(exact, rel=0.25)
    assert (sh.correlation_times(table, rng.normal(size=40_000)) == 1).all()


def test_groups_are_measured_apart_even_when_interleaved():
    rng = np.random.default_rng(1)
    bits = np.stack([markov_bits(rng, 2000, 8, 0.9), domains(rng, 2000, 8), rng.random((2000, 8)) < 0.1], axis=1)
    bases = np.tile([[0], [1], [0]], (2000, 1))
    table = sh.from_arrays(bits.reshape(-1, 8), bases, param=np.tile([0, 0, 1], 2000))
    times = sh.correlation_times(table).reshape(-1, 3)
    assert (times[:, 0] > 10).all()
    assert (times[:, 1:] == 1).all()
    (warning,) = sh.summarize(table)["warnings"]
    assert f"2,000 shots have an effective number of about {2000 / times[0, 0]:.0f} " in warning


def test_a_weak_slow_drift_counts():
    bits = np.random.default_rng(2).random((5000, 16)) < np.linspace(0.47, 0.53, 5000)[:, None]
    assert sh.correlation_times(sh.from_arrays(bits, "z"))[0] > 10


def test_independent_shots_are_not_flagged_in_any_of_many_groups():
    rng = np.random.default_rng(3)
    parts = [domains(rng, rows, 10, walls) for rows in (40, 300) for walls in (0, 0.002, 0.1, 0.5, 0.99) * 20]
    parts += [rng.random((1000, 10)) < 0.001 for _ in range(50)]
    table = sh.concatenate(sh.from_arrays(bits, "z", param=index) for index, bits in enumerate(parts))
    assert (sh.correlation_times(table) == 1).all()
    assert sh.data_warnings(table) == []


@pytest.mark.parametrize("sites", [3, 12, 60])
def test_an_order_that_carries_no_time_is_not_correlation(sites):
    rng = np.random.default_rng(4)
    merged = sh.distinct(sh.from_arrays(domains(rng, 2000, sites), "z"))
    rows = len(merged.bits)
    orders = [np.arange(rows), rng.permutation(rows), np.argsort(-merged.counts, kind="stable")]
    orders.append(rng.permutation(rows))
    orders[-1] = orders[-1][np.argsort(-merged.counts[orders[-1]], kind="stable")]
    expanded = [replace(merged.take(np.repeat(order, merged.counts[order])), counts=None) for order in orders]
    mirrored = replace(expanded[0], bits=expanded[0].bits[:, ::-1])
    for table in (merged, replace(merged, counts=None), *expanded, mirrored, sh.spin_flip(expanded[0])):
        assert (sh.correlation_times(table) == 1).all()
        assert (sh.correlation_times(table, table.bits[:, 0]) == 1).all()


def test_a_chain_that_never_returns_is_no_histogram():
    bits = markov_bits(np.random.default_rng(5), 600, 200, 0.96)
    assert sh.correlation_times(sh.from_arrays(bits, "z"))[0] > 10


def test_values_must_be_one_finite_number_a_row():
    for values in ([1.0], [1.0, np.nan]):
        with pytest.raises(ValueError, match="2 finite numbers"):
            sh.correlation_times(sh.from_arrays([[0], [1]], "z"), values)


def test_split_holds_out_blocks_of_correlated_groups_in_order():
    rng = np.random.default_rng(6)
    chain = sh.from_arrays(np.hstack([markov_bits(rng, 6000, 30, 0.9), domains(rng, 6000, 30, 0.5)]), "z", label="a")
    table = replace(sh.concatenate([chain, sh.from_arrays(domains(rng, 500, 60), "z", label="b")]), dropped=3)
    rest, held = sh.split(table, 0.25, [1, 2])
    assert multiset(rest) + multiset(held) == multiset(table)
    assert (rest.dropped, held.dropped, held.take(held.labels == "b").total) == (3, 0, 125)
    place = {row: index for index, row in enumerate(rows_of(chain))}
    for part, size in ((rest, 4500), (held, 1500)):
        places = np.array([place[row] for row in rows_of(part.take(part.labels == "a"))])
        assert len(places) == size
        assert (np.diff(places) > 0).all()
        assert 1 <= (np.diff(places) > 1).sum() <= 1500 / (5 * 8)
        assert sh.correlation_times(part)[-1] > 5
    assert rows_of(sh.split(table, 0.25, [1, 3])[1]) != rows_of(held)
    assert [[part.total for part in sh.split(chain, f, 0)] for f in (0, 1)] == [[6000, 0], [0, 6000]]


@pytest.mark.parametrize("ordered_rows", [10**6, 10**4])
def test_a_long_file_is_merged_only_if_its_shots_are_independent(tmp_path, monkeypatch, ordered_rows):
    monkeypatch.setattr("tndisc.shots.readers._rows.MAX_ORDERED_ROWS", ordered_rows)
    rng = np.random.default_rng(7)
    bits = markov_bits(rng, 110_000, 5, 0.9).astype(np.uint8)
    np.save(tmp_path / "chain.npy", bits)
    np.save(tmp_path / "shuffled.npy", rng.permutation(bits))
    assert (sh.read(tmp_path / "chain.npy", basis="z").bits == bits).all()
    assert len(sh.read(tmp_path / "shuffled.npy", basis="z").bits) == 32


def test_correlation_that_starts_after_rows_were_merged_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr("tndisc.shots.readers._rows.MAX_ORDERED_ROWS", 100_000)
    monkeypatch.setattr("tndisc.shots.readers._arrays._CHUNK_CELLS", 5 * 110_000)
    rng = np.random.default_rng(8)
    np.save(tmp_path / "late.npy", np.vstack([domains(rng, 110_000, 5), markov_bits(rng, 5000, 5, 0.9)]))
    assert "merge = false" in sh.read(tmp_path / "late.npy", basis="z").notes[0]


def test_sorted_rows_do_not_become_a_drift_when_their_first_sites_are_cut_off(tmp_path):
    table = sh.distinct(sh.from_arrays(domains(np.random.default_rng(9), 1000, 120, 0.2), "z"))
    table = replace(table, bits=np.hstack([table.bits[:, :90], table.bits[:, :30]]))
    assert sh.correlation_times(replace(table, bits=table.bits[:, 60:], bases=table.bases[:, 60:]))[0] > 1
    sh.write_csv(table, tmp_path / "sorted.csv")
    assert sh.data_warnings(sh.read(tmp_path / "sorted.csv", sites=(60, None))) == []
