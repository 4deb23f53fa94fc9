"""Whole commands beside those of another revision, from an empty compilation cache and then with a warm one.

python tools/benchmarks/against_release.py REVISION [CASE ...] [--repeats N]

Both sides run from copies in a temporary folder, compiled to bytecode as an installation would be, on the same shots.
"""

import argparse
import compileall
import contextlib
import io
import os
import shutil
import statistics
import subprocess
import tarfile
import tempfile
from collections.abc import Sequence
from pathlib import Path

from _commands import Usage, tndisc

ROOT = Path(__file__).parents[2]
TRAIN = "train ../afm.csv ../pm.csv --out {chi}.npz --chi {chi}"
CASES = {
    **{f"chi{chi}": TRAIN.format(chi=chi) for chi in (2, 4, 8, 16)},
    "states": TRAIN.format(chi=4) + " --for states",
    "random": "train ../afm-random.csv ../pm-random.csv --out 4.npz",
    "long": "train --hamiltonian ferro-ising --state a:h=0.9 --state b:h=1.1 --window 48 --infinite-chi 4 --out 4.npz",
    "scan": "scan ../model.npz --hamiltonian tfim --param h=0.5:1.5:21 --backend exact",
    "discover": "discover --hamiltonian tfim --param h=0.5:1.5:21",
    "discover-shots": "discover ../sweep.csv --out phases",
    "reproduce": "reproduce --out reproduction",
    "study": "study ../study.toml --out study",
}
STUDY = """
[hamiltonian.tfim]
classes = { AFM = { h = 0.1 }, PM = { h = 10 } }

[grid]
chi = 4
seed = { count = 32 }
"""


def unpack(revision: str, folder: Path) -> tuple[Path, Path]:
    """A folder with the packages of the working tree, and one with those of the revision."""
    ours, theirs = folder / "ours", folder / "theirs"
    shutil.copytree(ROOT / "packages", ours / "packages")
    archive = subprocess.run(["git", "archive", revision, "packages"], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(theirs, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return ours, theirs


def cold_and_warm(line: str, side: Path) -> list[Usage]:
    """Two runs in folders of their own, of which the second finds the first's cache."""
    os.environ["PYTHONPATH"] = str(side / "packages")
    with contextlib.ExitStack() as stack:
        folders = [Path(stack.enter_context(tempfile.TemporaryDirectory(dir=side.parent))) for _ in range(2)]
        return [tndisc(line, folder, str(folders[0] / "cache")) for folder in folders]


def median(runs: Sequence[Usage]) -> Usage:
    return Usage(*map(statistics.median, zip(*runs, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("revision", help="a git revision, such as a release's tag")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; by default all")
    parser.add_argument("--repeats", type=int, default=1, help="take turns so many times, and give each side's median")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"unknown case {min(unknown)!r}: choose from {', '.join(CASES)}")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours, theirs = unpack(arguments.revision, folder)
        (folder / "study.toml").write_text(STUDY)
        os.environ["PYTHONPATH"] = str(theirs / "packages")
        for point in "--param h=0.1 --label AFM --out afm", "--param h=10 --label PM --seed 1 --out pm":
            tndisc(f"sample {point}.csv", folder)
            tndisc(f"sample --bases random --shots 2000 {point}-random.csv", folder)
        if "discover-shots" in (arguments.cases or CASES):
            tndisc("sample --hamiltonian xy --param h=0.3:1.7:15 --window 16 --out sweep.csv", folder)
        tndisc("train afm.csv pm.csv --out model.npz", folder)
        print(f"| case | cache | working tree | {arguments.revision} | time ratio |\n|---|---|---|---|---|", flush=True)
        for case in dict.fromkeys(arguments.cases or CASES):
            turns = [cold_and_warm(CASES[case], side) for _ in range(arguments.repeats) for side in (ours, theirs)]
            for place, cache in enumerate(["empty", "warm"]):
                new, old = (median([runs[place] for runs in turns[side::2]]) for side in (0, 1))
                print(f"| {case} | {cache} | {new} | {old} | {new.seconds / old.seconds:.2f}× |", flush=True)


if __name__ == "__main__":
    main()
