"""Timing whole commands, each in a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def tndisc(line: str, folder: Path, cache: str = "cache") -> Usage:
    """The wall time and peak memory of a command, run in `folder` with the compilation cache of that name in it."""
    command = [sys.executable, "-m", "tndisc", *line.split()]
    environment = os.environ | {"TNDISC_CACHE": str(folder / cache)}
    began = time.perf_counter()
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError((folder / "log").read_text())
    return Usage(time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
