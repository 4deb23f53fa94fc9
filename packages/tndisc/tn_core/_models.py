"""The chains that ship with the library."""

import inspect
from collections.abc import Callable

from tndisc._common.tracing import is_traced

from ._chain import Chain, pauli_chain


def tfim(h: float, *, j: float = 1.0) -> Chain:
    """The paper's antiferromagnetic Ising chain, j ΣZZ - h ΣX. It orders for |h| < |j|."""
    return pauli_chain({"ZZ": j, "X": -h}, parity="X", sector=_ising_sector(h))


def _ising_sector(h: float) -> int | None:
    """For h ≥ 0 no off-diagonal entry is positive, so the ground state has positive amplitudes and is even."""
    return 1 if not is_traced(h) and h >= 0 else None


def ferro_ising(h: float, *, j: float = 1.0) -> Chain:
    """The ferromagnetic Ising chain, -j ΣZZ - h ΣX. It orders for |h| < |j|."""
    return tfim(h, j=-j)


def tilted_ising(h: float, b: float = 0.5) -> Chain:
    """-ΣZZ - b ΣZ - h ΣX. Unless b is 0 it has no transition in h, only a crossover."""
    return pauli_chain({"ZZ": -1.0, "Z": -b, "X": -h})


def xy(h: float, gamma: float = 0.5) -> Chain:
    """-(1 + gamma)/2 ΣZZ - (1 - gamma)/2 ΣYY - h ΣX. Unless gamma is 0 it orders for |h| < 1."""
    # Inside the circle h² + gamma² = 1 the ground state's parity alternates as h grows.
    even = not is_traced(h, gamma) and h >= 0 and h**2 + gamma**2 >= 1
    terms = {"ZZ": -(1 + gamma) / 2, "YY": -(1 - gamma) / 2, "X": -h}
    return pauli_chain(terms, parity="X", sector=1 if even else None)


def annni(h: float, kappa: float = 0.3) -> Chain:
    """The axial next-nearest-neighbour Ising chain, -ΣZZ + kappa ΣZIZ - h ΣX.

    In a weak field it is a ferromagnet for kappa < 0.5, and above that has the antiphase order ↑↑↓↓, with a cell of
    four sites. A traced kappa gets a cell of one site.
    """
    cell = 4 if not is_traced(kappa) and kappa > 0.5 else 1
    return pauli_chain({"ZZ": -1.0, "ZIZ": kappa, "X": -h}, parity="X", sector=_ising_sector(h), cell=cell)


def xxz(delta: float, *, j: float = 1.0) -> Chain:
    """j Σ(XX + YY) + delta ΣZZ: a ferromagnet for delta < -|j|, an antiferromagnet above |j|, critical between."""
    return pauli_chain({"XX": j, "YY": j, "ZZ": delta}, parity="X", cell=2)


def cluster_ising(h: float = 0.0, *, j: float = 0.0, g: float = 1.0) -> Chain:
    """-g ΣZXZ - j ΣZZ - h ΣX: a cluster (SPT) phase, an Ising ferromagnet or a paramagnet as g, j or h dominates."""
    return pauli_chain({"ZXZ": -g, "ZZ": -j, "X": -h}, parity="X")


def cong(h1: float = 0.0, h2: float = 0.0) -> Chain:
    """The chain of Cong, Choi and Lukin (arXiv:1810.03787), -ΣZXZ - h1 ΣX - h2 ΣXX.

    It has a cluster (SPT) phase around the origin, a paramagnet at large h1 or h2, and an antiferromagnet along x at
    large negative h2.
    """
    return pauli_chain({"ZXZ": -1.0, "X": -h1, "XX": -h2}, parity="X", cell=2)


def rydberg(delta: float, *, omega: float = 1.0, blockade: float = 1.2) -> Chain:
    """(omega/2) ΣX - delta ΣN + Σ (blockade/d)^6 N N over distances d of up to three sites.

    Bit 1 is the Rydberg state, and `blockade` is the blockade radius at omega = 1 in lattice spacings. The cell
    is the period of the densest order that the blockade allows, from 2 to 4 sites; a traced blockade gets 2.
    """
    pairs = {"N" + "I" * (d - 1) + "N": (blockade / d) ** 6 for d in (1, 2, 3)}
    cell = 2 if is_traced(blockade) else 2 + int(blockade >= 2) + int(blockade >= 3)
    return pauli_chain({"X": omega / 2, "N": -delta, **pairs}, cell=cell)


_BUILDERS: dict[str, Callable[..., Chain]] = {
    build.__name__.replace("_", "-"): build  # type: ignore[misc]
    for build in (tfim, ferro_ising, xxz, cluster_ising, rydberg, xy, annni, cong, tilted_ising)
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
