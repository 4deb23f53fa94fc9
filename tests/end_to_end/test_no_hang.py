"""Work that deadlocks if LAPACK is given a batch, and Ctrl-C. Each runs in a process of its own, with nothing set.

The time limits only turn a hang into a failure. They are many times what the work takes.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[2] / "tools" / "examples"
HUNG_AFTER_SECONDS = 1200

# The deadlock needs as many calls as there are cores, so a large machine would hide it. And a shell's background job
# inherits a SIGINT that is ignored.
PRELUDE = """
import os, signal
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
signal.signal(signal.SIGINT, signal.default_int_handler)
"""
COMMAND = """
import runpy
runpy.run_module("tndisc", run_name="__main__")
"""
WIDE_STUDY = """
[hamiltonian.xy]
classes = { ordered = { h = 0.3 }, polarised = { h = 3 } }

[grid]
chi = 16
seed = [5, 6]

[settings]
effort = 0.25
"""
WHOLE_EXPERIMENT = f"""
import json, runpy, jax, numpy as np
experiment = runpy.run_path({str(EXAMPLES / "vmap_experiment.py")!r})["experiment"]
print(json.dumps(jax.jit(jax.vmap(experiment))(np.arange(256), np.linspace(0.1, 0.6, 256)).tolist()))
"""
ALGORITHM_1 = """
import json, jax
from tndisc import discriminator, study
jax.config.update("jax_enable_x64", True)
examples = discriminator.from_shots(study.sample("tfim", [{"h": 0.1}, {"h": 10.0}], labels=["AFM", "PM"]))
cost = lambda key: discriminator.train_tensors(examples, 16, key, restarts=4, steps=60).value
print(json.dumps(jax.vmap(cost)(jax.random.split(jax.random.key(0), 8)).tolist()))
"""
STUCK_IN_XLA = """
import sys, jax
from tndisc import study

def never_returns(*arguments, **options):
    loop = jax.jit(lambda x: jax.lax.while_loop(lambda y: y < 2, jax.numpy.sin, x)).lower(1.0).compile()
    print("stuck", file=sys.stderr, flush=True)
    loop(1.0).block_until_ready()

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)
study.reproduce = never_returns
"""


@pytest.fixture
def start(tmp_path):
    """Starts a script on at most two cores, in a folder that holds wide.toml."""
    (tmp_path / "wide.toml").write_text(WIDE_STUDY)
    settings = ("XLA_", "JAX_", "PJRT_", "NPROC", "OMP_", "OPENBLAS_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(settings)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:

        def run(script, arguments=""):
            words = [sys.executable, "-c", PRELUDE + script, *arguments.split()]
            process = stack.enter_context(subprocess.Popen(words, cwd=tmp_path, env=environment, **pipes))
            stack.callback(process.kill)
            return process

        yield run


def printed(process):
    out, err = process.communicate(timeout=HUNG_AFTER_SECONDS)
    assert process.returncode == 0, err
    return json.loads(out)


@pytest.mark.slow
def test_a_study_of_two_cells_at_chi_16_ends(start):
    rows = printed(start(COMMAND, "study wide.toml --json"))["rows"]
    assert [(row["chi"], row["status"]) for row in rows] == [(16, "ok")] * 2
    assert min(row["f1_tensor"] for row in rows) > 0.8


@pytest.mark.slow
def test_the_whole_experiment_on_256_lanes_ends(start):
    crossings = np.array(printed(start(WHOLE_EXPERIMENT)))
    assert np.isfinite(crossings).sum() > 200
    assert np.nanmedian(crossings) == pytest.approx(1, abs=0.15)


@pytest.mark.slow
def test_a_vmap_of_algorithm_1_at_chi_16_ends(start):
    costs = printed(start(ALGORITHM_1))
    assert len(set(costs)) == 8
    assert max(costs) < -0.5


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
@pytest.mark.parametrize(
    ("script", "arguments", "busy"),
    [(COMMAND, "study wide.toml", "cells"), (STUCK_IN_XLA + COMMAND, "reproduce", "stuck")],
    ids=["a study on threads", "a program that never returns"],
)
def test_ctrl_c_ends_a_command(start, tmp_path, script, arguments, busy):
    process = start(script, arguments)
    assert any(busy in line.lower() for line in process.stderr)
    with pytest.raises(subprocess.TimeoutExpired):  # let it get into the work
        process.wait(1)
    process.send_signal(signal.SIGINT)
    assert process.wait(15) == 130
    assert "Traceback" not in (said := process.stderr.read())
    assert "Interrupted." in said
    assert not list(tmp_path.rglob("*.part"))
