"""The paper's scan at χ = 4 on Selene, Quantinuum's emulator of Helios, against the exact response.

python tools/benchmarks/on_selene.py [--runs 1000] [--seed 2000]

The input is entangled, and is emitted site by site with resets. Each run is compared with two responses: the
contraction with the ground states, and the simulation of the same circuits with Helios's error rates.
"""

import argparse

import numpy as np
from headline import FIELDS
from scipy import stats

from tndisc import backends, circuits, hw_quantinuum, study
from tndisc.runtime import start_jax


def main(runs: int, seed: int) -> None:
    start_jax()
    shots = study.sample("tfim", [{"h": 0.1}, {"h": 10.0}], labels=["AFM", "PM"], seed=seed)
    model, sweep = study.train(shots, recipe="paper", seed=seed), study.Sweep("tfim", "h", FIELDS).solved()
    sent, noise = study.scan_circuits(model, sweep)[0], backends.device_noise("selene-noisy")
    native = [hw_quantinuum.to_cirq(hw_quantinuum.compile_native(circuit)) for circuit in sent]
    expected = {
        "exact": np.array([point.p for point in study.scan(model, sweep).points]),
        "with noise": np.array([circuits.label_probabilities(circuit, noise=noise)[1] for circuit in native]),
    }
    print(max(study.open_backend("selene").cost(sent, runs), key=lambda cost: cost.two_qubit_gates))
    print(f"\n| backend | response | χ² of {len(FIELDS)} | p | largest deviation | crossing |\n" + "|---" * 6 + "|")
    for number, name in enumerate(("selene", "selene-noisy")):
        scan = study.scan(model, sweep, backend=study.open_backend(name, seed=seed + number), runs=runs)
        for against, p in expected.items():
            z = (np.array([point.p for point in scan.points]) - p) / np.sqrt(p * (1 - p) / runs)
            fit = f"{z @ z:.1f} | {stats.chi2.sf(z @ z, len(z)):.2g} | {np.abs(z).max():.1f}σ"
            print(f"| `{name}` | {against} | {fit} | {scan.transition.estimates.crossing.value:.3f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=2000)
    arguments = parser.parse_args()
    main(arguments.runs, arguments.seed)
