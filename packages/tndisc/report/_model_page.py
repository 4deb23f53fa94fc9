"""The report on one trained model. A model that was put together in a script may have no scores at all."""

from collections.abc import Iterator, Sequence

from . import _diagrams as diagrams
from . import _score_plots as plots
from ._html import Block, Heading, Html, Picture, cards, facts, notice, paragraph, table, warning_list
from ._words import (
    GATES,
    LIMITS,
    LIMITS_EXPLAINED,
    SCORES,
    SCORES_EXPLAINED,
    Json,
    chi_name,
    count,
    fixed,
    listed,
    plain,
)


def histogram_picture(models: Sequence[Json], remark: str = "") -> Picture:
    return Picture(
        "single-shot",
        plots.histograms(models),
        "Histogram of the probability that one run of the circuit gives the right class.",
        f"Single-run success over the training inputs. In the shaded half, most runs are wrong.{remark}",
    )


def frontier_picture(models: Sequence[Json]) -> Picture:
    limited = any((models[0].get("limits") or {}).values())
    return Picture(
        "accuracy-against-gates",
        plots.frontier(models),
        "The F1 of a vote and the single-run success against the number of two-qubit gates in a run.",
        f"Accuracy against gates a run, on the {models[0]['scored_on']}. Large markers are the circuits that were kept."
        + " The limits are Bayes (left) and Helstrom (right), on the same inputs." * limited,
    )


def _limit(model: Json, score: str) -> tuple[str, float | None]:
    name, key = LIMITS[score]
    return name, (model.get("limits") or {}).get(key)


def score_card(model: Json, score: str) -> tuple[str, str, str]:
    name, limit = _limit(model, score)
    aside = "" if limit is None else f"; {name} limit {fixed(limit)}"
    return SCORES[score], fixed(model[score]), f"on the {model['scored_on']}{aside}"


def _score_table(model: Json) -> Html:
    held_out, kind = model["scored_on"] == "test split", model.get("data", {}).get("kind")
    columns = {"Training shots": model["train_scores"]} if held_out else {}
    columns[model["scored_on"].capitalize()] = model
    rows: list[list[str]] = []
    for score, title in SCORES.items():
        name, limit = _limit(model, score)
        bound = fixed(None) if limit is None else f"{name} {fixed(limit)}"
        rows.append([title, *(fixed(scores[score]) for scores in columns.values()), bound])
    if compiled := model.get("compiled"):
        for place, (title, pair) in enumerate(zip(("with", "without"), plots.stage_scores(model)[1:3], strict=True), 1):
            values = map(fixed, pair[-len(columns) :])
            rows.insert(place, [f"F1 as compiled, {title} postselection", *values, rows[0][-1]])
    if not any((model.get("limits") or {}).values()):
        caption = "There are no limits: they need a short window, and every class among the scored inputs."
    elif kind == "states":
        caption = "The Helstrom limit is the best single-run success of any quantum measurement on these states."
    else:
        caption = (
            f"{LIMITS_EXPLAINED} Both are fitted to the {model['scored_on']}, so they are optimistic, "
            "and the more so the fewer the shots."
        )
    caption += "" if held_out else " Nothing was held out, so the scores do not show how the model generalises."
    caption += " The compiler did not reach its tolerance." if compiled and not compiled["converged"] else ""
    return table(caption, ["", *columns, "Limit"], rows)


def _scores(model: Json) -> Iterator[Block]:
    yield Heading("Scores")
    if "refined" in model:
        yield notice("Refined since.", "These scores are from before the angles were refined on a backend.")
    yield paragraph(SCORES_EXPLAINED)
    yield _score_table(model)
    answers = zip(model["classes"], model["responses"]["circuit"][0], strict=True)
    yield table(
        "The mean probability of each answer in one run of the circuit, over the training inputs.",
        ["True class", *(f"Answer {name}" for name in model["classes"])],
        [[name, *map(fixed, row)] for name, row in answers],
    )
    yield histogram_picture([model])
    if model.get("frontier"):
        yield frontier_picture([model])


def _training_facts(model: Json) -> Html:
    data, settings = model.get("data", {}), model.get("settings", {})
    inputs = count(data["states"], "state") if "states" in data else None
    if "train_shots" in data:
        inputs = (
            f"{count(data['train_shots'], 'shot')} of {data['sites']} sites, with {plain(data['test_shots'])} more "
            f"held out and {plain(data['dropped'])} dropped"
        )
    return facts(
        [
            ("Classes", ", ".join(model["classes"])),
            ("Trained on", inputs),
            ("At parameters", ", ".join(map(plain, data.get("params") or []))),
            ("Spin flip", data.get("spin_flip")),
            ("Window", count(model["window"], "site")),
            ("Bond dimension", model["chi"]),
            ("Recipe", model.get("recipe")),
            ("Gate set", model["gate_set"]),
            ("Gate budget", settings.get("max_gates")),
            ("Runs in the trained vote", settings.get("runs")),
            ("Trained under the noise of", settings.get("noise")),
            ("Refined on", model.get("refined", {}).get("backend")),
            ("Effort", settings.get("effort")),
            ("Seed", model.get("seed")),
        ]
    )


def data_warnings(model: Json) -> list[str]:
    return model.get("data", {}).get("warnings", [])


def model_sections(model: Json) -> Iterator[Block]:
    if "scored_on" in model:
        yield from _scores(model)
    yield Heading("Circuit")
    yield diagrams.architecture(model, "architecture", "The classifier")
    yield diagrams.compiled_part(model, "D", "gates", "The step for site 0")
    yield Heading("Model")
    yield _training_facts(model)


def source_list(results: Json) -> tuple[str, str]:
    names = [str(name) for name in results.get("sources", []) if name is not None]
    return "Input", ", ".join(names[:12]) + (f" and {len(names) - 12:,} more" if len(names) > 12 else "")


def model_page(results: Json) -> Iterator[Block]:
    model = results["models"][0]
    yield paragraph(
        f"A discriminator of {chi_name(model['chi'])} that reads {count(model['window'], 'site')} and answers "
        f"{listed(model['classes'], 'or')}. Its scores are computed exactly, with no device and no noise."
    )
    yield facts([source_list(results)])
    headline = [
        score_card(model, score) for score in ("f1_tensor", "f1_vote", "single_shot") if model.get(score) is not None
    ]
    yield cards(*headline, (GATES, plain(model["two_qubit_gates"]), f"in the gate set {model['gate_set']}"))
    yield warning_list(data_warnings(model))
    yield from model_sections(model)
