"""DMRG on 200 seeded random chains of 8 to 10 sites against exact diagonalisation, alone and along a scan.

Each chain is one point of a scan of five, through the value at which one of its couplings changes sign or a
first-order line is crossed. A state is right if its energy is within 1e-5 of the sum of the couplings, per site.
"""

import argparse
from collections import Counter
from functools import cache, reduce

import jax
import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh

from tndisc import tn_core

POINTS, ACCURACY = 5, 1e-5
PAULI = {"I": [[1, 0], [0, 1]], "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
KINDS = ("any terms", "conserved magnetisation", "first-order line", "commuting terms", "parity")


def random_scan(kind: str, rng: np.random.Generator) -> list[tn_core.Chain]:
    def strings(letters: str, count: int) -> list[str]:
        return ["".join(rng.choice(list(letters), rng.integers(1, 4))).strip("I") or "Z" for _ in range(count)]

    parity, width = None, 10 ** rng.uniform(-1.5, 0.5)
    if kind == "any terms":
        terms, swept = {term: rng.normal() for term in strings("IXYZ", 4)}, str(rng.choice(list("XZ")))
    elif kind == "conserved magnetisation":
        gap = "I" * rng.integers(2)
        terms = dict.fromkeys([f"X{gap}X", f"Y{gap}Y"], rng.normal()) | {"ZZ": rng.normal(), "ZIZ": rng.normal() / 2}
        swept, width = "Z", rng.uniform(0.3, 4)
    elif kind == "first-order line":
        terms = dict.fromkeys(["XX", "YY"], rng.uniform(-1, 1)) | {"ZZ": -rng.uniform(1, 2)}
        terms, swept = terms | {"X": rng.integers(2) * rng.uniform(0, 0.5)}, "Z"
    elif kind == "commuting terms":
        terms, swept = {term: rng.normal() for term in strings("IZZ", 4)}, "Z"
    else:
        chosen = rng.choice(["ZZ", "YY", "XX", "ZXZ", "ZIZ", "YXY", "XIX"], 3, replace=False)
        terms, swept, parity = {str(term): rng.normal() for term in chosen}, "X", "X"
    values = width * (np.linspace(-1, 1, POINTS) + rng.integers(2) * rng.uniform(-0.2, 0.2)) * rng.choice([-1, 1])
    return [tn_core.pauli_chain(terms | {swept: value}, parity=parity) for value in values]


@cache
def summed(term: str, sites: int) -> sparse.csr_array:
    block = reduce(np.kron, [np.array(PAULI[letter]) for letter in term])
    places = range(sites - len(term) + 1)
    return sum(reduce(sparse.kron, [sparse.eye(2**j), block, sparse.eye(2 ** places[-1 - j])]).tocsr() for j in places)


def exact_energy(chain: tn_core.Chain, sites: int) -> float:
    matrix = sum(value * summed(term, sites) for term, value in zip(chain.terms, chain.coefficients, strict=True))
    matrix = matrix if matrix.imag.count_nonzero() else matrix.real
    return float(eigvalsh(matrix.toarray(), subset_by_index=[0, 0])[0])


def outcomes(seed: int, sites: int) -> list[tuple[str, str, str]]:
    """For each chain of one scan, alone and along it: the kind, the way it was solved, and what came of it."""
    kind, key = KINDS[seed % len(KINDS)], jax.random.key(seed)
    chains, rows = random_scan(kind, np.random.default_rng(seed)), []
    for chain, scanned in zip(chains, tn_core.ground_states(chains, sites, key), strict=True):
        exact, allowed = exact_energy(chain, sites), ACCURACY * sites * (np.abs(chain.coefficients).sum() or 1)
        for way, found in (("alone", tn_core.ground_states([chain], sites, key)[0]), ("along a scan", scanned)):
            right = abs(found.energy - exact) <= allowed
            rows.append((kind, way, "right" if right else "wrong" if found.converged else "says it failed"))
    return rows


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--chains", type=int, default=200)
    parser.add_argument("--sites", type=int, nargs="+", default=[8, 9, 10])
    options = parser.parse_known_args()[0]
    seeds = range(options.first_seed, options.first_seed + options.chains // POINTS)
    counts = Counter(row for seed in seeds for row in outcomes(seed, options.sites[seed % len(options.sites)]))
    print("| chains | solved | right | says it failed | wrong |\n|---|---|---|---|---|")
    for kind in KINDS:
        for way in ("alone", "along a scan"):
            figures = (str(counts[kind, way, outcome]) for outcome in ("right", "says it failed", "wrong"))
            print(f"| {kind} | {way} | {' | '.join(figures)} |")
