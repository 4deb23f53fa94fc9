"""The report's second process. Each test drives it from a fresh interpreter, since one that has JAX starts none."""

import json
import subprocess
import sys

import pytest

from tndisc import report, study
from tndisc._common.threads import usable_cores

SCRIPT = """
import json, sys
from tndisc.cli._rendering import render, second_process
sys.executable = sys.argv[1]
with second_process() as process:
    try:
        page = render(json.load(sys.stdin), process, figures=False)["report.html"]
    except ValueError as error:
        page = str(error)
print(json.dumps([page, "matplotlib" in sys.modules]))
"""


def rendered(results, python=sys.executable):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, python], input=json.dumps(results), capture_output=True, text=True, check=True
    )
    return json.loads(done.stdout)


@pytest.mark.parametrize(("python", "drawn_here"), [(sys.executable, False), ("no-such-python", True)])
def test_the_page_is_the_same_wherever_it_is_drawn(neel_model, python, drawn_here):
    results = study.training_results(neel_model)
    assert rendered(results, python) == [report.render(results)["report.html"], drawn_here or usable_cores() == 1]


def test_a_fault_in_the_second_process_is_explained_by_the_first():
    message, _ = rendered({"format": "something else"})
    assert "not tndisc results" in message
