import re
from pathlib import Path

import numpy as np
import pytest

from support.studies import tiny
from tndisc.study.batch import run_study
from tndisc.study.batch._plan import read_plan

ISING = "hamiltonian.tfim"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("grids", {}, "a study has no key 'grids'"),
        ("name", 3, "name must be one line of text"),
        ("hamiltonian", None, "such as [hamiltonian.tfim]"),
        ("hamiltonian", "tfim", "such as [hamiltonian.tfim]"),
        ("grid", [], "grid must be a table"),
        ("grid.seeds", 3, "grid has no key 'seeds'"),
        ("grid.chi", [2, 3], "grid.chi: χ must be a power of two"),
        ("grid.chi", 4.0, "grid.chi must be a whole number"),
        ("grid.chi", [], "grid.chi is empty"),
        ("grid.window", 1, "grid.window must be a whole number from 2"),
        ("grid.window", 8, "raise settings.sites"),
        ("grid.shots", True, "grid.shots must be a whole number"),
        ("grid.recipe", "best", "grid.recipe must be one of paper, tuned"),
        ("grid.recipe", "paper", "settings: max_gates must be at least 1, and applies to the tuned recipe only"),
        ("grid.seed", [1, 1], "grid.seed has a value twice"),
        ("grid.seed", -1, "grid.seed must be a whole number from 0"),
        ("grid.seed", {"stop": 3}, "grid.seed has no key 'stop'"),
        ("grid", {"chi": [2, 4], "seed": {"count": 100_000}}, "the grid has 200000 cells"),
        ("grid.seed", {"start": 3}, "grid.seed.count must be a whole number from 1"),
        ("name", "two\nlines", "name must be one line of text"),
        ("settings.effort", 10**400, "settings.effort must be a finite number"),
        ("settings.chi", 2, "settings has no key 'chi'"),
        ("settings.effort", float("nan"), "settings.effort must be a finite number"),
        ("settings.effort", 0, "settings: effort must be a positive number"),
        ("settings.gate_set", "cz", "settings: unknown gate_set 'cz'"),
        ("settings.test_fraction", 1, "settings.test_fraction must be at least 0 and below 1"),
        ("settings.bases", ["z", "zxz"], "settings.bases: the basis 'zxz' has 3 letters"),
        ("settings.spin_flip", "w", "settings.spin_flip must be one of x, y, z"),
        (f"{ISING}.chain", "potts", "unknown Hamiltonian 'potts'"),
        (f"{ISING}.classes.PM", None, f"{ISING}.classes needs two or more"),
        (f"{ISING}.classes.PM", 10, f"{ISING}.classes.PM must be a table"),
        (f"{ISING}.classes.PM", {"g": 1}, f"{ISING}.classes.PM: tfim has no parameter 'g'"),
        (f"{ISING}.classes.PM", {"h": "10"}, f"{ISING}.classes.PM.h must be a finite number"),
        (f"{ISING}.classes.PM", {"h": 10, "j": 2}, "the classes differ in j"),
        (f"{ISING}.scan.values", [1, 2], "either values, or start, stop and count"),
        (f"{ISING}.scan.stop", 0.5, "needs 2 to 1000 different values"),
        (f"{ISING}.scan.fixed", {"h": 1}, "which is the scanned parameter"),
        (f"{ISING}.scan.fixed", {"g": 1}, f"{ISING}.scan: tfim has no parameter 'g'"),
        (f"{ISING}.scan.input_chi", 3, "input_chi must be a power of two"),
        (f"{ISING}.scan.method", "guess", "method must be one of auto"),
    ],
)
def test_a_bad_study_is_refused_by_name_before_any_work(tmp_path, key, value, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        run_study(tiny({key: value}), tmp_path / "out")
    assert not any(tmp_path.iterdir())


def test_the_example_is_a_study():
    plan = read_plan(Path(__file__).parents[3] / "tools/examples/study.toml")
    assert (plan.axes, len(plan.identities)) == (["chi", "shots"], 12)


def test_the_grid_is_a_product_with_seeds_innermost():
    plan = read_plan(tiny({"grid.recipe": ["paper", "tuned"], "grid.seed": np.array([5, 3, 4]), "settings.batch": 2}))
    assert plan.axes == ["recipe"]
    layout = [(g.options["recipe"], g.options["max_gates"], [cell.seed for cell in g.cells]) for g in plan.groups]
    assert layout == [("paper", None, [3, 4]), ("paper", None, [5]), ("tuned", 3, [3, 4]), ("tuned", 3, [5])]


def test_a_scan_keeps_the_parameters_that_the_classes_share():
    plan = read_plan(tiny({f"{ISING}.classes": {"a": {"h": 0.1, "j": 2}, "b": [{"h": 5, "j": 2}, {"h": 9, "j": 2}]}}))
    system = plan.systems["tfim"]
    assert (system.labels, system.scan.fixed) == (["a", "b", "b"], {"j": 2})


def first_identity(study):
    return next(iter(read_plan(study).identities.values()))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("settings.effort", 0.02),
        ("settings.sites", 8),
        ("settings.bases", ["z"]),
        ("settings.spin_flip", "x"),
        ("settings.batch", 2),
        (f"{ISING}.chain", "ferro-ising"),
        (f"{ISING}.classes.PM", {"h": 9}),
        (f"{ISING}.scan.count", 8),
        (f"{ISING}.scan.method", "crossing"),
    ],
)
def test_whatever_changes_a_result_changes_the_cell(key, value):
    assert first_identity(tiny({key: value})) != first_identity(tiny())


def test_the_same_cell_may_be_written_in_other_words():
    reworded = {
        "name": "Other",
        f"{ISING}.classes": {"PM": {"h": 10.0}, "AFM": {"h": 0.1}},
        "settings.start": "nothing",
    }
    assert first_identity(tiny(reworded | {"grid.seed": range(9)})) == first_identity(tiny())


def test_a_hamiltonian_file_lies_beside_the_study_and_counts_by_its_terms(tmp_path):
    study, chain = tmp_path / "study.toml", tmp_path / "chain.toml"
    study.write_text('[hamiltonian.mine]\nchain = "chain.toml"\nclasses = { a = { h = 0.1 }, b = { h = 3 } }')
    with pytest.raises(FileNotFoundError, match=r"hamiltonian\.mine\.chain: there is no file"):
        read_plan(study)
    identities = []
    for terms in ("ZZ = 1", "ZZ = 1.0  # the coupling", "ZZ = 2"):
        chain.write_text(f'[terms]\nX = "-h"\n{terms}')
        identities.append(first_identity(study))
    assert identities[0] == identities[1] != identities[2]
