"""How `train` grows with the number of shots and with the window's length. Every command starts from cold."""

import tempfile
from pathlib import Path

import jax
import numpy as np
from _commands import Usage, tndisc
from _harness import row, start, timed

from tndisc import discriminator, shots, study, tn_core

PHASES = {"points": [{"h": 0.1}, {"h": 10.0}], "labels": ["AFM", "PM"]}


def write_one_row_a_shot(count: int, path: Path) -> None:
    """With no counts, and in random order, as an experiment would log them."""
    table = study.sample("tfim", **PHASES, shots=count // 4)
    columns = zip(table.labels, table.bases[:, 0], table.bits.tolist(), strict=True)
    lines = np.array([f"{label},{'zxy'[basis]},{','.join(map(str, bits))}\n" for label, basis, bits in columns], object)
    order = np.random.default_rng(0).permutation(np.repeat(np.arange(len(lines)), table.counts))
    path.write_text("label,basis,s0,s1,s2,s3,s4,s5\n" + "".join(lines[order]))


def train(folder: Path, name: str) -> Usage:
    return tndisc(f"train {name}.csv --out {name}.npz", folder, cache=name)


def gradient_cost(window: int) -> Usage:
    """The time and working memory of one gradient of Algorithm 1's cost at χ = 4, on 1000 distinct shots."""
    rng = np.random.default_rng(0)
    states = tn_core.product_states(rng.integers(2, size=(1000, window)), rng.integers(2, size=(1000, window)))
    examples = discriminator.from_shots(states, np.arange(1000) % 2)
    isometry = np.linalg.qr(rng.normal(size=(8, 4))).Q
    R, C = np.eye(4)[0], np.eye(4, 2)
    tensors = discriminator.Tensors(R, isometry.reshape(4, 2, 4), isometry.T.reshape(4, 2, 4), C, window)
    gradient = jax.jit(jax.grad(discriminator.classification_cost)).lower(tensors, examples).compile()
    seconds = min(timed(lambda: gradient(tensors, examples))[1] for _ in range(20))
    return Usage(seconds, gradient.memory_analysis().temp_size_in_bytes / 1e6)


if __name__ == "__main__":
    start(__doc__)
    short, long = gradient_cost(16), gradient_cost(64)
    row(
        "One gradient, 64 sites",
        f"{1000 * long.seconds:.1f} ms, {long.megabytes:.0f} MB",
        f"16 sites: {1000 * short.seconds:.1f} ms, {short.megabytes:.0f} MB",
        f"{long.seconds / short.seconds:.1f}× the time, {long.megabytes / short.megabytes:.1f}× the memory",
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in 10**6, 10**7:
            write_one_row_a_shot(count, folder / f"{count}.csv")
        small, large = train(folder, str(10**6)), train(folder, str(10**7))
        row("`train`, ten million shots", str(large), f"one million: {small}", f"{large.seconds / small.seconds:.1f}×")

        usage = {}
        for window in 16, 32, 64:
            shots.write_csv(study.sample("tfim", **PHASES, window=window), folder / f"{window}.csv")
            usage[window] = train(folder, str(window))
        scores = study.load_model(folder / "64.npz").info
        row(
            "`train`, 4000 shots of 64 sites",
            f"{usage[64]}; F1 {scores['f1_tensor']:.3f} (tensors), {scores['f1_vote']:.3f} (vote)",
            f"32 sites: {usage[32]}; 16 sites: {usage[16]}",
            f"{usage[64].seconds / usage[16].seconds:.1f}× the time of 16 sites",
        )
