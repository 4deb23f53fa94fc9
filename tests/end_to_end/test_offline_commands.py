"""The round trip through files. Set TNDISC_SDK_PYTHON to a Python with qiskit-aer and amazon-braket-sdk to use them."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from support.circuit_cases import assert_within_shot_noise, oracle, random_classifier, random_source
from support.offline import answer
from tndisc.backends import CountsPending, open_backend
from tndisc.circuits import imps_circuit

ROOT = Path(__file__).parents[2]
SCAN = "scan model.npz --hamiltonian tfim --param h=0.4:1.6:3 --input-chi 2 --json"


def responses(scan):
    return [point["p"] for point in scan.json["points"]]


@pytest.mark.parametrize("sdk", ["cirq", "qiskit", "braket"])
def test_a_scan_goes_out_and_comes_back(tndisc, files, sdk):
    python = os.environ.get("TNDISC_SDK_PYTHON") or (
        find_spec({"qiskit": "qiskit_aer"}.get(sdk, sdk)) and sys.executable
    )
    if not python:
        pytest.skip(f"needs {sdk}")
    form = {"circuit_format": "qasm3", "fresh_qubits": True} if sdk == "braket" else {}
    line = f"{SCAN} --backend offline --run-dir run --shots 2000" + " --circuit-format qasm3 --fresh-qubits" * bool(
        form
    )
    waiting = tndisc(line, status=1)
    assert "run the same command again" in waiting.err
    assert len(waiting.json["missing"]) == len(list(files.glob("run/circuits/*.qasm")))
    # Beside the scan, a label of two bits whose order matters.
    wide = imps_circuit(random_classifier(1, n_classes=4, window=2, gate_set="native"), random_source(2))
    backend, expected = open_backend("offline", run_dir=files / "run", **form), oracle(wide)
    assert abs(expected[1] - expected[2]) > 0.1
    with pytest.raises(CountsPending):
        backend.run([wide], 2000)

    if sdk == "cirq":
        answer(files / "run")
    else:
        subprocess.run([python, ROOT / f"tools/examples/run_on_{sdk}.py", files / "run"], check=True)
    exact = np.array(responses(tndisc(f"{SCAN} --backend exact")))
    assert_within_shot_noise(backend.run([wide], 2000)[0].counts, expected)
    # Beside the shot noise, an input circuit is a little off its ground state.
    assert np.all(np.abs(responses(tndisc(line)) - exact) < 4 * np.sqrt(exact * (1 - exact) / 2000) + 0.01)


@pytest.mark.parametrize("sdk", ["qiskit", "braket"])
def test_the_manual_shows_the_script_that_is_run(sdk):
    script = (ROOT / f"tools/examples/run_on_{sdk}.py").read_text(encoding="utf-8").partition("\n\n")[2]
    assert script in (ROOT / "docs/providers.md").read_text(encoding="utf-8")


def test_predict_and_a_scan_of_shots(tndisc, files):
    lines = [f"{command} model.npz shots.csv --backend offline --json" for command in ("predict", "scan")]
    for line in lines:
        tndisc(line, status=1)
    answer(files / "model.npz.run")
    predicted, scanned = map(tndisc, lines)
    assert predicted.json["f1"] == pytest.approx(tndisc("predict model.npz shots.csv --json").json["f1"], abs=0.05)
    np.testing.assert_allclose(responses(scanned), responses(tndisc("scan model.npz shots.csv --json")), atol=0.2)
