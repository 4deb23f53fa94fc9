"""Spin chains as translation-invariant sums of Pauli terms."""

import math
from collections.abc import Mapping
from numbers import Real

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact

from tndisc._common.checks import require_count
from tndisc._common.tracing import is_traced

OPERATORS = {
    "I": np.eye(2),
    "X": np.array([[0.0, 1.0], [1.0, 0.0]]),
    "Y": np.array([[0.0, -1.0j], [1.0j, 0.0]]),
    "Z": np.diag([1.0, -1.0]),
    "N": np.diag([0.0, 1.0]),
}


class Chain(eqx.Module):
    """A translation-invariant Hamiltonian: every term, times its coefficient, at every position where it fits.

    Build one with `pauli_chain`. Only the coefficients are data, so the chains of a scan share every array shape.
    """

    coefficients: Float[np.ndarray | Array, " terms"]
    terms: tuple[str, ...] = eqx.field(static=True)
    parity: str | None = eqx.field(static=True)
    sector: int | None = eqx.field(static=True)
    cell: int = eqx.field(static=True)

    @property
    def reach(self) -> int:
        """The number of sites that the longest term spans."""
        return max(map(len, self.terms))

    @property
    def formula(self) -> str:
        """The terms as text, such as `1 ZZ - 0.7 X`."""
        pairs = zip(np.asarray(self.coefficients).tolist(), self.terms, strict=True)
        return " + ".join(f"{value + 0:g} {term}" for value, term in pairs).replace("+ -", "- ")

    @property
    def flip(self) -> Inexact[np.ndarray, "2 2"] | None:
        """The one-site matrix whose product over the chain is the parity operator, if there is one."""
        return None if self.parity is None else OPERATORS[self.parity].copy()


def pauli_chain(
    terms: Mapping[str, float], *, parity: str | None = None, sector: int | None = None, cell: int = 1
) -> Chain:
    """The chain with these terms, such as `{"ZZ": 1.0, "X": -h}`.

    Args:
        terms: A real coefficient for each string of I, X, Y, Z and N = (1 - Z)/2, read from left to right.
        parity: X, Y or Z, if the product of that Pauli over all sites is a symmetry that the ground state should keep.
        sector: The parity of the ground state, +1 or -1, if it is known. Otherwise DMRG solves both sectors.
        cell: The number of sites in the unit cell of the chain's infinite MPS.
    """
    if not terms:
        raise ValueError("a chain needs at least one term, such as {'ZZ': 1.0}")
    if parity not in (None, "X", "Y", "Z"):
        raise ValueError(f"parity must be 'X', 'Y' or 'Z', not {parity!r}")
    if sector not in (None, 1, -1) or (sector is not None and parity is None):
        raise ValueError(f"sector must be +1 or -1 and needs a parity; got sector={sector!r}, parity={parity!r}")
    require_count("cell", cell, 1)
    for term, coefficient in terms.items():
        _check_term(term, coefficient, parity)
    values = list(terms.values())
    coefficients = jnp.asarray(values) if is_traced(values) else np.asarray(values, dtype=float)
    return Chain(coefficients, tuple(terms), parity, sector, cell)


def _check_term(term: str, coefficient: float, parity: str | None) -> None:
    if not isinstance(term, str) or not term or set(term) - set(OPERATORS):
        raise ValueError(f"the term {term!r} must be a string of the letters I, X, Y, Z and N, such as 'ZXZ'")
    if len(term) > 1 and "I" in (term[0], term[-1]):
        raise ValueError(f"the term {term!r} starts or ends with I: write {term.strip('I') or 'I'!r}")
    if is_traced(coefficient):
        return
    value = np.asarray(coefficient).item() if np.ndim(coefficient) == 0 else None
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"the coefficient of {term} must be a finite real number, not {coefficient!r}")
    if parity is not None and value != 0:
        anticommuting = sum(letter in "XYZ" and letter != parity for letter in term)
        if anticommuting % 2 or ("N" in term and parity != "Z"):
            raise ValueError(f"the term {term} does not commute with the parity {parity}: drop one of the two")
