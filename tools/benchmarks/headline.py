"""The paper's own measure of the transition: the 50% crossing from 100 runs a field, simulated with H1-2's noise.

python tools/benchmarks/headline.py [--seeds 10] [--first-seed 2000]

Each seed has its own training shots, training and runs. The control is each tuned circuit with random angles.
"""

import argparse
from dataclasses import replace

import numpy as np

from tndisc import study
from tndisc.runtime import start_jax

FIELDS = [0.1, 0.3, 0.5, 0.7, *np.linspace(0.8, 1.2, 9).round(2), 1.3, 1.5, 2.0, 10.0]  # those of `reproduce`


def main(seeds: range) -> None:
    start_jax()
    from tndisc.study.paper._task import DEVICE, PHASES, RUNS, untrained

    sweep, points = study.Sweep("tfim", "h", FIELDS).solved(), [{"h": h} for h in PHASES.values()]
    crossings: dict[str, list[float | None]] = {"paper": [], "tuned": [], "untrained": []}
    for seed in seeds:
        shots = study.sample("tfim", points, labels=list(PHASES), seed=seed)
        paper, tuned = (study.train(shots, recipe=recipe, seed=seed) for recipe in ("paper", "tuned"))
        control = replace(tuned, gates=untrained(tuned.gates, np.random.default_rng(seed)), rivals=())
        for number, (found, model) in enumerate(zip(crossings.values(), (paper, tuned, control), strict=True)):
            backend = study.open_backend(DEVICE, seed=3 * seed + number)
            found.append(study.scan(model, sweep, backend=backend, runs=RUNS).transition.estimates.crossing.value)

    print("| circuit at χ = 4 | seeds that cross 50% | median | lowest to highest |\n|---|---|---|---|")
    for name, found in crossings.items():
        values = [value for value in found if value is not None]
        spread = f"{np.median(values):.3f} | {min(values):.3f} to {max(values):.3f}" if values else "- | -"
        print(f"| {name} | {len(values)} of {len(found)} | {spread} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=2000)
    arguments = parser.parse_args()
    main(range(arguments.first_seed, arguments.first_seed + arguments.seeds))
