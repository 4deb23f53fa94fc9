"""quimb's DMRG over a scan of the Ising chain, warm-started from the paramagnet down."""

import json
import os
import sys
import time

os.environ["OMP_NUM_THREADS"] = "1"  # on matrices this small, more threads only slow the peer down

import quimb.tensor as qtn


def scan(fields: list[float], sites: int) -> list[float]:
    energies, state = {}, qtn.MPS_computational_state("+" * sites)
    for h in sorted(fields, reverse=True):
        # quimb's spin operators are half the Pauli matrices.
        solver = qtn.DMRG2(qtn.MPO_ham_ising(sites, j=4.0, bx=2 * h), bond_dims=12, cutoffs=1e-10, p0=state)
        solver.solve(tol=1e-4, sweep_sequence="RL")
        energies[h], state = float(solver.energy), solver.state
    return [energies[h] for h in fields]


if __name__ == "__main__":
    request = json.load(sys.stdin)
    scan([1.0], 8)  # quimb compiles its kernels on first use
    began = time.perf_counter()
    energies = scan(**request)
    print(json.dumps({"energies": energies, "seconds": time.perf_counter() - began}))
