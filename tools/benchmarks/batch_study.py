"""One `tndisc study` of 32 seeds at χ = 4, against a separate `tndisc train` command for each seed.

Both train the tuned recipe at the default effort on the same shots of the Ising chain, with a warm compilation cache,
and both write their report. The study's time includes its ground states and sampling; the commands are given their
shot files. Only the first few commands are timed, and their mean is scaled up, unless you pass --all.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import _harness

from tndisc import shots, study
from tndisc.runtime import start_jax

STUDY = """
[hamiltonian.tfim]
classes = {{ AFM = {{ h = 0.1 }}, PM = {{ h = 10 }} }}

[grid]
chi = 4
seed = {{ count = {seeds} }}
"""


def command(folder: Path, line: str) -> tuple[dict, float]:
    """What a command prints, and its wall time."""
    words = [sys.executable, "-m", "tndisc", *line.split(), "--json"]
    done, seconds = _harness.timed(lambda: subprocess.run(words, cwd=folder, capture_output=True, text=True))
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", help="not used: the peer is tndisc itself")
    parser.add_argument("--seeds", type=int, default=32, help="the size of the study")
    parser.add_argument("--commands", type=int, default=4, help="how many train commands to time")
    parser.add_argument("--all", action="store_true", help="time a train command for every seed")
    arguments = parser.parse_args()
    seeds = arguments.seeds
    timed = seeds if arguments.all else min(arguments.commands, seeds)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["TNDISC_CACHE"] = str(folder / "cache")
        start_jax()
        for seed in range(timed):
            drawn = study.sample("tfim", [{"h": 0.1}, {"h": 10}], labels=["AFM", "PM"], seed=seed)
            shots.write_csv(drawn, folder / f"{seed}.csv")
        (folder / "study.toml").write_text(STUDY.format(seeds=seeds))

        # The first study fills the cache for the commands too, as they run the same programs.
        _, cold = command(folder, "study study.toml --out cold")
        results, warm = command(folder, "study study.toml --out warm")
        command(folder, "train 0.csv --chi 4 --out warm-up.npz")
        singles = [command(folder, f"train {seed}.csv --chi 4 --seed {seed} --out {seed}.npz") for seed in range(timed)]

    same = sum(model["f1_vote"] == row["f1_vote"] for (model, _), row in zip(singles, results["rows"], strict=False))
    separate = seeds * sum(seconds for _, seconds in singles) / timed
    how = "all timed" if timed == seeds else f"scaled up from {timed} timed"
    _harness.row(
        f"Study of {seeds} seeds at χ = 4",
        f"{warm:.0f} s ({cold:.0f} s cold)",
        f"{seeds} `train` commands, warm: {separate:.0f} s ({how}; {same} of {timed} with the study's score)",
        f"{separate / warm:.1f}×",
    )


if __name__ == "__main__":
    main()
