import numpy as np
import pytest

from support.oracles import complex_normal, dense_hamiltonian, dense_state
from tndisc import tn_core as tn

TENSORS = [
    complex_normal(i, left, 2, right) for i, (left, right) in enumerate([(1, 3), (3, 5), (5, 3), (3, 2), (2, 1)])
]
VECTOR = dense_state(TENSORS) / np.linalg.norm(dense_state(TENSORS))


def test_left_canonical_keeps_the_state_and_its_phase():
    mps = tn.left_canonical(TENSORS)
    np.testing.assert_allclose(dense_state(mps.tensors), VECTOR, atol=1e-12)
    assert mps.bond_dimensions == (1, 2, 4, 3, 2, 1)
    for tensor, used in zip(mps.tensors, mps.bond_dimensions[1:], strict=True):
        np.testing.assert_allclose(tn.transfer_left(tensor, np.eye(4)), np.diag(np.arange(4) < used), atol=1e-12)


def test_schmidt_values_match_a_dense_svd():
    for cut, values in enumerate(np.asarray(tn.schmidt_values(tn.left_canonical(TENSORS))), start=1):
        expected = np.linalg.svdvals(VECTOR.reshape(2**cut, -1))
        np.testing.assert_allclose(values, np.pad(expected, (0, 4 - len(expected))), atol=1e-12)


def test_expectation_matches_the_dense_operator():
    terms = {"XY": 0.7, "ZIY": -0.4, "N": 1.1}
    value = tn.expectation(tn.left_canonical(TENSORS), tn.finite_mpo(tn.pauli_chain(terms), 5))
    assert value == pytest.approx((VECTOR.conj() @ dense_hamiltonian(terms, 5) @ VECTOR).real)


def test_transfer_maps_agree_with_their_definitions():
    a, left, right, op = TENSORS[1], complex_normal(7, 3, 3), complex_normal(8, 5, 5), complex_normal(9, 2, 2)
    moved = sum(op[i, j] * a[:, i].conj().T @ left @ a[:, j] for i in (0, 1) for j in (0, 1))
    np.testing.assert_allclose(tn.transfer_left(a, left, op), moved)
    np.testing.assert_allclose(left.T.ravel() @ tn.transfer_matrix(a, op), moved.T.ravel())
    np.testing.assert_allclose(tn.transfer_right(a, right), sum(a[:, i] @ right @ a[:, i].conj().T for i in (0, 1)))


@pytest.mark.parametrize(("tensors", "message"), [(TENSORS[::2], "matching bonds"), (np.zeros((3, 2, 2, 2)), "zero")])
def test_bad_tensors(tensors, message):
    with pytest.raises(ValueError, match=message):
        tn.left_canonical(tensors)
