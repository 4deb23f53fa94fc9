import json
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from scipy.stats import ortho_group

from support.circuit_cases import oracle
from tndisc import study
from tndisc._common.progress import silent
from tndisc.discriminator import probabilities
from tndisc.study.paper._task import Task


def test_from_sampling_to_a_transition(tndisc, tmp_path):
    sample = "sample --hamiltonian tfim --sites 12 --window 4 --bases z,x --shots 500"
    tndisc(f"{sample} --param h=0.1 --label AFM --out afm.csv")
    tndisc(f"{sample} --param h=10 --label PM --out pm.csv")
    tndisc(f"{sample} --param h=0.2:2:10 --out sweep.csv")
    trained = tndisc("train afm.csv pm.csv --chi 2 --effort 0.3 --out m.npz --json").json
    assert trained["recipe"] == "tuned"
    assert trained["f1_vote"] > 0.75
    assert "AFM" in (tmp_path / "m.npz.html").read_text()

    groups = tndisc("predict m.npz afm.csv pm.csv --json --out calls.csv").json["groups"]
    assert [group["class"] for group in groups] == ["AFM", "PM"]
    assert (tmp_path / "calls.csv").read_text().startswith("label,param,basis,count,predicted,p_AFM,p_PM,s0")
    assert "Using the tensors" in tndisc("predict m.npz afm.csv --using tensors").out

    scan = tndisc("scan m.npz sweep.csv --json --out scan").json
    assert all(point["low"] < point["p"] < point["high"] for point in scan["points"])
    assert scan["transition"]["value"] == pytest.approx(1, abs=0.25)
    assert json.loads((tmp_path / "scan/results.json").read_text())["transition"] == scan["transition"]
    assert (tmp_path / "scan/report.html").exists()

    shown = tndisc("scan m.npz --hamiltonian tfim --param h=0.4:1.6:5 --input-chi 2").out
    assert "local simulation with H1-2's published error rates" in shown
    assert "Transition: " in shown


def test_reproduce_quick_writes_a_run_folder_that_checks_out(tndisc, tmp_path):
    results = tndisc("reproduce --quick --out run --json").json
    assert results == json.loads((tmp_path / "run/results.json").read_text())
    assert "simulated" in (tmp_path / "run/report.html").read_text()
    assert list((tmp_path / "run/figures").iterdir())
    assert [(entry["recipe"], entry["chi"]) for entry in results["models"]] == [("paper", 2), ("tuned", 2)]
    neel = np.eye(2)[[0, 1, 0, 1, 0, 1]]
    for entry in results["models"]:
        assert entry["f1_tensor"] > 0.85
        assert entry["transition"]["value"] == pytest.approx(1, abs=0.1)
        circuit = circuit_from_qasm((tmp_path / "run" / entry["circuit"]).read_text())
        assert sum(len(op.qubits) == 2 for op in circuit.all_operations()) == entry["two_qubit_gates"]
        expected = probabilities(study.load_model(tmp_path / "run" / entry["model"]).gates, neel[None])[0]
        np.testing.assert_allclose(oracle(circuit, np.eye(64)[0b010101]), expected, atol=1e-8)
    assert "--overwrite" in tndisc("reproduce --quick --out run", status=2).err

    alone = study.train(Task.draw(0, silent).shots, chi=2, effort=0.5)
    assert study.export(alone) == (tmp_path / "run/circuits/tuned-chi2.qasm").read_text()
    np.testing.assert_array_equal(alone.tensors.D, study.load_model(tmp_path / "run/models/tuned-chi2.npz").tensors.D)

    # Workers have the command line's XLA flags, which change the rounding. So they are compared with a new process.
    command = [sys.executable, "-m", "tndisc", "reproduce", "--quick", "--out", tmp_path / "fresh", "--json"]
    results = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=1200).stdout)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        apart = study.reproduce(quick=True, executor=pool)
    assert apart.results["forest"] == results["forest"]
    for there, here in zip(apart.results["models"], results["models"], strict=True):
        assert apart.files[there["circuit"]] == (tmp_path / "fresh" / here["circuit"]).read_text()
        # The exact states were solved in this process, so their scores keep its rounding.
        assert there["exact"]["f1_vote"] == pytest.approx(here["exact"]["f1_vote"], abs=1e-5)
        assert there["transition"]["value"] == pytest.approx(here["transition"]["value"], abs=1e-3)


def test_training_on_a_hamiltonian_from_a_toml_file(tndisc, tmp_path):
    (tmp_path / "chain.toml").write_text('parity = "X"\n[terms]\nZZ = -1\nX = "-g"\n')
    states = "--hamiltonian chain.toml --state ordered:g=0.2 --state free:g=5 --sites 8"
    summary = tndisc(f"train {states} --window 2 --chi 2 --effort 0.3 --out m --no-report --json").json
    assert summary["classes"] == ["free", "ordered"]
    assert summary["single_shot"] > summary["limits"]["helstrom"] - 0.02


@pytest.mark.parametrize("format", ["qasm", "cirq", "tket", "quantinuum", "ionq"])
def test_export(tndisc, files, format):
    tndisc(f"export model.npz --format {format} --out circuit")
    assert (files / "circuit").read_text() == study.export(study.load_model(files / "model.npz"), format)


