"""How often `discover` is right on the simulated scans of `families`. It prints docs/validation.md's tables.

    python tools/benchmarks/calibration.py development --seeds 100 104 --grids regular uneven --each 3

With a transition, right is exactly one `transition`, within 1.5 steps. With none, it is no `transition`; and no
boundary at all, if neither the family nor the fault has a peak.
"""

import argparse
import importlib
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from tndisc.runtime import start_jax

start_jax()

import families  # noqa: E402

from tndisc import phases, study  # noqa: E402

STEPS = 1.5


class Trial(NamedTuple):
    family: families.Family
    fault: families.Fault
    step: float
    boundaries: Sequence[phases.Boundary]

    @property
    def transitions(self) -> list[float]:
        return [each.value for each in self.boundaries if each.verdict == "transition"]

    @property
    def is_flat(self) -> bool:
        return not (self.family.peak or self.fault.abrupt)

    @property
    def is_right(self) -> bool:
        if self.family.critical is None:
            return not (self.boundaries if self.is_flat else self.transitions)
        return len(self.transitions) == 1 and abs(self.transitions[0] - self.family.critical) <= STEPS * self.step


def trials(arguments: argparse.Namespace) -> Iterator[Trial]:
    """The seeds and the families take the grids and dealt faults in turn. Each wrong answer is named on stderr."""
    group = importlib.import_module(f"families.{arguments.group}")
    chosen = [group.FAMILIES[name] for name in arguments.families or group.FAMILIES]
    faults = [group.FAULTS[name] for name in arguments.faults or group.FAULTS]
    for seed, (place, family) in product(range(*arguments.seeds), enumerate(chosen)):
        turn, grids = seed + place, len(arguments.grids)
        if (grid := arguments.grids[turn % grids]) not in family.grids:
            continue
        for fault in faults if arguments.each is None else families.deal(faults, arguments.each, turn, grids):
            shots, readout_error, step = families.scan(family, fault, grid, seed, bases=arguments.bases)
            trial = Trial(family, fault, step, study.discover(shots, readout_error=readout_error).transitions)
            if not trial.is_right:
                found = ", ".join(f"{each.verdict} at {each.value:.3g}" for each in trial.boundaries)
                print(f"{family.name}, {fault.name}, {grid}, seed {seed}: {found or 'none'}", file=sys.stderr)
            yield trial


def line(name: str, own: Sequence[Trial]) -> str:
    def share(kind: Callable[[Trial], bool], outcome: Callable[[Trial], object]) -> str:
        outcomes = [bool(outcome(each)) for each in own if kind(each)]
        return f"{sum(outcomes)} of {len(outcomes)}" if outcomes else "-"

    cells = (
        share(lambda each: each.family.critical is None, lambda each: each.transitions),
        share(lambda each: each.is_flat, lambda each: each.boundaries),
        share(lambda each: each.family.critical is not None, lambda each: each.is_right),
    )
    return f"| {name} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("group", choices=("development", "set_aside"))
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 104), metavar=("FIRST", "STOP"))
    parser.add_argument("--grids", nargs="+", default=["regular", "uneven"], choices=families.GRIDS)
    parser.add_argument("--families", nargs="+", help="by default all of the group")
    parser.add_argument("--faults", nargs="+", help="by default all of the group")
    parser.add_argument(
        "--each", type=int, metavar="N", help="give each family `clean` and N other faults in rotation; by default all"
    )
    parser.add_argument("--bases", help="such as z or zx; by default each family's own")
    arguments = parser.parse_args()
    if arguments.each is not None and arguments.each < 0:
        parser.error("--each must be 0 or more")
    done = list(trials(arguments))
    for title in ("family", "fault"):
        print(f"\n| {title} | false transitions | boundaries with no peak | transitions right |\n|---|---|---|---|")
        for name in dict.fromkeys(getattr(each, title).name for each in done):
            print(line(name, [each for each in done if getattr(each, title).name == name]))
    print(line("**all**", done))


if __name__ == "__main__":
    main()
