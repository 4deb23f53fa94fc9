"""The executor that commands use for a second process."""

import os
import signal
import time
import warnings
from concurrent.futures import CancelledError

import pytest

from tndisc._common.convergence import ConvergenceWarning
from tndisc._common.processes import SecondProcess


def test_calls_share_one_other_process_whatever_they_print_or_raise():
    with SecondProcess() as process:
        other = process.submit(os.getpid).result()
        process.submit(print, "noise", flush=True).result()
        with pytest.raises(ValueError, match="invalid literal"):
            process.submit(int, "x").result()
        assert process.submit(os.getpid).result() == other != os.getpid()
        assert process.submit(bytes, 10**6).result() == bytes(10**6)  # more than a pipe holds


def test_a_warning_there_is_a_warning_here():
    with SecondProcess() as process, pytest.warns(ConvergenceWarning, match="fell short"):
        process.submit(warnings.warn, "fell short", ConvergenceWarning).result()


def test_calls_are_made_here_once_the_process_has_died():
    with SecondProcess() as process:
        os.kill(process.submit(os.getpid).result(), signal.SIGTERM)
        assert [process.submit(os.getpid).result() for _ in range(2)] == [os.getpid()] * 2


def test_leaving_abandons_the_running_call_and_leaves_no_process():
    with SecondProcess() as process:
        other = process.submit(os.getpid).result()
        endless = process.submit(time.sleep, 600)
        while not endless.running():
            time.sleep(0.01)
    with pytest.raises(CancelledError):
        endless.result()
    with pytest.raises(ProcessLookupError):
        os.kill(other, 0)
