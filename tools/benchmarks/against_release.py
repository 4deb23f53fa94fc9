"""Whole commands beside those of another revision, each from an empty compilation cache.

python tools/benchmarks/against_release.py REVISION [CASE ...] [--repeats N]

Both sides run from copies in a temporary folder, compiled to bytecode as an installation would be, on the same shots.
"""

import argparse
import compileall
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
# For each case: our command, and the other revision's.
CASES = {
    "chi2": [TRAIN.format(chi=2)] * 2,
    "chi4": [TRAIN.format(chi=4)] * 2,
    "chi8": [TRAIN.format(chi=8)] * 2,
    "chi16": [TRAIN.format(chi=16), TRAIN.format(chi=8)],
    "reproduce": ["reproduce --out reproduction"] * 2,
    "study": ["study ../study.toml --out study"] * 2,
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


def from_cold(line: str, side: Path) -> Usage:
    os.environ["PYTHONPATH"] = str(side / "packages")
    with tempfile.TemporaryDirectory(dir=side.parent) as folder:
        return tndisc(line, Path(folder))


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
        from_cold("sample --param h=0.1 --label AFM --out ../afm.csv", theirs)
        from_cold("sample --param h=10 --label PM --seed 1 --out ../pm.csv", theirs)
        print(f"| case | working tree | {arguments.revision} | speed ratio |\n|---|---|---|---|", flush=True)
        for case in dict.fromkeys(arguments.cases or CASES):
            our_line, their_line = CASES[case]
            turns = [(from_cold(our_line, ours), from_cold(their_line, theirs)) for _ in range(arguments.repeats)]
            new, old = map(median, zip(*turns, strict=True))
            aside = "" if our_line == their_line else " at χ = 8"
            print(f"| {case} | {new} | {old}{aside} | {old.seconds / new.seconds:.2f}× |", flush=True)


if __name__ == "__main__":
    main()
