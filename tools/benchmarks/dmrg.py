"""DMRG over 21 fields of the Ising chain on 32 sites, to 1e-8 relative, beside TeNPy and quimb."""

import jax
import numpy as np
from _harness import row, run_peer, start, timed
from _ising import exact_energy

from tndisc import tn_core

FIELDS = np.linspace(0.5, 1.5, 21).tolist()
SITES = 32


def worst_error(energies: list[float]) -> float:
    return max(abs(energy / exact_energy(h, SITES) - 1) for h, energy in zip(FIELDS, energies, strict=True))


def scan() -> list[float]:
    results = tn_core.ground_states(map(tn_core.tfim, FIELDS), SITES, jax.random.key(0), truncation=1e-9)
    return [result.energy for result in results]


if __name__ == "__main__":
    peers = start(__doc__).peers
    _, cold = timed(scan)
    energies, warm = timed(scan)
    request = {"fields": FIELDS, "sites": SITES}
    for name, peer in (
        ("TeNPy", run_peer(peers, "tenpy_chain", {"job": "dmrg", **request})),
        ("quimb", run_peer(peers, "quimb_dmrg", request)),
    ):
        row(
            f"DMRG, {len(FIELDS)} fields on {SITES} sites",
            f"{warm:.2f} s, cold {cold:.2f} s, error {worst_error(energies):.0e}",
            f"{name}: {peer['seconds']:.1f} s, error {worst_error(peer['energies']):.0e}",
            f"{peer['seconds'] / warm:.1f}×, cold {peer['seconds'] / cold:.1f}×",
        )
