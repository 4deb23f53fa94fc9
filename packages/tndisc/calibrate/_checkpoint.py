"""The checkpoint of a refinement: every circuit run so far and its counts, from which all else follows."""

import os
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from jaxtyping import Float, Int

from tndisc._common.versioned import read_versioned, write_versioned

VERSION = 1


class Round(NamedTuple):
    """One call of the backend: each circuit's angles and example, its right answers, and the shots that came back."""

    angles: Float[np.ndarray, "probes angles"]
    examples: Int[np.ndarray, " probes"]
    correct: Int[np.ndarray, " probes"]
    shots: Int[np.ndarray, " probes"]


class _StoredRound(msgspec.Struct):
    angles: list[list[float]]
    examples: list[int]
    correct: list[int]
    shots: list[int]

    def __post_init__(self) -> None:
        if len({*map(len, msgspec.structs.astuple(self))}) != 1 or len({*map(len, self.angles)}) != 1:
            raise ValueError("The lists of a round differ in length")


class _Checkpoint(msgspec.Struct):
    task: str
    rounds: list[_StoredRound]


def read_rounds(path: str | os.PathLike[str], task: str) -> list[Round]:
    """The rounds of the refinement whose fingerprint is `task`; none if there is no file yet."""
    if not Path(path).exists():
        return []
    damaged = f"{path} is no checkpoint of a refinement, or is damaged: name another file."
    stored = read_versioned(path, _Checkpoint, VERSION, damaged)
    if stored.task != task:
        raise ValueError(
            f"The checkpoint {path} is of a refinement with another model, examples, backend, seed or budget: repeat "
            "that command, or name another file."
        )
    return [Round(*map(np.array, msgspec.structs.astuple(round))) for round in stored.rounds]


def write_rounds(path: str | os.PathLike[str], task: str, rounds: list[Round]) -> None:
    stored = [_StoredRound(*(array.tolist() for array in round)) for round in rounds]
    write_versioned(path, _Checkpoint(task, stored), VERSION)
