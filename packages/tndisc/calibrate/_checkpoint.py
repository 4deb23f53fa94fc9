"""The checkpoint of a refinement: every circuit run so far and its counts, from which all else follows."""

import json
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from tndisc._common.files import write_atomically

VERSION = 1


class Round(NamedTuple):
    """One call of the backend: each circuit's angles and example, its right answers, and the shots that came back."""

    angles: Float[np.ndarray, "probes angles"]
    examples: Int[np.ndarray, " probes"]
    correct: Int[np.ndarray, " probes"]
    shots: Int[np.ndarray, " probes"]


def read_rounds(path: str | os.PathLike[str], task: str) -> list[Round]:
    """The rounds of the refinement whose fingerprint is `task`; none if there is no file yet."""
    if not Path(path).exists():
        return []
    try:
        stored = json.loads(Path(path).read_text(encoding="utf-8"))
        version = stored["version"]
        if version == VERSION:
            same_task = stored["task"] == task
            rounds = [Round(*(np.array(round[field]) for field in Round._fields)) for round in stored["rounds"]]
    except (ValueError, TypeError, KeyError):
        raise ValueError(f"{path} is no checkpoint of a refinement, or is damaged: name another file.") from None
    if version != VERSION:
        raise ValueError(f"The checkpoint {path} has version {version}; this tndisc reads {VERSION}: upgrade tndisc.")
    if not same_task:
        raise ValueError(
            f"The checkpoint {path} is of a refinement with another model, examples, backend, seed or budget: repeat "
            "that command, or name another file."
        )
    return rounds


def write_rounds(path: str | os.PathLike[str], task: str, rounds: list[Round]) -> None:
    stored = [{field: array.tolist() for field, array in round._asdict().items()} for round in rounds]
    write_atomically(path, json.dumps({"version": VERSION, "task": task, "rounds": stored}) + "\n", overwrite=True)