def test_compile(tndisc, tmp_path):
    target = ortho_group.rvs(4, random_state=0)[:, :2]
    np.save(tmp_path / "v.npy", target)
    assert tndisc("compile v.npy --out v.qasm --json").json["two_qubit_gates"] <= 2
    matrix = cirq.unitary(circuit_from_qasm((tmp_path / "v.qasm").read_text()))
    assert np.sum(np.abs(matrix[:, ::2] - target) ** 2) <= 4e-4


def test_refine_undoes_an_over_rotation(tndisc, files):
    price = tndisc("refine model.npz shots.csv --out better.npz --dry-run --json").json
    assert price["hqc"] > 5 * len(price["circuits"]) == 5 * 224
    outcome = tndisc("refine model.npz shots.csv --backend exact --over-rotation 0.25 --out better.npz --json").json
    assert outcome["after"] > outcome["before"]
    assert study.load_model(files / "better.npz").info["refined"] == outcome
    assert not list(files.glob("*.checkpoint"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compile skewed.npy --out x", "isometr"),
        ("compile shots.csv --out x", "numpy.save"),
        ("train shots.csv --chi 3 --out x", "power of two"),
        ("reproduce --chi 2,6 --out x", "power of two"),
        ("train one.csv --out x", "single class"),
        ("train ragged.csv --out x", "line 3"),
        ("train absent.csv --out x", "absent.csv"),
        ("train shots.csv --out model.npz", "--overwrite"),
        ("train shots.csv --out shots.csv/x", "not a folder"),
        ("train shots.csv --seed -1 --out x", "seed"),
        ("train --out x", "either shot files"),
        ("predict cut.npz shots.csv", "truncated"),
        ("predict model.npz shots.csv --backend h3", "Unknown backend"),
        ("scan model.npz --hamiltonian tfim --param h=1:2", "h=0.5:1.5:21"),
        ("scan model.npz --hamiltonian potts --param h=1:2:3", "unknown Hamiltonian"),
        ("scan model.npz", "either shot files"),
        ("sample --param q=1 --out x", "no parameter 'q'"),
        ("sample --param h=1 --sites 4 --out x", "window"),
        ("export model.npz --format pdf --out x", "pdf"),
        ("sample --param h=1 --shots 2.5 --out x", "whole number"),
        ("predict model.npz one.csv --backend exact --shots 2.5", "whole number"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tndisc, files, line, message):
    np.save(files / "skewed.npy", np.ones((4, 2)))
    (files / "one.csv").write_text("label,basis,s0,s1\nA,z,0,1\nA,z,1,1\n")
    (files / "ragged.csv").write_text("label,basis,s0,s1\nA,z,0,1\nB,z,1\n")
    (files / "cut.npz").write_bytes((files / "model.npz").read_bytes()[:900])
    before = set(files.iterdir())
    finished = tndisc(line, status=2)
    (error,) = [text for text in finished.err.splitlines() if text.startswith("Error") or not text.endswith("...")]
    assert error.startswith("Error: ")
    assert message in error
    assert (finished.out, set(files.iterdir())) == ("", before)


def python(script, **environment):
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


def test_help_loads_no_jax_and_imports_set_nothing():
    assert (
        python("import sys; from tndisc.cli import main; main(['train', '--help']); print('jax' in sys.modules)")
        == "False"
    )
    script = "import sys, jax, tndisc.study; print('cirq' in sys.modules, jax.config.jax_enable_x64)"
    assert python(script) == "False False"


def test_no_command_loads_jax_before_its_flags_are_set(tmp_path):
    script = f"""
import os, sys, tndisc.runtime
class Started(BaseException): pass
def start_jax(): raise Started
tndisc.runtime.start_jax = start_jax
from tndisc.cli import main
os.chdir({str(tmp_path)!r})
early = []
for line in ["train a.csv --out m", "reproduce --out r", "discover a.csv", "scan m a.csv", "predict m a.csv",
             "sample --param h=1 --out a.csv", "export m --out c", "refine m a.csv --out n", "study s.toml"]:
    try:
        main(line.split())
    except Started:
        early.append("jax" in sys.modules)
print(*early)
"""
    assert python(script).split() == ["False"] * 9


@pytest.mark.parametrize("chosen", [None, "2"])
def test_numpy_loads_with_one_blas_thread_unless_the_user_chose(monkeypatch, chosen):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    script = """
import os, sys
from tndisc.cli import main
sys.addaudithook(lambda e, a: e == "import" and a[0] == "numpy" and print(os.environ.get("OPENBLAS_NUM_THREADS")))
main(["train", "absent.csv", "--out", "absent.npz", "--chi", "3"])
"""
    assert python(script, **({"OPENBLAS_NUM_THREADS": chosen} if chosen else {})) == (chosen or "1")


def test_the_command_line_keeps_what_it_compiles(files):
    line = ["predict", str(files / "model.npz"), str(files / "shots.csv")]
    assert python(f"from tndisc.cli import main; print(main({line}))", TNDISC_CACHE=str(files / "cache")) == "0"
    assert list((files / "cache").iterdir())
