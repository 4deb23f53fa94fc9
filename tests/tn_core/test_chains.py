import tomllib

import jax
import numpy as np
import pytest

from support.oracles import dense_hamiltonian, dense_operator, pauli_string
from tndisc import tn_core as tn


@pytest.mark.parametrize("seed", range(10))
def test_mpo_of_random_terms_is_their_sum(seed):
    rng = np.random.default_rng(seed)
    strings = ("".join(rng.choice(list("IXYZN"), rng.integers(1, 5))).strip("I") or "I" for _ in range(6))
    terms = {string: rng.normal() for string in strings}
    mpo = tn.finite_mpo(tn.pauli_chain(terms), 5)
    np.testing.assert_allclose(dense_operator(mpo), dense_hamiltonian(terms, 5), atol=1e-12)
    assert not mpo[0][np.triu_indices(mpo.shape[1], 1)].any()


@pytest.mark.parametrize(
    ("name", "params", "terms"),
    [
        ("tfim", {"h": 0.7}, {"ZZ": 1, "X": -0.7}),
        ("ferro-ising", {"h": 0.7}, {"ZZ": -1, "X": -0.7}),
        ("xxz", {"delta": 0.3}, {"XX": 1, "YY": 1, "ZZ": 0.3}),
        ("xy", {"h": 0.2}, {"ZZ": -0.75, "YY": -0.25, "X": -0.2}),
        ("annni", {"h": 0.2}, {"ZZ": -1, "ZIZ": 0.3, "X": -0.2}),
        ("cong", {"h1": 0.5, "h2": -0.2}, {"ZXZ": -1, "X": -0.5, "XX": 0.2}),
        ("tilted-ising", {"h": 0.2}, {"ZZ": -1, "Z": -0.5, "X": -0.2}),
        ("cluster-ising", {"h": 0.2, "j": 0.5}, {"ZXZ": -1, "ZZ": -0.5, "X": -0.2}),
        ("rydberg", {"delta": 2, "blockade": 2}, {"X": 0.5, "N": -2, "NN": 64, "NIN": 1, "NIIN": 64 / 729}),
    ],
)
def test_named_chains_are_the_documented_real_operators(name, params, terms):
    mpo = tn.finite_mpo(tn.named_chain(name, **params), 5)
    assert mpo.dtype == np.float64
    np.testing.assert_allclose(dense_operator(mpo), dense_hamiltonian(terms, 5), atol=1e-12)


@pytest.mark.parametrize("parity", "XYZ")
@pytest.mark.parametrize("sites", [2, 5])
def test_parity_term(parity, sites):
    terms = {"XX": 1.0, "YY": 0.3, parity: 0.2}
    mpo = tn.finite_mpo(tn.pauli_chain(terms, parity=parity), sites, parity_field=10)
    expected = dense_hamiltonian(terms, sites) - 10 * pauli_string(parity * sites)
    np.testing.assert_allclose(dense_operator(mpo), expected, atol=1e-12)


def test_a_zero_coefficient_keeps_shape_and_type():
    zero, other = (tn.bulk_mpo(tn.pauli_chain({"ZZ": 1.0, "XZY": value})) for value in (0.0, 1.0))
    assert (zero.shape, zero.dtype) == (other.shape, other.dtype)


def test_coefficients_can_be_a_batch_axis():
    mpos = jax.vmap(lambda h: tn.bulk_mpo(tn.tfim(h)))(np.array([0.5, 2.0]))
    np.testing.assert_allclose(mpos[1], tn.bulk_mpo(tn.tfim(2.0)))


def test_toml_coefficients_are_arithmetic_on_parameters():
    spec = tomllib.loads('parity = "X"\ncell = 2\nparams = {j = 3, h = 1}\nterms = {ZZ = -2, X = "-(h + 1)**2 / j"}')
    chain = tn.chain_from_spec(spec, h=2)
    assert (chain.terms, chain.parity, chain.cell) == (("ZZ", "X"), "X", 2)
    np.testing.assert_allclose(chain.coefficients, [-2, -3])


@pytest.mark.parametrize(
    ("spec", "params", "message"),
    [
        ({}, {}, r"\[terms\] table"),
        ({"terms": {}}, {}, "at least one term"),
        ({"terms": {"X": 1}, "parrity": "X"}, {}, "no key 'parrity'"),
        ({"terms": {"X": "h"}}, {}, "needs a number for h"),
        ({"terms": {"X": "h"}}, {"h": 1, "g": 1}, "no term uses the parameter 'g'"),
        ({"terms": {"X": "2 h"}}, {}, "or arithmetic"),
        ({"terms": {"X": "abs(h)"}}, {"h": 1}, "or arithmetic"),
        ({"terms": {"X": True}}, {}, "or arithmetic"),
        ({"terms": {"X": "1 / h"}}, {"h": 0}, "division by zero"),
        ({"terms": {"X": "h ** 0.5"}}, {"h": -1}, "finite real number"),
        ({"terms": {"X": float("nan")}}, {}, "finite real number"),
        ({"terms": {"xz": 1}}, {}, "letters I, X, Y, Z and N"),
        ({"terms": {"IZ": 1}}, {}, "write 'Z'"),
        ({"terms": {"Z": 1}, "parity": "X"}, {}, "does not commute"),
        ({"terms": {"Z": 1}, "sector": 1}, {}, "needs a parity"),
        ({"terms": {"Z": 1}, "cell": 0}, {}, "cell must be"),
        ({"terms": {"Z": 1}, "cell": "2"}, {}, "cell: expected 'int', got 'str'"),
        ({"terms": {"Z": 1}, "params": 3}, {}, "params: expected 'object'"),
    ],
)
def test_bad_specs_name_their_fault(spec, params, message):
    with pytest.raises(ValueError, match=message):
        tn.chain_from_spec(spec, **params)


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [("ising", {}, "choose from tfim"), ("tfim", {"g": 1}, "are h, j"), ("xxz", {}, "needs a value for delta")],
)
def test_bad_names_list_the_choices(name, params, message):
    with pytest.raises(ValueError, match=message):
        tn.named_chain(name, **params)
