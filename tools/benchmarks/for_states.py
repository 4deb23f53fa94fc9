"""Training for states over several data seeds, scored on the true states, with its controls and its error bars.

python tools/benchmarks/for_states.py [--first SEED] [--seeds N] [--tasks 0 1 2]
"""

import argparse
import time
from dataclasses import replace

import jax
import numpy as np
from _state_tasks import CONG, ISING, SHOTS, WINDOW, Task

from tndisc import shots, study, tomography
from tndisc.discriminator import probabilities
from tndisc.runtime import start_jax
from tndisc.study._sources.fitted import observables_of
from tndisc.tomography import mean_response, measurements_of, response_error

TASKS = ISING, ISING._replace(name="Ising, misread", readout_error=(0.01, 0.08)), CONG
TEST_SETS = 10  # fresh ones for each model, on which its error bars are checked
SCANNED = np.linspace(-0.45, 0.55, 21)  # about the transition


def accuracy(task: Task, model: study.Model) -> np.ndarray:
    return np.array([probabilities(model.gates, state)[k] for k, state in enumerate(task.states())])


def report(task: Task, title: str, models: list[study.Model]) -> None:
    table = np.array([accuracy(task, model) for model in models])
    worse, mean = (" to ".join(dict.fromkeys(f"{f(x):.3f}" for f in (min, max))) for x in (table.min(1), table.mean(1)))
    gates = max(model.gates.two_qubit_gates for model in models)
    warned = sum(bool(model.record.data.warnings) for model in models)
    print(f"| {task.name} | {title} | {len(models)} | {worse} | {mean} | {gates} | {warned} |", flush=True)


def shuffled(table: shots.Shots, seed: int) -> shots.Shots:
    rows = replace(table.take(np.repeat(np.arange(len(table.bits)), table.counts)), counts=None)
    return replace(rows, labels=np.random.default_rng(seed).permutation(rows.labels))


def held_out_misses(task: Task, model: study.Model, seed: int) -> list[tuple[float, float]]:
    """The miss and the standard error of each state's score: as recorded, and from fresh test shots."""
    train, truth = study.train_test_split(task.labelled(seed), seed=seed).train, accuracy(task, model)
    observables, key, found = observables_of(model.gates, WINDOW), jax.random.key(seed), []
    for k, (state, recorded) in enumerate(zip(task.states(), model.record.tomography.states, strict=True)):
        found.append((recorded.accuracy - truth[k], recorded.accuracy_error))
        fit = tomography.fit_state(measurements_of(train.take(train.labels == str(k)), WINDOW, task.readout_error), key)
        for draw in range(TEST_SETS):
            test = task.measured(state, [seed, k, draw, 2], SHOTS // 5)
            estimator = tomography.estimator(fit, measurements_of(test, WINDOW, task.readout_error), key)
            miss = mean_response(estimator, observables)[k] - truth[k]
            found.append((miss, response_error(estimator, observables, k, test)))
    return found


def scan_misses(task: Task, model: study.Model, seed: int) -> tuple[np.ndarray, str]:
    values = task.transition + SCANNED
    states = task.states(values)
    groups = [task.measured(state, [seed, i, 3], param=values[i]) for i, state in enumerate(states)]
    began = time.process_time()
    found = study.responses_to_states([model.gates], groups, WINDOW, readout_error=task.readout_error, seed=seed)
    note = f"{time.process_time() - began:.0f} s; {len(found.warnings)} warnings"
    misses = found.means[0, :, 1] - [probabilities(model.gates, state)[1] for state in states]
    return np.column_stack([misses, found.errors[:, 1]]), note


def coverage(title: str, found: np.ndarray, note: str = "") -> str:
    misses, errors = np.asarray(found).T
    sizes = f"{misses.mean():+.4f} | {np.sqrt(np.mean(misses**2)):.4f} | {errors.mean():.4f}"
    return f"| {title} | {sizes} | {np.sum(abs(misses) <= 2 * errors)} of {len(misses)} | {note} |"


def main(first: int, count: int, tasks: list[int]) -> None:
    start_jax()
    seeds, error_rows = range(first, first + count), []
    print("| task | trained | seeds | worse state | mean | gates | with a warning |")
    for task in (TASKS[number] for number in tasks):
        options = {"target": "states", "readout_error": task.readout_error}
        models = [study.train(task.labelled(seed), seed=seed, **options) for seed in seeds]
        report(task, "for states", models)
        report(task, "for shots", [study.train(task.labelled(first), seed=first, target="shots")])
        misses = [
            pair for seed, model in zip(seeds, models, strict=True) for pair in held_out_misses(task, model, seed)
        ]
        error_rows.append(coverage(f"{task.name}, scores", misses))
        if task.readout_error is None:
            report(
                task, "on shuffled labels", [study.train(shuffled(task.labelled(first), first), seed=first, **options)]
            )
            error_rows.append(coverage(f"{task.name}, scan", *scan_misses(task, models[0], first)))
    print("\n| estimate | mean miss | rms miss | mean error bar | within two error bars | |", *error_rows, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=2000, help="the first data seed")
    parser.add_argument("--seeds", type=int, default=5, help="how many data seeds")
    parser.add_argument("--tasks", type=int, nargs="+", default=range(len(TASKS)), help="which of the three tasks")
    arguments = parser.parse_known_args()[0]
    main(arguments.first, arguments.seeds, arguments.tasks)
