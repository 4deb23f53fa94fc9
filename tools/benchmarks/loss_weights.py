"""Whether the default loss weights at χ = 4, which were fitted to the paper's task, suit other chains.

Each chain has one training point in each phase, with 1000 shots in z and in x on six sites. For each weight of the
single-run term, a cell gives `f1_vote` on a million fresh shots, and one run's accuracy on the worse ground state.
"""

import argparse

from tndisc import discriminator, shots, study
from tndisc.runtime import start_jax

CHAINS = {
    "xy": [{"h": 0.3}, {"h": 3.0}],
    "annni": [{"h": 0.15}, {"h": 2.0}],
    "cluster-ising": [{"j": 0.2, "h": 0.1}, {"j": 3.0, "h": 0.1}],
    "cong": [{"h1": 0.5, "h2": -0.1}, {"h1": 0.5, "h2": 1.6}],
    "xxz": [{"delta": -2.0}, {"delta": 0.0}],
}
WEIGHTS = 0.0, None, 1.5


def main(seed: int) -> None:
    start_jax()
    print("| chain | `--single-run 0` | default | `--single-run 1.5` | tensors' lead in F1 |\n|---|---|---|---|---|")
    for name, points in CHAINS.items():
        family = study.chain_family(name)
        states = study.ground_windows([family(**point) for point in points], 6)
        data, fresh = (
            shots.concatenate(
                [
                    study.measure(s, ["z", "x"], count, seed=[seed, count, i], label="AB"[i])
                    for i, s in enumerate(states)
                ]
            )
            for count in (1000, 250_000)
        )
        cells = []
        for weight in WEIGHTS:
            model = study.train(data, seed=seed, single_run=weight)
            scores = study.score(model, fresh)
            worse = discriminator.probabilities(model.gates, discriminator.stack_windows(states)).diagonal().min()
            cells.append(f"{scores['f1_vote']:.3f}, {worse:.3f}")
            if weight is None:
                lead = scores["f1_tensor"] - scores["f1_circuit"]
        print(f"| `{name}` | {' | '.join(cells)} | {lead:.3f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2000, help="of the shots and the training")
    main(parser.parse_known_args()[0].seed)
