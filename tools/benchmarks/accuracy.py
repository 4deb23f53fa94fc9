"""Both recipes on the paper's task over many data seeds, scored on the exact distribution.

python tools/benchmarks/accuracy.py [--first SEED]
"""

import argparse
from concurrent.futures import ThreadPoolExecutor

from tndisc.runtime import start_jax

# For each recipe, χ and effort, the number of seeds.
SEEDS = {("paper", 2, 1): 3, ("paper", 4, 1): 3, ("paper", 8, 1): 3}
SEEDS |= {("tuned", 2, 1): 5, ("tuned", 4, 1): 5, ("tuned", 4, 4): 3, ("tuned", 8, 1): 5, ("tuned", 16, 1): 1}


def span(values: list[float], digits: int = 3) -> str:
    low, high = (f"{extreme(values):.{digits}f}" for extreme in (min, max))
    return low if low == high else f"{low} to {high}"


def main(first: int) -> None:
    start_jax()
    from tndisc import study, tn_core
    from tndisc.study.paper._task import Task

    def trained(recipe: str, chi: int, effort: float, seed: int) -> tuple[study.Model, dict]:
        task = Task.draw(seed, lambda *progress: None)
        model = study.train(task.shots, chi=chi, recipe=recipe, effort=effort, seed=seed)
        return model, task.exact_scores(model)

    print("| recipe | χ | seeds | gates a run | test F1, tensors | F1, circuit | `f1_vote` | worse state | R/G/D/C |")
    with ThreadPoolExecutor(2) as pool:
        runs = {cell: [pool.submit(trained, *cell, first + i) for i in range(n)] for cell, n in SEEDS.items()}
        for (recipe, chi, effort), futures in runs.items():
            models, scores = zip(*(future.result() for future in futures), strict=True)
            cells = [
                span([model.gates.two_qubit_gates for model in models], 0),
                span([model.info["f1_tensor"] for model in models]),
                *(span([each[name] for each in scores]) for name in ("f1_circuit", "f1_vote")),
                span([min(each["state_accuracy"]) for each in scores]),
                "/".join(str(max(model.summary()["cnots"][part] for model in models)) for part in "RGDC"),
            ]
            title = recipe if effort == 1 else f"{recipe}, effort {effort}"
            print(f"| {title} | {chi} | {len(models)} | {' | '.join(cells)} |", flush=True)

    states = dict(zip(["AFM", "PM"], study.ground_windows(map(tn_core.tfim, [0.1, 10.0]), 6), strict=True))
    infos = [study.train_on_states(states, seed=first + i).info for i in range(3)]
    accuracy, limit = span([info["single_shot"] for info in infos], 4), infos[0]["limits"]["helstrom"]
    print(f"\nTrained on the two ground states, χ = 4: single-run accuracy {accuracy}; limit {limit:.4f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=4000, help="the first data seed")
    main(parser.parse_known_args()[0].first)
