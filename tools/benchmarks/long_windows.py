"""Whether training reads the whole of a long window: the test F1 of the circuit at χ = 4, on 20 sites.

First the paper's six sites of shots lie at the left, in the middle or at the right, among sites that give random
outcomes. Then all 20 sites are of the Ising chain, and have a circuit each or share one.
"""

import argparse

import numpy as np

from tndisc import shots, study
from tndisc.runtime import start_jax

SITES = 20
PHASES = {"points": [{"h": 0.1}, {"h": 10.0}], "labels": ["AFM", "PM"]}


def among_noise(ordered: shots.Shots, first_site: int, seed: int) -> shots.Shots:
    rng = np.random.default_rng(seed)
    rows = rng.permutation(np.repeat(np.arange(len(ordered.bits)), ordered.counts))
    bits = rng.integers(2, size=(len(rows), SITES))
    bits[:, first_site : first_site + ordered.sites] = ordered.bits[rows]
    return shots.from_arrays(bits, ordered.bases[rows, :1].repeat(SITES, axis=1), label=ordered.labels[rows])


def main(seed: int) -> None:
    start_jax()

    def show(title: str, data: shots.Shots, period: int | None = None) -> None:
        model = study.train(data, seed=seed, period=period)
        scores = " | ".join(f"{model.info[name]:.3f}" for name in ("f1_tensor", "f1_circuit", "f1_vote"))
        print(f"| {title} | {model.gates.two_qubit_gates} | {scores} |", flush=True)

    print("| shots | gates a run | F1, tensors | F1, circuit | `f1_vote` |\n|---|---|---|---|---|")
    ordered = study.sample("tfim", **PHASES, seed=seed)
    for first_site in 0, 7, 14:
        show(f"Order on sites {first_site} to {first_site + 5}", among_noise(ordered, first_site, seed))
    whole = study.sample("tfim", **PHASES, window=SITES, seed=seed)
    show("Order on all sites", whole)
    for period in 1, 2:
        show(f"The same, `--period {period}`", whole, period)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2000, help="of the shots and the training")
    main(parser.parse_known_args()[0].seed)
