import re
import runpy
from pathlib import Path

import chex
import jax
import numpy as np
import pytest

from tndisc import study

EXAMPLES = Path(__file__).parents[2] / "tools" / "examples"


@pytest.fixture
def numbers(capsys):
    def run(name, pattern):
        runpy.run_path(str(EXAMPLES / name))
        return [float(text) for text in re.findall(pattern, capsys.readouterr().out)]

    return run


def test_two_models_under_vmap_and_grad(tndisc, tmp_path, monkeypatch):
    _, instructions, script = (EXAMPLES / "two_models.py").read_text(encoding="utf-8").split('"""')
    assert script.strip() in (EXAMPLES.parents[1] / "docs/examples.md").read_text(encoding="utf-8")
    assert not re.search(r"\b_[a-z]", script)
    tndisc(re.search(r"tndisc (sample .*)", instructions)[1])
    monkeypatch.chdir(tmp_path)
    made = runpy.run_path(str(EXAMPLES / "two_models.py"))

    models, response = [made["short"], made["long"]], made["response"]
    together = jax.vmap(response)(study.stack_models(models))
    np.testing.assert_allclose(together, [response(model) for model in models], atol=1e-12)
    assert together.min() > 0.6
    assert np.abs(jax.grad(response)(made["long"]).gates.readout.first).max() > 1e-3
    assert Path("classifier.qasm").read_text().count("\ncx ") == made["long"].gates.two_qubit_gates


def test_paper_steps(numbers):
    ordered, disordered = numbers("paper_steps.py", r"P\(PM\) = (\S+)")
    assert ordered < 0.4 < 0.6 < disordered


def test_cluster_ising(numbers):
    *accuracies, transition = numbers("cluster_ising.py", r"(?:probability|h =) (\S+)")
    assert len(accuracies) == 3
    assert min(accuracies) >= 0.8
    assert transition == pytest.approx(1, abs=0.15)


def test_vmap_seeds(numbers):
    cost, starts = numbers("vmap_seeds.py", r"(?:cost|by) ([-.\d]+)")
    assert cost < -0.95
    assert 1 <= starts < 32


def test_the_whole_experiment_is_one_trace_and_finds_the_transition():
    experiment = chex.assert_max_traces(runpy.run_path(str(EXAMPLES / "vmap_experiment.py"))["experiment"], n=1)
    batched = jax.jit(jax.vmap(experiment))
    crossings = np.array([batched(np.arange(3) + first, np.linspace(0.1, 0.6, 3)) for first in (0, 3)])
    assert len(np.unique(crossings)) == 6
    assert np.median(crossings) == pytest.approx(1, abs=0.15)


def test_the_slope_of_the_response_is_its_finite_difference(numbers):
    gradients, differences = np.reshape(numbers("response_slope.py", r"(?:gradient|difference) ([-.\d]+)"), (2, 2)).T
    assert np.abs(gradients).min() > 1e-3
    np.testing.assert_allclose(gradients, differences, rtol=1e-3)


def test_a_transition_and_a_crossover(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["example", str(tmp_path)])
    runpy.run_path(str(EXAMPLES / "transition_or_crossover.py"))
    assert re.findall(r"(\S+): (\w+)", capsys.readouterr().out) == [("xy", "transition"), ("tilted-ising", "change")]
    drawn = [path.name for path in tmp_path.iterdir()]
    assert len(drawn) == 5
    assert all((EXAMPLES.parents[1] / "docs/figures" / name).exists() for name in drawn)


def test_the_guide_leads_from_files_to_a_transition(tndisc, tmp_path, monkeypatch):
    page = (EXAMPLES.parents[1] / "docs" / "guide.md").read_text()
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / "make_shot_files.py"))
    Path("shots.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    shown = "".join(tndisc(line).out for line in re.findall(r"^tndisc (.*)$", page, re.MULTILINE))
    assert float(re.search(r"Transition: (\S+)", shown)[1]) == pytest.approx(1, abs=0.1)
    assert all(Path(name).exists() for name in ("shots.png", "scan/report.html", "classes.csv", "classifier.qasm"))
