"""The chains that ship with the library."""

import inspect
from collections.abc import Callable

from tndisc._common.tracing import is_traced

from ._chain import Chain, pauli_chain


def tfim(h: float, *, j: float = 1.0) -> Chain:
    """The paper's antiferromagnetic Ising chain, j ΣZZ - h ΣX. It orders for |h| < |j|."""
    # For h ≥ 0 no off-diagonal entry is positive, so the ground state has positive amplitudes and is even.
    even = not is_traced(h) and h >= 0
    return pauli_chain({"ZZ": j, "X": -h}, parity="X", sector=1 if even else None)


def ferro_ising(h: float, *, j: float = 1.0) -> Chain:
    """The ferromagnetic Ising chain, -j ΣZZ - h ΣX. It orders for |h| < |j|."""
    return tfim(h, j=-j)


def xxz(delta: float, *, j: float = 1.0) -> Chain:
    """j Σ(XX + YY) + delta ΣZZ: a ferromagnet for delta < -|j|, an antiferromagnet above |j|, critical between."""
    return pauli_chain({"XX": j, "YY": j, "ZZ": delta}, parity="X", cell=2)


def cluster_ising(h: float = 0.0, *, j: float = 0.0, g: float = 1.0) -> Chain:
    """-g ΣZXZ - j ΣZZ - h ΣX: a cluster (SPT) phase, an Ising ferromagnet or a paramagnet as g, j or h dominates."""
    return pauli_chain({"ZXZ": -g, "ZZ": -j, "X": -h}, parity="X")


def rydberg(delta: float, *, omega: float = 1.0, blockade: float = 1.2) -> Chain:
    """(omega/2) ΣX - delta ΣN + Σ (blockade/d)^6 N N over distances d of up to three sites.

    Bit 1 is the Rydberg state, and `blockade` is the blockade radius at omega = 1 in lattice spacings.
    """
    pairs = {"N" + "I" * (d - 1) + "N": (blockade / d) ** 6 for d in (1, 2, 3)}
    return pauli_chain({"X": omega / 2, "N": -delta, **pairs}, cell=2)


_BUILDERS: dict[str, Callable[..., Chain]] = {
    "tfim": tfim,
    "ferro-ising": ferro_ising,
    "xxz": xxz,
    "cluster-ising": cluster_ising,
    "rydberg": rydberg,
}
CHAIN_NAMES = tuple(_BUILDERS)


def named_chain(name: str, /, **params: float) -> Chain:
    """One of `CHAIN_NAMES` at these parameters, such as `named_chain("tfim", h=0.7)`."""
    if name not in _BUILDERS:
        raise ValueError(f"unknown Hamiltonian {name!r}: choose from {', '.join(CHAIN_NAMES)}")
    known = inspect.signature(_BUILDERS[name]).parameters
    if unknown := sorted(set(params) - set(known)):
        raise ValueError(f"{name} has no parameter {unknown[0]!r}: its parameters are {', '.join(known)}")
    if missing := [p.name for p in known.values() if p.default is p.empty and p.name not in params]:
        raise ValueError(f"{name} needs a value for {missing[0]}, such as {missing[0]}=1.0")
    return _BUILDERS[name](**params)
