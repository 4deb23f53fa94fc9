"""Cong's chain on a grid of 21 × 21 points: the share that a model gets right, beside untrained circuits.

The true boundaries come from the infinite chain's energy alone. For each h1 they are the two most prominent peaks of
-d²E/dh2², on a finer grid. An untrained circuit is scored with the naming of its classes that suits it best.
"""

import argparse
import itertools

import jax
import numpy as np
from scipy.signal import find_peaks

from tndisc import discriminator, imps, study, tn_core
from tndisc.runtime import start_jax

H1, H2 = np.linspace(0, 1.6, 21), np.linspace(-1.6, 1.6, 21)
FINE_H2, WINDOW, CHI = np.linspace(-1.6, 1.2, 57), 6, 4
# In the order of rising h2. The training points are those of tools/examples/cong_diagram.py.
TRAINING = {"antiferromagnet": (0.5, -1.5), "SPT": (0.5, -0.3), "paramagnet": (0.8, 0.8)}


def transitions(h1: float) -> np.ndarray:
    """The lower and the upper transition in h2, each at the top of a parabola through its peak."""
    states = imps.ground_state_scan([tn_core.cong(h1, h2) for h2 in FINE_H2], CHI, jax.random.key(0), restarts=2)
    curvature = -np.diff([state.energy for state in states], 2)
    peaks, found = find_peaks(curvature, prominence=0)
    peaks = np.sort(peaks[np.argsort(found["prominences"])[-2:]])
    left, top, right = (curvature[peaks + shift] for shift in (-1, 0, 1))
    return FINE_H2[peaks + 1] + (FINE_H2[1] - FINE_H2[0]) * (left - right) / (2 * (left - 2 * top + right))


def true_phases() -> np.ndarray:
    """The place in `TRAINING` of each point's phase."""
    edges = np.array([transitions(h1) for h1 in H1])
    for h1 in (0, 0.5):
        lower, upper = (np.interp(h1, H1, edge) for edge in edges.T)
        print(f"Transitions at h1 = {h1}: h2 = {lower:.3f} and {upper:.3f}")
    return (edges[:, None] < H2[:, None]).sum(axis=-1)


def trained_share(seed: int, grid: study.Grid, truth: np.ndarray) -> tuple[float, int]:
    windows = study.ground_windows([tn_core.cong(*point) for point in TRAINING.values()], WINDOW)
    model = study.train_on_states(dict(zip(TRAINING, windows, strict=True)), chi=CHI, seed=seed)
    phase_of_class = np.array([list(TRAINING).index(name) for name in model.classes])
    return np.mean(phase_of_class[study.scan(model, grid).answers] == truth), model.gates.two_qubit_gates


def untrained_share(seed: int, grid: study.Grid, truth: np.ndarray) -> float:
    gates = discriminator.layered_gates(jax.random.key(seed), WINDOW, CHI, depth=4, burn_in=0, n_classes=3)
    answers = study.scan(study.Model(tuple(TRAINING), gates), grid).answers
    return max(np.mean(np.array(naming)[answers] == truth) for naming in itertools.permutations(range(3)))


if __name__ == "__main__":
    start_jax()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[2000, 2001, 2002])
    seeds = parser.parse_known_args()[0].seeds
    truth, grid = true_phases(), study.Grid("cong", {"h1": H1, "h2": H2}, input_chi=CHI).solved()
    print(
        *grid.warnings,
        f"Always answering the largest phase: {np.bincount(truth.ravel()).max() / truth.size:.1%}",
        sep="\n",
    )
    for seed in seeds:
        share, gates = trained_share(seed, grid, truth)
        print(
            f"Seed {seed}: {share:.1%} in {gates} gates; untrained {untrained_share(seed, grid, truth):.1%}", flush=True
        )
