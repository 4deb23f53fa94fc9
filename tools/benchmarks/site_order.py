"""How often `data_warnings` notices sites in a wrong order or a flattened lattice, and how often it cries wolf.

Each trial is a scan of 8 values with 500 shots each, or the middle value alone with 1000 shots. A first argument
gives the first seed.
"""

import functools
import sys
from collections import Counter
from collections.abc import Callable

import numpy as np
from families import Family, _samplers
from families._scans import Sampler

from support import classical, oracles
from tndisc import shots

TRIALS = 20
FIRST_SEED = int(sys.argv[1]) if len(sys.argv) > 1 else 1000


def spin(bit: np.ndarray) -> np.ndarray:
    return 1 - 2 * bit


def classical_annni(k: float, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return 0.8 * spin(b) * spin(c) - k * spin(a) * spin(c)


def blockade(mu: float, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return mu * c - 12 * c * (a + b)


def heisenberg(pair: str, coupling: float) -> dict[str, float]:
    return {pair.replace("S", letter): coupling for letter in "XYZ"}


def dimerised(sites: int) -> Sampler:
    return _samplers.hopping_chain(sites, lambda d: {"hopping": 1 + d * _samplers.alternating(sites - 1)})


def open_chain(sites: int, terms: Callable[[float], dict[str, float]]) -> Sampler:
    """The exact ground state in z. Its ends make a frustrated chain look most like a folded one."""

    @functools.cache
    def chances(value: float) -> np.ndarray:
        return np.linalg.eigh(oracles.dense_hamiltonian(terms(value), sites).real)[1][:, 0] ** 2

    def draw(value: float, basis: str, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.choice(2**sites, count, p=chances(value))[:, None] >> np.arange(sites) & 1

    return Sampler(draw, (1, sites))


def misread_magnet(worst: float, basis: str, count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.integers(0, 2, (count, 1)) ^ (rng.random((count, 20)) < worst * MISREAD)


def j1_j2(j2: float) -> dict[str, float]:
    return heisenberg("SS", 1) | heisenberg("SIS", j2)


DISORDER = np.random.default_rng(FIRST_SEED).uniform(0.3, 1.5, 19) * np.random.default_rng(0).choice([-1, 1], 19)
MISREAD = np.random.default_rng(FIRST_SEED).random(20)
TRAP, WAVE = 1 + np.linspace(-1, 1, 20) ** 2, np.cos(np.pi * (np.sqrt(5) - 1) * np.arange(21))
CHAINS = [
    Family("Ising, 8 sites", _samplers.spin_chain(8, lambda h: {"x": h, "zz": -1}), (0.3, 1.8)),
    Family("Ising, 12 sites", _samplers.spin_chain(12, lambda h: {"x": h, "zz": 1}), (0.3, 1.8)),
    Family("Ising, 40 sites", _samplers.spin_chain(40, lambda h: {"x": h, "zz": -1}), (0.5, 1.7)),
    Family("Ising in x", _samplers.spin_chain(16, lambda h: {"x": h, "zz": 1}), (0.5, 1.7), bases="x"),
    Family("Ising ring", _samplers.ring(12, {"ZZ": 1}, {"X": -1}, (0.4, 2), even=True), (0.4, 2)),
    Family("random couplings", _samplers.spin_chain(20, lambda h: {"x": h, "zz": DISORDER}), (0.4, 1.8)),
    Family("XX", _samplers.hopping_chain(24, lambda mu: {"potential": mu}), (0, 1.8)),
    Family("cluster in x", _samplers.spin_chain(16, lambda h: {"x": h, "zxz": 1}), (0.4, 1.8), bases="x"),
    Family("dimerised, both ways", dimerised(16), (-0.6, 0.7)),
    Family("dimerised, strongly", dimerised(20), (0.3, 0.9)),
    Family("J1-J2 ring", _samplers.ring(12, heisenberg("SS", 1), heisenberg("SIS", 1), (0, 0.45)), (0, 0.45)),
    Family("J1-J2 ring, J2 > J1", _samplers.ring(12, heisenberg("SS", 1), heisenberg("SIS", 1), (1, 3)), (1, 3)),
    Family("ANNNI ring", _samplers.ring(12, {"ZZ": -1, "X": -0.8}, {"ZIZ": 1}, (0.2, 1.2), even=True), (0.2, 1.2)),
    Family("open J1-J2", open_chain(10, j1_j2), (0.2, 1)),
    Family("open J1-J2, J2 = J1", open_chain(10, j1_j2), (0.8, 1.2)),
    Family("open J1-J2, J2 > J1", open_chain(10, j1_j2), (1, 3)),
    Family("open ANNNI", open_chain(10, lambda k: {"ZZ": -1, "X": -0.8, "ZIZ": k}), (0.4, 1.6)),
    Family("classical ANNNI", _samplers.classical_chain(24, classical_annni, reach=2), (0.3, 1.5)),
    Family("period 3 blockade", _samplers.classical_chain(18, blockade, reach=2), (0, 6)),
    Family("Ising in a trap", _samplers.spin_chain(20, lambda h: {"x": h * TRAP, "zz": -1}), (0.3, 1.5)),
    Family("quasiperiodic", _samplers.hopping_chain(21, lambda v: {"potential": v * WAVE}), (0.5, 3.5)),
    Family("three levels", _samplers.classical_chain(16, lambda k, a, b: k * (a == b), levels=3), (0.3, 2.4)),
]
ORDERLESS = [  # any order of their sites is as good as any other
    Family("independent", _samplers.independent(16, lambda p, _: p), (0.03, 0.5)),
    Family("unevenly misread", Sampler(misread_magnet, (1, 20)), (0.02, 0.2)),
]
LATTICES = [
    Family("Ising 4x4", _samplers.monte_carlo(classical.ising, (4, 4)), (1.8, 4)),
    Family("antiferromagnet 6x8", _samplers.monte_carlo(classical.ising, (6, 8), jx=-1, jy=-1), (1.8, 4)),
    Family("unequal 8x6", _samplers.monte_carlo(classical.ising, (8, 6), jy=0.5), (1.3, 3)),
    Family("Potts 6x6", _samplers.monte_carlo(classical.potts, (6, 6), levels=3), (0.8, 1.5)),
]


def draw(family: Family, values: np.ndarray, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    parts = [family.sampler.draw(value, family.bases, count, rng).reshape(count, -1) for value in values]
    return np.concatenate(parts), np.repeat(values, count)


def said(family: Family, bits: np.ndarray, params: np.ndarray) -> str:
    table = shots.from_arrays(bits, family.bases, param=params, levels=family.sampler.levels)
    return " ".join(warning for warning in shots.data_warnings(table) if "--site-" in warning or "--shape" in warning)


def chain_trial(family: Family, values: np.ndarray, count: int, rng: np.random.Generator) -> Counter:
    bits, params = draw(family, values, count, rng)
    sites = np.arange(bits.shape[1])
    orders = {"in order": sites, "shuffled": rng.permutation(sites), "folded": np.c_[sites, sites[::-1]].flat[sites]}
    return Counter(name for name, order in orders.items() if said(family, bits[:, order], params))


def lattice_trial(family: Family, values: np.ndarray, count: int, rng: np.random.Generator) -> Counter:
    bits, params = draw(family, values, count, rng)
    rows, columns = family.sampler.shape
    found = {
        "shape found": f"--shape {rows}x{columns}" in said(family, bits, params),
        "warned with its shape": bool(said(family, bits.reshape(-1, rows, columns), params)),
    }
    return Counter(name for name in found if found[name])


for families, trial in ((CHAINS, chain_trial), (ORDERLESS, chain_trial), (LATTICES, lattice_trial)):
    for kind, values, count in (("scan", np.linspace(0, 1, 8), 500), ("one value", np.array([0.5]), 1000)):
        total: Counter = Counter()
        for family in families:
            at = family.span[0] + values * (family.span[1] - family.span[0])
            seeds = range(FIRST_SEED, FIRST_SEED + TRIALS)
            found = sum((trial(family, at, count, np.random.default_rng(seed)) for seed in seeds), Counter())
            total += found
            print(f"{kind:10}{family.name:24}{dict(sorted(found.items()))}", flush=True)
        print(f"{kind:10}{f'all {TRIALS * len(families)}':24}{dict(sorted(total.items()))}\n")
