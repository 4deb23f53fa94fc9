"""TeNPy on the Ising chain: a DMRG scan, shots of a window, or VUMPS.

TeNPy's TFIChain is -J ΣXX - g ΣZ, so J = -1 gives the paper's chain with the axes renamed.
"""

import json
import logging
import os
import sys
import time
import warnings
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"  # on matrices this small, more threads only slow the peer down

import numpy as np
from tenpy.algorithms import dmrg, vumps
from tenpy.models.tf_ising import TFIChain
from tenpy.networks.mps import MPS


def scan(fields: list[float], sites: int, conserve: str | None) -> tuple[list[float], MPS]:
    """Warm-started from the paramagnet down, with no mixer and loose stops that still reach 1e-8."""
    options = {
        "trunc_params": {"chi_max": 12, "svd_min": 1e-5},
        "max_E_err": 1e-6,
        "max_S_err": 1.0,
        "min_sweeps": 0,
        "mixer": False,
        "combine": True,
    }
    energies, psi = {}, None
    for h in sorted(fields, reverse=True):
        model = TFIChain({"L": sites, "J": -1.0, "g": h, "bc_MPS": "finite", "conserve": conserve})
        psi = psi or MPS.from_lat_product_state(model.lat, [["up"]])
        energies[h], _ = dmrg.TwoSiteDMRGEngine(psi, model, dict(options)).run()
    return [energies[h] for h in fields], psi


def time_scan(fields: list[float], sites: int) -> dict[str, Any]:
    """With parity conserved, which costs no more time than the plain scan."""
    began = time.perf_counter()
    energies, _ = scan(fields, sites, "parity")
    return {"energies": energies, "seconds": time.perf_counter() - began}


def time_shots(h: float, sites: int, length: int, shots: int) -> dict[str, Any]:
    """Shots in TeNPy's own basis, which spares it any rotation."""
    _, psi = scan([h], sites, None)
    first, rng = (sites - length) // 2, np.random.default_rng(0)
    began = time.perf_counter()
    for _ in range(shots):
        psi.sample_measurements(first, first + length - 1, rng=rng, complex_amplitude=False)
    return {"seconds": time.perf_counter() - began}


def time_vumps(h: float, chi: int, target: float, seeds: int) -> dict[str, Any]:
    """The median time over random starts, each stopped at the first iteration whose energy is below the target."""
    model = TFIChain({"L": 2, "J": -1.0, "g": h, "bc_MPS": "infinite", "conserve": None})
    answers = []
    for seed in range(seeds):
        np.random.seed(seed)
        began = time.perf_counter()
        psi = MPS.from_desired_bond_dimension(model.lat.mps_sites(), chi, bc="infinite", unit_cell_width=2)
        engine = vumps.SingleSiteVUMPSEngine(psi, model, {})
        engine.pre_run_initialize()
        seconds = time.perf_counter() - began
        for _ in range(200):
            began = time.perf_counter()
            engine.run_iteration()
            seconds += time.perf_counter() - began
            # VUMPS's running estimate is not variational, so the state is measured, off the clock.
            energy = float(np.mean(engine.psi.to_MPS(check_overlap=False).expectation_value(model.H_bond)))
            if energy <= target:
                break
        answers.append({"energy": energy, "seconds": seconds})
    return sorted(answers, key=lambda answer: answer["seconds"])[seeds // 2]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    request = json.load(sys.stdin)
    job = {"dmrg": time_scan, "sampling": time_shots, "vumps": time_vumps}[request.pop("job")]
    print(json.dumps(job(**request)))
