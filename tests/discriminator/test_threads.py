"""Threads that ask for one program at the same moment share it."""

import time
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest

from tndisc.discriminator import batch_map


@pytest.mark.parametrize("calls", [1, 3])
def test_threads_that_start_together_trace_once(monkeypatch, calls):
    traces, jit = [], jax.jit

    def slow_jit(*arguments, **options):
        time.sleep(0.1)  # so that the other thread arrives before this one has stored its program
        return jit(*arguments, **options)

    def doubled(x):
        traces.append(x)
        return 2 * x

    monkeypatch.setattr(jax, "jit", slow_jit)
    arguments = [(np.float32(x),) for x in range(calls)]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(batch_map, [doubled] * 2, [arguments] * 2)
    assert first == second == [0, 2, 4][:calls]
    assert len(traces) == 1
