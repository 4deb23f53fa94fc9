"""What every benchmark shares: its arguments, a stopwatch, the peers' subprocess and the rows it prints."""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import jax

T = TypeVar("T")


def start(description: str | None) -> argparse.Namespace:
    """Parse the common arguments and turn on 64-bit floats."""
    jax.config.update("jax_enable_x64", True)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--peers", default=sys.executable, help="the Python that has the peers installed")
    return parser.parse_args()


def timed(job: Callable[[], T]) -> tuple[T, float]:
    """The job's result and its wall time. The first call of a job is cold: it includes JAX's compile time."""
    began = time.perf_counter()
    result = jax.block_until_ready(job())
    return result, time.perf_counter() - began


def run_peer(python: str, name: str, request: dict[str, Any], timeout: float = 1800) -> dict[str, Any]:
    """Run peers/<name>.py, which reads a JSON request on standard input and prints a JSON answer as its last line."""
    script = Path(__file__).with_name("peers") / f"{name}.py"
    done = subprocess.run(
        [python, script], input=json.dumps(request), stdout=subprocess.PIPE, text=True, check=True, timeout=timeout
    )
    return json.loads(done.stdout.splitlines()[-1])


def row(job: str, ours: str, peer: str, ratio: str) -> None:
    """Print one row of the Markdown table: the job, our figures, the peer's, and their ratio."""
    print(f"| {job} | {ours} | {peer} | {ratio} |", flush=True)
