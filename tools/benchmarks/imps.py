"""The infinite Ising chain at h = 1, to 3e-5 in energy density, beside TeNPy's VUMPS.

Both sides use χ = 8, and give the median of a few seeds. VUMPS has one random start and a cell of two sites, which it
needs for an antiferromagnet. The first row times our defaults: the paper's cell of one site, with restarts. Its cold
time is that of the first call in the process, with no compilation cache. The second row is like for like.
The two sides take turns, since a shared machine changes its speed in less time than VUMPS takes.
"""

import statistics
from functools import partial

import jax
from _harness import row, run_peer, start, timed
from _ising import CRITICAL_ENERGY_DENSITY

from tndisc import imps, tn_core

CHI, ACCURACY, SEEDS, TURNS = 8, 3e-5, 5, 5
SETTINGS = {"our defaults": {}, "two-site cell, one start": {"cell": 2, "restarts": 1, "tolerance": 3e-4}}


def solve(seed: int, **options: float) -> float:
    return imps.ground_state(tn_core.tfim(1.0), CHI, jax.random.key(seed), **options).energy


if __name__ == "__main__":
    peers = start(__doc__).peers
    jax.config.update("jax_enable_compilation_cache", False)
    request = {"job": "vumps", "h": 1.0, "chi": CHI, "target": CRITICAL_ENERGY_DENSITY + ACCURACY, "seeds": SEEDS}
    cold = {setting: timed(partial(solve, 0, **options))[1] for setting, options in SETTINGS.items()}
    theirs, ours = [], {setting: [] for setting in SETTINGS}
    for _ in range(TURNS):
        theirs.append(run_peer(peers, "tenpy_chain", request))
        for setting, options in SETTINGS.items():
            ours[setting] += [timed(partial(solve, seed, **options)) for seed in range(SEEDS)]
    peer = statistics.median(turn["seconds"] for turn in theirs)
    peer_error = max(turn["energy"] for turn in theirs) - CRITICAL_ENERGY_DENSITY
    for setting, runs in ours.items():
        energies, times = zip(*runs, strict=True)
        warm = statistics.median(times)
        row(
            f"Infinite ground state, h = 1, χ = {CHI}, {setting}",
            f"{warm:.3f} s, cold {cold[setting]:.1f} s, error {max(energies) - CRITICAL_ENERGY_DENSITY:.1e}",
            f"TeNPy VUMPS: {peer:.2f} s, error {peer_error:.1e}",
            f"{peer / warm:.1f}×, cold {peer / cold[setting]:.1f}×",
        )
