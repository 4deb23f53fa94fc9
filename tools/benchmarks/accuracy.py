"""Both recipes on the paper's task over many data seeds, scored on the exact distribution.

python tools/benchmarks/accuracy.py [--first SEED]
"""

import argparse
from concurrent.futures import ThreadPoolExecutor

import numpy as np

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

    sweeps = [study.Sweep("tfim", "h", np.linspace(0.5, 1.5, n), input_chi=chi) for chi, n in ((4, 21), (8, 41))]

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

    def transitions(title: str, models: list[study.Model], sweep: study.Sweep, shots: int = 0, **options: str) -> None:
        backends = [study.open_backend("h1-2", seed=first + i) if shots else None for i in range(len(models))]
        scans = [
            study.scan_states(model, sweep, backend=backend, runs=shots or 1, **options)
            for model, backend in zip(models, backends, strict=True)
        ]
        errors = [abs(scan.transition.value - 1) for scan in scans]
        held = sum(scan.transition.low <= 1 <= scan.transition.high for scan in scans)
        print(f"| {title} | {np.median(errors):.3f} | {max(errors):.3f} | {held} of {len(scans)} |", flush=True)

    print("\n| tuned, χ = 4 | median error | worst | intervals that hold 1 |")
    models = [future.result()[0] for future in runs["tuned", 4, 1]]
    for sweep in sweeps:
        transitions(f"exact, input χ = {sweep.input_chi}, {len(sweep.values)} fields", models, sweep)
    for method in "midpoint", "crossing":
        transitions(f"the same, `{method}`", models, sweeps[1], method=method)
    for shots in 100, 2000:
        transitions(f"`h1-2`, {shots} shots at 21 fields", models, sweeps[0], shots)
    points = [{"h": 0.5}, {"h": 10.0}]
    data = [study.sample("tfim", points, labels=["AFM", "PM"], seed=first + i) for i in range(3)]
    lopsided = [study.train(shots, seed=first + i) for i, shots in enumerate(data)]
    for sweep in sweeps:
        transitions(f"trained at 0.5 and 10, input χ = {sweep.input_chi}", lopsided, sweep, method="steepest")

    states = dict(zip(["AFM", "PM"], study.ground_windows(map(tn_core.tfim, [0.1, 10.0]), 6), strict=True))
    infos = [study.train_on_states(states, seed=first + i).info for i in range(3)]
    accuracy, limit = span([info["single_shot"] for info in infos], 4), infos[0]["limits"]["helstrom"]
    print(f"\nTrained on the two ground states, χ = 4: single-run accuracy {accuracy}; limit {limit:.4f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=2005, help="the first data seed")
    main(parser.parse_known_args()[0].first)
