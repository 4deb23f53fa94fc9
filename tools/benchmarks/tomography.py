"""The CPU time of `fit_state` on 8 and on 32 sites, from 2000 shots. Compile time is left out."""

import time

import jax
import numpy as np
from _harness import row, start
from _state_tasks import CONG, ISING, Task

from tndisc import tomography

SEEDS = range(2000, 2003)


def seconds(task: Task, value: float, sites: int) -> float:
    """The mean over the seeds: the time depends on which shapes the search visits."""
    (state,), spent = task.states([value], sites), []
    for seed in SEEDS:
        table, key = task.measured(state, [seed]), jax.random.key(seed)
        tomography.fit_state(table, key)  # compiles the shapes that this seed visits
        began = time.process_time()
        tomography.fit_state(table, key)
        spent.append(time.process_time() - began)
    return float(np.mean(spent))


if __name__ == "__main__":
    start(__doc__)
    for task, value in (CONG, -0.1), (ISING, 1.0), (ISING._replace(bases=("random",)), 1.0):
        short, long = (seconds(task, value, sites) for sites in (8, 32))
        job = f"Tomography of 32 sites: {task.name} chain at {value}, in {' and '.join(task.bases)}"
        row(job, f"{long:.1f} s", f"8 sites: {short:.1f} s", f"{long / short:.1f}× the time")
