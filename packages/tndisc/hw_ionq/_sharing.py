"""Many circuits in few jobs, all of whose circuits get the same number of shots."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Int

MAX_CIRCUITS = 5000
MAX_GATES = 140_000  # IonQ takes 150,000 gates and 10 MB, and a gate is up to 70 bytes.

# The shots of a job, and how often it lists each circuit.
_Layer = tuple[int, Int[np.ndarray, " circuits"]]


def share_jobs(
    shots: Sequence[int] | np.ndarray, gates: Sequence[int] | np.ndarray, *, repeat: bool = True
) -> list[tuple[int, list[int]]]:
    """The shots of each job and the numbers of its circuits: the fewest jobs found, and then the fewest circuits.

    Args:
        shots: The shots that each circuit needs, at least 1.
        gates: The gates of each circuit.
        repeat: Whether a circuit may be listed several times, so that 7 and 3 shots are one job of 1 shot with ten
            circuits. If a contract's minimum charge applies to each circuit, that multiplies the bill, so
            `tndisc.backends` passes False: each number of shots then has jobs of its own.
    """
    shots, gates = np.asarray(shots, dtype=np.int64), np.asarray(gates, dtype=np.int64)
    plans = [[(int(each), 1 * (shots == each)) for each in np.unique(shots)[::-1]]]
    if repeat:
        plans += [_two_layers(shots, each) for each in range(1, shots.max(initial=0) + 1)]

    def size(plan: list[_Layer]) -> tuple[int, int]:
        jobs = sum(np.ceil(max(copies.sum() / MAX_CIRCUITS, copies @ gates / MAX_GATES, 1)) for _, copies in plan)
        return jobs, sum(copies.sum() for _, copies in plan)

    return [(each, circuits) for each, copies in min(plans, key=size) for circuits in _filled(copies, gates)]


def _two_layers(shots: Int[np.ndarray, " circuits"], first: int) -> list[_Layer]:
    """As many copies of `first` shots as fit, and the rest in copies of its greatest common divisor."""
    copies, rest = np.divmod(shots, first)
    second = int(np.gcd.reduce(rest))
    return [(first, copies)] + ([(second, rest // second)] if second else [])


def _filled(copies: Int[np.ndarray, " circuits"], gates: Int[np.ndarray, " circuits"]) -> list[list[int]]:
    """The copies in order, cut wherever a job is full."""
    jobs: list[list[int]] = []
    load = 0
    for circuit in np.repeat(np.arange(len(copies)), copies).tolist():
        if not jobs or len(jobs[-1]) == MAX_CIRCUITS or load + gates[circuit] > MAX_GATES:
            jobs.append([])
            load = 0
        jobs[-1].append(circuit)
        load += gates[circuit]
    return jobs
