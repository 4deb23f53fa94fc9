"""The reports on a user's model, scan and batch study."""

import io
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest

from support.reports import Page, stored
from tndisc.report import shot_picture

pytestmark = pytest.mark.filterwarnings("error")


def with_model(kind="train", **changes):
    results = stored(kind)
    results["models"][0] |= changes
    return results


def with_failure():
    results = stored("study")
    row = results["rows"][4]
    row |= dict.fromkeys(list(row)[list(row).index("error") :]) | {"status": "failed", "error": "out of memory"}
    return results


def words(svg):
    return ["".join(text.itertext()).replace("\u200b", "") for text in ElementTree.fromstring(svg).iterfind("{*}text")]


def test_scores_stand_beside_their_limits():
    model, page = stored("train")["models"][0], Page(stored("train"))
    scores = model["train_scores"]["single_shot"], model["single_shot"]
    assert page.has_row(
        "Single-run success", *(f"{s:.3f}" for s in scores), f"Helstrom {model['limits']['helstrom']:.3f}"
    )
    assert "optimistic" in page.text
    assert "shots.csv" in page.text


def test_a_model_of_the_paper_recipe_shows_its_compiled_stages():
    model = stored("reproduce")["models"][0]
    model["compiled"]["converged"] = False
    page = Page(stored("train") | {"models": [model]})
    assert page.has_row("F1 as compiled, with postselection", "–", f"{model['compiled']['f1_postselected']:.3f}")
    assert "did not reach its tolerance" in page.text


def test_three_classes_of_states_without_tensors():
    page = Page(stored("train_states"))
    assert page.has_row("F1 of the tensors", "–")
    assert page.has_row("Answer critical", "Answer ordered", "Answer polarised")
    assert "Nothing was held out" in page.text


def test_a_long_window_without_limits():
    page = Page(with_model(window=64, cnots_by_site=list(range(64)), limits={"bayes_f1": None, "helstrom": None}))
    assert "There are no limits" in page.text
    assert "Bayes" not in page.text
    drawn = words(page.files["figures/architecture.svg"])
    assert [word for word in drawn if word.startswith("site")] == ["site 63", "site 62", "site 0"]
    assert drawn[drawn.index("site 62") + 1] == "62 gates"


def test_a_model_without_scores():
    model = stored("train")["models"][0]
    kept = ("classes", "chi", "window", "gate_set", "cnots", "cnots_by_site", "two_qubit_gates", "burn_in", "gates")
    for kind in ("train", "scan"):
        assert "F1" not in Page(stored(kind) | {"models": [{key: model[key] for key in kept}]}).text


def test_a_refined_model_says_that_its_scores_are_older():
    assert "from before the angles were refined" in Page(with_model(refined={"backend": "h1-2"})).text


def test_a_diagram_keeps_the_order_and_direction_of_gates():
    gates = [["ry", [0], 0.5], ["cx", [2, 0], 0.0], ["ry", [1], 7.0], ["zz", [0, 1], -0.25]]
    svg = Page(with_model(chi=4, gates={"D": gates, "C": []})).files["figures/gates.svg"]
    root = ElementTree.fromstring(svg)
    x = dict(zip(words(svg), (float(text.get("x")) for text in root.iterfind("{*}text")), strict=True))
    target, control = ({key: float(dot.get(key)) for key in ("cx", "cy", "r")} for dot in root.iterfind("{*}circle"))
    assert x["0.50"] < control["cx"] < x["0.72"] < x["−0.25"]
    assert control["r"] < target["r"]
    assert control["cy"] > target["cy"]


@pytest.mark.parametrize(("blocks", "cut"), [(42, False), (200, True)])
def test_a_long_part_wraps_and_is_cut_with_a_note(blocks, cut):
    gates = [gate for i in range(blocks) for gate in (["cx", [i % 3, 3], 0], ["ry", [i % 3], 1], ["ry", [3], 2])]
    page = Page(with_model(chi=8, gates={"D": gates, "C": []}))
    root = ElementTree.fromstring(page.files["figures/gates.svg"])
    drawn = len(root.findall("{*}circle")) // 2
    assert float(root.get("width")) <= 980
    assert (drawn < blocks) == cut == (f"cut after {drawn} of them" in page.text)


@pytest.mark.parametrize("points", [0, 1, 7])
def test_a_scan_without_a_transition(points):
    results, nothing = stored("scan"), dict.fromkeys(("value", "low", "high", "level", "fit"))
    results["transition"] |= nothing | {
        "method": None,
        "estimates": dict.fromkeys(("crossing", "midpoint", "steepest"), nothing),
    }
    page = Page(results | {"points": results["points"][:points], "warnings": ["No crossing."], "complete": False})
    assert ("figures/response.svg" in page.files) == (points > 0)
    assert all(text in page.text for text in ("the scan shows no transition", "No crossing.", "Incomplete."))


def test_an_exact_scan_of_three_classes():
    params = np.linspace(-1, 2, 100).tolist()
    points = [
        {"param": x, "p": 0.3, "low": 0.3, "high": 0.3, "shots": 0, "probabilities": [0.2, 0.3, 0.5]} for x in params
    ]
    page = Page(stored("scan") | {"points": points, "classes": ["AFM", "PM", "SPT"]})
    assert page.has_row("-1", "exact", "0.200", "0.300", "0.500")
    assert "Bars are" not in page.text


@pytest.mark.parametrize(
    ("unit", "printed"),
    [(1, "1.234 (1.200 to 1.300)"), (1e3, "1234 (1200 to 1300)"), (1e-6, "1.234e-06 (1.200e-06 to")],
)
def test_a_transition_keeps_its_digits_in_any_unit(unit, printed):
    results = stored("scan")
    results["transition"]["estimates"]["crossing"] |= {
        "value": 1.234 * unit,
        "low": 1.2 * unit,
        "high": 1.299999 * unit,
    }
    assert printed in Page(results).text


def test_a_study_averages_the_seeds_that_finished():
    results = with_failure()
    page = Page(results)
    scores = [row["f1_tensor"] for row in results["rows"][3:6] if row["status"] == "ok"]
    assert page.has_row("200", "2", f"{np.mean(scores):.3f} {min(scores):.3f} to {max(scores):.3f}")
    assert page.has_row("shots = 200, seed = 1", "out of memory")
    assert "from the lowest seed to the highest" in page.text


@pytest.mark.parametrize("rows", [1, 3])
def test_a_study_of_seeds_alone(rows):
    results = stored("study")
    page = Page(results | {"axes": [], "rows": [row | {"transition": None} for row in results["rows"][:rows]]})
    assert "Each point is one seed" in page.text
    assert len(page.images) == 1


def test_a_study_has_a_figure_for_each_further_setting():
    results = stored("study")
    rows = [row | {"hamiltonian": name} for name in ("tfim", "xxz") for row in results["rows"]]
    page = Page(results | {"axes": ["hamiltonian", *results["axes"]], "rows": rows})
    assert len(page.images) == 2
    assert "Hamiltonian = xxz. Points are means" in page.text


@pytest.mark.parametrize("rows", [slice(0), slice(4, 5)])
def test_a_study_without_a_result(rows):
    results = with_failure()
    page = Page(results | {"rows": results["rows"][rows]})
    assert "No cell has a result" in page.text
    assert not page.images


def test_the_shot_picture_draws_ones_dark():
    def brightness(bit):
        png = shot_picture(np.full((1, 6), bit, np.uint8), np.array([5]), ["$強"], np.array([0]))
        return matplotlib.image.imread(io.BytesIO(png)).mean()

    assert brightness(1) < brightness(0) - 0.1
