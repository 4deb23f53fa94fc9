"""Warnings that the columns are not the sites in order. tools/benchmarks/site_order.py measures their rates."""

import re

import numpy as np
import pytest

from tndisc import shots as sh
from tndisc import study

SITES = 12
FOLDED = [0, 11, 1, 10, 2, 9, 3, 8, 4, 7, 5, 6]
VALUES = np.repeat(np.linspace(0.05, 0.4, 8), 400)


def chain(seed, walls=VALUES[:, None], sites=SITES):
    """A classical Ising chain, from the chance of a domain wall on each bond."""
    rng = np.random.default_rng(seed)
    return (rng.integers(0, 2, (len(VALUES), 1)) + np.cumsum(rng.random((len(VALUES), sites)) < walls, axis=1)) % 2


def array(seed, rows=4, columns=5):
    """Signs of noise that is smoothed over each 2 x 2 square."""
    noise = np.random.default_rng(seed).normal(size=(len(VALUES), rows + 1, columns + 1))
    return noise[:, 1:, 1:] + noise[:, 1:, :-1] + noise[:, :-1, 1:] + noise[:, :-1, :-1] > 0


def table(bits):
    return sh.from_arrays(bits, "z", param=VALUES)


def said(bits):
    return " ".join(sh.data_warnings(table(bits)))


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_chain_is_told_its_order(seed):
    shuffle = np.random.default_rng(seed).permutation(SITES)
    order = re.search(r"--site-order ([\d,]+);", said(chain(seed)[:, shuffle]))[1]
    assert shuffle[list(map(int, order.split(",")))].tolist() in ([*range(SITES)], [*range(SITES)][::-1])
    assert "--site-order folded" in said(chain(seed)[:, FOLDED])


@pytest.mark.parametrize("seed", range(3))
def test_chains_in_order_get_no_warning(seed):
    dimerised = chain(seed, np.where(np.arange(SITES) % 2, 0.03, 0.48))
    interleaved = np.stack([chain(seed, sites=6), chain(seed + 9, sites=6)], axis=2).reshape(-1, SITES)  # J2 alone
    misread = chain(seed, 0) ^ (np.random.default_rng(seed).random(dimerised.shape) < np.arange(SITES) * 5 % 12 / 100)
    for bits in (chain(seed), dimerised, interleaved, misread, chain(seed, 0.5)):
        assert "--s" not in said(bits)


def test_a_folded_chain_whose_strongest_pairs_are_no_neighbours():
    interleaved = np.stack([chain(0, sites=6), chain(1, sites=6)], axis=2).reshape(-1, SITES)
    assert "--site-order folded" in said(interleaved[:, FOLDED])


def test_a_flattened_array_is_told_its_shape():
    assert "--shape 4x5" in said(array(0).reshape(-1, 20))
    assert "--shape 4x5" in said(array(0).reshape(-1, 5, 4))
    assert said(array(0)) == ""


def test_an_array_listed_as_a_snake():
    snake = array(0)
    snake[:, 1::2] = snake[:, 1::2, ::-1]
    assert "--site-order snake" in said(snake)


@pytest.mark.parametrize(("pad", "advice"), [((4, 0), "Sites 0 to 3 .*--site-range 4:"), ((0, 3), "--site-range :12")])
def test_a_block_that_never_changes(pad, advice):
    assert re.search(advice, said(np.pad(chain(0), ((0, 0), pad))))


@pytest.mark.parametrize(
    ("bits", "advice"),
    [
        (chain(0)[:, FOLDED], "--site-order folded"),
        (array(0).reshape(-1, 20), "--shape 4x5"),
        (np.pad(chain(0), ((0, 0), (4, 0))), "--site-range 4:"),
    ],
)
def test_discover_says_what_inspect_does(bits, advice):
    (warning,) = [text for text in sh.summarize(table(bits))["warnings"] if advice in text]
    assert warning in study.discover(table(bits)).warnings
