"""`discover` as a whole command: on lattices beside chains with as many bits, and on ten times the snapshots."""

import tempfile
from pathlib import Path

import numpy as np
from _commands import Usage, tndisc
from _harness import row, start

VALUES, SIDE, SNAPSHOTS = 20, 32, 1000


def timed(folder: Path, name: str, count: int, shape: tuple[int, ...]) -> Usage:
    """On `count` shots a value of a staggered order of either sign, which fades halfway along the scan."""
    rng, wrong = np.random.default_rng(0), 0.02 + 0.48 / (1 + np.exp(-np.linspace(-8, 8, VALUES)))
    order = np.indices(shape).sum(axis=0).ravel() % 2 == 0
    bits = [(rng.random((count, order.size), np.float32) < p) ^ order ^ (rng.random((count, 1)) < 0.5) for p in wrong]
    np.savez(folder / name, bits=np.concatenate(bits), param=np.arange(VALUES).repeat(count))
    flags = f"--shape {shape[0]}x{shape[1]}" if len(shape) == 2 else ""
    return tndisc(f"discover {name}.npz --basis z {flags} --out {name}", folder)


if __name__ == "__main__":
    start(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        chains = timed(folder, "chains", SNAPSHOTS * SIDE, (SIDE,))
        few, many = (timed(folder, f"lattices-{n}", n, (SIDE, SIDE)) for n in (SNAPSHOTS, 10 * SNAPSHOTS))
    task = f"`discover`, {VALUES} values × {SNAPSHOTS} snapshots of {SIDE} × {SIDE}"
    row(task, str(few), f"as many bits in chains of {SIDE}: {chains}", f"{few.seconds / chains.seconds:.1f}×")
    row("Ten times the snapshots", str(many), str(few), f"{many.seconds / few.seconds:.1f}×")
