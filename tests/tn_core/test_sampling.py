import jax
import numpy as np
import pytest
from scipy.stats import chisquare

from support.compilations import compilations
from support.oracles import PAULI, born_probabilities, complex_normal, dense_state, reduced_state
from tndisc import tn_core as tn

KEY = jax.random.key(0)
MPS = tn.left_canonical(complex_normal(0, 8, 5, 2, 5))
VECTOR = dense_state(MPS.tensors)


def codes(bases):
    return np.array(["zxy".index(letter) for letter in bases])


def assert_drawn_from(bits, probabilities):
    counts = np.bincount(bits @ 2 ** np.arange(bits.shape[1])[::-1], minlength=len(probabilities))
    assert chisquare(counts, probabilities * len(bits)).pvalue > 1e-4


@pytest.mark.parametrize(("length", "start", "first"), [(4, None, 2), (4, 0, 0), (4, 4, 4), (1, 3, 3), (8, None, 0)])
def test_window_is_the_partial_trace(length, start, first):
    density = tn.density_matrix(tn.window(MPS, length, start))
    np.testing.assert_allclose(density, reduced_state(VECTOR, first, length), atol=1e-12)


@pytest.mark.parametrize("bases", ["y", "xyz", "zxyy", "zxxz"])
def test_outcome_probabilities_follow_the_born_rule(bases):
    expected = born_probabilities(reduced_state(VECTOR, 1, len(bases)), bases)
    np.testing.assert_allclose(tn.outcome_probabilities(tn.window(MPS, len(bases), 1), codes(bases)), expected)


@pytest.mark.parametrize("bases", ["zzzz", "yxzy"])
def test_shots_follow_the_born_rule(bases):
    bits = tn.sample(KEY, tn.window(MPS, 4), codes(bases), 100_001)
    assert (bits.shape, bits.dtype) == ((100_001, 4), np.uint8)
    assert_drawn_from(bits, born_probabilities(reduced_state(VECTOR, 2, 4), bases))


def test_each_shot_can_have_its_own_basis():
    choices = ["yyxz", "xzzy"]
    which = np.random.default_rng(0).integers(2, size=40_000)
    bits = tn.sample(KEY, tn.window(MPS, 4), np.array([codes(bases) for bases in choices])[which], len(which))
    for i, bases in enumerate(choices):
        assert_drawn_from(bits[which == i], born_probabilities(reduced_state(VECTOR, 2, 4), bases))


def test_vmap_draws_the_same_shots():
    window, keys = tn.window(MPS, 4), jax.random.split(KEY, 2)
    batch = jax.vmap(lambda key: tn.sample(key, window, codes("zxyy"), 3000))(keys)
    np.testing.assert_array_equal(batch[1], tn.sample(keys[1], window, codes("zxyy"), 3000))
    assert (batch[0] != batch[1]).any()


def test_shot_counts_and_bond_dimensions_share_one_trace():
    narrow = tn.left_canonical(complex_normal(1, 8, 2, 2, 2))
    with compilations() as compiled:
        for mps, shots in [(MPS, 1), (MPS, 5000), (narrow, 77)]:
            tn.sample(KEY, tn.window(mps, 2), codes("yx"), shots)
    assert len(compiled) == 1


def test_a_long_window_of_a_cat_state():
    tensors = np.zeros((80, 2, 2, 2))
    tensors[:, 0, 0, 0] = tensors[:, 1, 1, 1] = tensors[0, 0, 1, 1] = tensors[-1, 1, 1, 0] = 1
    window = tn.window(tn.left_canonical(tensors), 64)
    in_z, in_x = (tn.sample(KEY, window, [code] * 64, 4000) for code in (0, 1))
    assert (in_z == in_z[:, :1]).all()
    np.testing.assert_allclose([in_z.mean(), *in_x.mean(0)], 0.5, atol=0.04)


def test_product_states_are_the_eigenvectors():
    for code, letter in enumerate("ZXY"):
        states = tn.product_states([code], [[0], [1]])[:, 0]
        np.testing.assert_allclose(states.conj() @ PAULI[letter] @ states.T, np.diag([1, -1]), atol=1e-15)
        assert np.iscomplexobj(states) == (letter == "Y")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tn.window(MPS, 9), "does not fit"),
        (lambda: tn.window(MPS, 4, 5), "at or before site 4"),
        (lambda: tn.window(MPS, 4, -1), "start must be"),
        (lambda: tn.sample(KEY, tn.window(MPS, 2), [0, 0, 0], 5), "shape"),
        (lambda: tn.sample(KEY, tn.window(MPS, 2), [0, 3], 5), r"2 \(y\)"),
        (lambda: tn.sample(KEY, tn.window(MPS, 2), "zx", 5), r"2 \(y\)"),
        (lambda: tn.sample(KEY, tn.window(MPS, 2), [0, 0], 0), "shots"),
        (lambda: tn.product_states([0, 0], [0, -1]), "0 and 1"),
        (lambda: tn.product_states([0, 0], [0, 1, 1]), "do not match"),
        (lambda: tn.density_matrix(tn.Window(np.ones((30, 1, 2, 1)), np.ones((1, 1)))), "limited to 12"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
