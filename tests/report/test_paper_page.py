import copy

import pytest

from support.reports import Page, stored

pytestmark = pytest.mark.filterwarnings("error")


def at_chis(*chis):
    """The stored models, relabelled as those of other bond dimensions."""
    results = stored("reproduce")
    models = [copy.deepcopy(model) | {"chi": chi} for chi in chis for model in results["models"]]
    return results | {"models": [model | {"runs": model["runs"] if model["chi"] <= 4 else None} for model in models]}


@pytest.fixture(scope="module")
def page():
    return Page(at_chis(2, 4, 8, 16))


def test_every_figure_is_there(page):
    names = ["f1-stages", "single-shot", "accuracy-against-gates", "phase-shots", "phase-entangled", "transitions"]
    names += ["runs-chi2", "runs-chi4", "device", "architecture-paper-chi4", "gates-paper-chi4", "gates-tuned-chi4"]
    assert {f"figures/{name}.svg" for name in names} <= page.files.keys()


def test_the_published_numbers_are_the_papers(page):
    for f1 in [("0.814", "0.360", "0.764"), ("0.910", "0.364", "0.822"), ("0.939", "0.228", "0.860")]:
        assert page.has_row("published", f"{f1[0]} / –", "–", f"{f1[1]} / –", f"{f1[2]} / –")
    for gates in ["0 2 2 2 6 26", "1 9 9 3 6 112", "3 42 41 8 6 509"]:
        assert page.has_row("published", "ry-cnot", *gates.split())
    assert page.has_row("χ = 2", "published", "H1-2 hardware", "0.962", "0.03", "0.90")
    assert page.has_row("χ = 4", "published", "H1-2 hardware", "0.994", "0.04", "0.80")
    assert page.has_row("F1 of a random forest", "0.973")
    assert not page.has_row("χ = 16", "published")


def test_our_numbers_are_in_their_columns(page):
    results = stored("reproduce")
    model = results["models"][0]
    seen, compiled = model["train_scores"], model["compiled"]
    assert page.has_row(
        f"{seen['f1_tensor']:.3f} / {model['f1_tensor']:.3f}",
        f"– / {compiled['f1_postselected']:.3f}",
        f"{compiled['train_f1_untuned']:.3f} / {compiled['f1_untuned']:.3f}",
        f"{seen['f1_circuit']:.3f} / {model['f1_circuit']:.3f}",
        f"{seen['f1_vote']:.3f} / {model['f1_vote']:.3f}",
    )
    exact = [model["exact"][name] for name in ("f1_tensor", "f1_circuit", "f1_vote", "single_shot")]
    assert page.has_row(*(f"{score:.3f}" for score in [*exact, *model["exact"]["state_accuracy"]]))
    for limits in (results["limits"], model["limits"]):
        assert page.has_row(f"Bayes {limits['bayes_f1']:.3f}", f"Helstrom {limits['helstrom']:.3f}")
    crossing = model["runs"]["noisy"]["transition"]["estimates"]["crossing"]
    located = "{value:.3f} ({low:.3f} to {high:.3f})".format(**crossing)
    assert page.has_row("simulated, H1-2 noise", located, f"{crossing['fit']['mae']:.3f}")
    assert page.has_row(str(model["device"]["cost"]["resets"]), f"{model['device']['cost']['hqc']:.1f}")


def test_it_says_first_that_runs_are_simulated(page):
    assert page.text.index("All runs on this page are simulated") < page.text.index("F1")
    assert "optimistic" in page.text


def test_a_bond_dimension_that_the_paper_lacks_has_no_comparison():
    page = Page(at_chis(16))
    assert "against the paper's" not in page.text
    assert "this run has neither" in page.text
    assert not page.has_row("published")


def test_models_without_a_transition():
    results, nothing = stored("reproduce"), dict.fromkeys(("value", "low", "high"))
    for model in results["models"]:
        for scan in (model, model["shot_scan"], *model["state_scans"].values(), *model["runs"].values()):
            scan["transition"] |= nothing | {"method": None}
            scan["warnings"] = ["There is no crossing."]
            for estimate in scan["transition"]["estimates"].values():
                estimate |= nothing | {"resolved": False, "fit": None}
    page = Page(results)
    assert "the scan shows no transition" in page.text
    assert "χ = 2, tuned recipe: There is no crossing." in page.text
