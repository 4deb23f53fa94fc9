"""Algorithm 1 at χ = 4 beside pymanopt with autograd: the time for one start to reach one cost.

Both sides get the same shots and the same starting tensors. pymanopt's conjugate gradient runs 300 iterations; we then
take as many evaluations as we need to end at least as low. A start where we fall into a worse minimum is counted out,
and the row says how many were.
"""

import jax
import numpy as np
from _harness import row, run_peer, start, timed

from tndisc import discriminator, study, tn_core
from tndisc.manifold import Stiefel

CHI, SHOTS, STARTS = 4, 3200, 4
STEPS = [round(10 * 1.25**n) for n in range(24)]


def ising_shots(window: int, bases: list[str]) -> tuple[np.ndarray, np.ndarray]:
    points = [{"h": 0.1}, {"h": 10.0}]
    table = study.sample(
        "tfim", points, labels=["AFM", "PM"], window=window, bases=bases, shots=SHOTS // 2 // len(bases)
    )
    rows = np.repeat(np.arange(len(table.counts)), table.counts)
    return tn_core.product_states(table.bases[rows], table.bits[rows]), (table.labels[rows] == "PM").astype(int)


def with_no_repeats(states: np.ndarray) -> np.ndarray:
    """Every site of every shot turned by a small angle of its own, so that no two share even a prefix."""
    angles = np.arctan2(states[..., 1], states[..., 0]) + np.random.default_rng(0).normal(0, 0.02, states.shape[:2])
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def random_tensors(seed: int) -> discriminator.Tensors:
    shapes = (CHI, 1), (2 * CHI, CHI), (2 * CHI, CHI), (CHI, 2)
    R, G, D, C = map(Stiefel().random, jax.random.split(jax.random.key(seed), 4), shapes)
    return discriminator.Tensors(R[:, 0], G.reshape(CHI, 2, CHI), D.T.reshape(CHI, 2, CHI), C, burn_in=6)


def compare(title: str, states: np.ndarray, labels: np.ndarray, peers: str) -> None:
    def solve(tensors: discriminator.Tensors, steps: int) -> float:
        return float(discriminator.refine_tensors(tensors, discriminator.from_shots(states, labels), steps=steps).value)

    starts = [random_tensors(seed) for seed in range(STARTS)]
    _, compiling = timed(lambda: solve(starts[0], 1))
    ours, theirs = [], []
    for tensors in starts:
        arrays = {name: getattr(tensors, name).tolist() for name in "RGDC"}
        peer = run_peer(peers, "pymanopt_tensors", {"states": states.tolist(), "labels": labels.tolist(), **arrays})
        for steps in STEPS:
            cost, seconds = timed(lambda tensors=tensors, steps=steps: solve(tensors, steps))
            if cost <= peer["cost"] + 1e-4:
                ours.append(seconds)
                theirs.append(peer["seconds"])
                break
    warm, peer_time = np.mean(ours), np.mean(theirs)
    row(
        f"Algorithm 1, χ = {CHI}, {title}",
        f"{warm:.3f} s a start, cold {warm + compiling:.1f} s; as low from {len(ours)} of {STARTS} starts",
        f"pymanopt: {peer_time:.1f} s",
        f"{peer_time / warm:.0f}×, cold {peer_time / (warm + compiling):.1f}×",
    )


if __name__ == "__main__":
    peers = start(__doc__).peers
    states, labels = ising_shots(6, ["z", "x"])
    compare(f"the paper's {SHOTS} shots", states, labels, peers)
    compare(f"{SHOTS} shots with no repeats", with_no_repeats(states), labels, peers)
