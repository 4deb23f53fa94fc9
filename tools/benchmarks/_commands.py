"""Timing whole commands, each in a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# A process starts with its parent's peak memory, so the command gets a small parent of its own.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def tndisc(line: str, folder: Path, cache: str = "cache") -> Usage:
    """The wall time and peak memory of a command, run in `folder` with the compilation cache of that name in it."""
    command = [sys.executable, "-c", _WATCHER, sys.executable, "-m", "tndisc", *line.split()]
    environment = os.environ | {"TNDISC_CACHE": str(folder / cache)}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)  # it would take the place of that cache
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Usage(time.perf_counter() - began, int(done.stdout.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3))
