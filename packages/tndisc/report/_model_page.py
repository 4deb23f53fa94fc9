"""The report on one trained model. A model that was put together in a script may have no scores at all."""

from collections.abc import Iterator, Sequence

from . import _diagrams as diagrams
from . import _score_plots as plots
from ._html import Block, Heading, Html, Picture, cards, facts, notice, paragraph, table, tag, warning_list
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
    if _one_state_each(models[0]):
        return Picture(
            "accuracy-against-gates",
            plots.frontier(models, ["single_shot"]),
            "The single-run success against the number of two-qubit gates in a run.",
            f"Success against gates a run, on the {models[0]['scored_on']}. The large marker is this circuit.",
        )
    return Picture(
        "accuracy-against-gates",
        plots.frontier(models, ["f1_vote", "single_shot"]),
        "The F1 of a vote and the single-run success against the number of two-qubit gates in a run.",
        f"Accuracy against gates a run, on the {models[0]['scored_on']}. Large markers are the circuits that were kept."
        + " The limits are Bayes (left) and Helstrom (right), on the same inputs." * limited,
    )


def _limit(model: Json, score: str) -> tuple[str, float | None]:
    name, key = LIMITS[score]
    return name, (model.get("limits") or {}).get(key)


def _score_text(model: Json, score: str) -> str:
    """A score, with its standard error if it is an estimate for states."""
    fitted = model.get("tomography") if score == "single_shot" else None
    return fixed(model[score]) + (f" ± {fixed(fitted['single_shot_error'])}" if fitted else "")


def score_card(model: Json, score: str) -> tuple[str, str, str]:
    name, limit = _limit(model, score)
    aside = "" if limit is None else f"; {name} limit {fixed(limit)}"
    return SCORES[score], _score_text(model, score), f"on the {model['scored_on']}{aside}"


def _one_state_each(model: Json) -> bool:
    """On one state a class, any working circuit has an F1 of 1, which says nothing."""
    return "comparison" in model and ("tomography" in model or model["data"]["states"] == len(model["classes"]))


def _score_table(model: Json) -> Html:
    held_out, kind = model["scored_on"] == "test split", model.get("data", {}).get("kind")
    columns = (
        {"Fitted states" if "tomography" in model else "Training shots": model["train_scores"]} if held_out else {}
    )
    columns[model["scored_on"].capitalize()] = model
    rows: list[list[str]] = []
    for score, title in SCORES.items():
        name, limit = _limit(model, score)
        bound = fixed(None) if limit is None else f"{name} {fixed(limit)}"
        rows.append([title, *(_score_text(scores, score) for scores in columns.values()), bound])
    if compiled := model.get("compiled"):
        for place, (title, pair) in enumerate(zip(("with", "without"), plots.stage_scores(model)[1:3], strict=True), 1):
            values = map(fixed, pair[-len(columns) :])
            rows.insert(place, [f"F1 as compiled, {title} postselection", *values, rows[0][-1]])
    if not any((model.get("limits") or {}).values()):
        caption = "There are no limits: they need a short window, and every class among the scored inputs."
        caption = "There is no limit: these states are too entangled for it." if "comparison" in model else caption
    elif "tomography" in model:
        caption = "The Helstrom limit is the best single-run success of any quantum measurement on the fitted states."
    elif kind == "states":
        caption = "The Helstrom limit is the best single-run success of any quantum measurement on these states."
    else:
        caption = (
            f"{LIMITS_EXPLAINED} Both are fitted to the {model['scored_on']}, so they are optimistic, "
            "and the more so the fewer the shots."
        )
    rows = rows[-1:] if _one_state_each(model) else rows
    caption += "" if held_out else " Nothing was held out, so the scores do not show how the model generalises."
    caption += " The compiler did not reach its tolerance." if compiled and not compiled["converged"] else ""
    return table(caption, ["", *columns, "Limit"], rows)


def _scores(model: Json) -> Iterator[Block]:
    yield Heading("Scores")
    if "refined" in model:
        yield notice("Refined since.", "These scores are from before the angles were refined on a backend.")
    if not _one_state_each(model):
        yield paragraph(SCORES_EXPLAINED)
    yield _score_table(model)
    answers = zip(model["classes"], model["responses"]["circuit"][0], strict=True)
    inputs = f"on the states, by the {model['scored_on']}" if "tomography" in model else "over the training inputs"
    yield table(
        f"The mean probability of each answer in one run of the circuit, {inputs}.",
        ["True class", *(f"Answer {name}" for name in model["classes"])],
        [[name, *map(fixed, row)] for name, row in answers],
    )
    if "tomography" not in model and not _one_state_each(model):
        yield histogram_picture([model])
    if model.get("frontier"):
        yield frontier_picture([model])


def _basis(model: Json) -> str:
    letters = model["comparison"]["basis"]
    return f"in {letters} at every site" if len(letters) == 1 else f"in {' and '.join(letters)} by turns"


def _comparison(model: Json) -> Iterator[Block]:
    found = model["comparison"]
    plain_error = f" ± {fixed(found['plain_error'])}" if found["plain_error"] >= 5e-4 else ""
    rows = [
        [f"This circuit, of {model['two_qubit_gates']} gates", fixed(found["circuit"]), fixed(found["noisy_circuit"])],
        [f"One plain shot, {_basis(model)}", *(fixed(found[key]) + plain_error for key in ("plain", "noisy_plain"))],
        [f"Dense unitaries of {chi_name(model['chi'])}, with no gate budget", fixed(found["dense"]), fixed(None)],
        ["Helstrom's limit for any measurement", fixed(found["helstrom"]), fixed(None)],
    ]
    yield Heading("Beside a plain measurement")
    yield paragraph(found["verdict"])
    yield table(
        "The chance of naming the class from one copy of the state, with every class counted equally. The plain shot "
        "needs no circuit: it is the best Pauli basis that is uniform or alternates, decided by the likelihood ratio. "
        "The circuit's noise is that of its own gates and readout, and the plain shot's that of its readout."
        + " All are on the states fitted to the training shots, so they are optimistic." * ("tomography" in model)
        + " They are from before the angles were refined." * ("refined" in model),
        ["", "No noise", f"{found['machine'].upper()}'s noise"],
        rows,
    )


def _accuracy(state: Json) -> str:
    return f"{fixed(state['accuracy'])} ± {fixed(state['accuracy_error'])}"


def _fitted_states(model: Json) -> Iterator[Block]:
    yield Heading("Fitted states")
    yield paragraph(
        "The circuit was trained for the entangled state behind each class's shots. Each state is a matrix product "
        "state of greatest likelihood, in the simplest form that held-out shots allow."
    )
    rows = [
        [
            name,
            f"{'uniform' if state['uniform'] else 'varying'}, {'real' if state['real'] else 'complex'}",
            plain(state["bond"]),
            fixed(state["error_rate"] if state["noisy"] else None),
            _accuracy(state),
            "no: " + " to ".join(fixed(end, 2) for end in state["undetermined"]) if state["undetermined"] else "yes",
        ]
        for name, state in zip(model["classes"], model["tomography"]["states"], strict=True)
    ]
    yield table(
        f"The success is estimated from a fit to the {model['scored_on']} alone, and comes with one standard error. "
        "It is not determined if states that fit the shots equally well disagree on it.",
        ["Class", "Form", "Bond dimension", "Errors a site", "Single-run success", "Determined"],
        rows,
        labels=2,
    )


def _learned(model: Json) -> Iterator[Block]:
    yield Heading("What it learnt")
    yield paragraph(
        "The chance of an answer is the expectation of an observable, which is a sum of Pauli strings with one letter "
        "a site. The response is how much likelier the answer is in its own class than in the others, over the "
        "training inputs. A string's share of it is its coefficient times the change in its expectation, over the "
        "response. The shares of all strings sum to 100%."
        + " These are the strings from before the angles were refined."
        * ("refined" in model)
    )
    for found in model["learned"]:
        if not found["terms"]:
            yield paragraph(f"No string accounts for the answer {found['answer']}.")
            continue
        yield table(
            f"The answer {found['answer']} has a response of {fixed(found['response'])}, of which the strings shown "
            f"explain {found['share']:.0%}.",
            ["String", "Coefficient", "Change in expectation", "Share of the response"],
            [
                [
                    tag("code", term["string"]),
                    f"{term['coefficient']:+.3f}",
                    f"{term['change']:+.3f}",
                    f"{term['share']:.1%}",
                ]
                for term in found["terms"]
            ],
        )


def _window(model: Json) -> str:
    if "patch" not in model:
        return count(model["window"], "site")
    return "a patch of {} × {} sites".format(*model["patch"]["shape"])


def _training_facts(model: Json) -> Html:
    data, settings = model.get("data", {}), model.get("settings", {})
    inputs = count(data["states"], "state") if "states" in data else None
    if "train_shots" in data:
        inputs = (
            f"{count(data['train_shots'], 'shot')} of {data['sites']} sites, with {plain(data['test_shots'])} more "
            f"held out and {plain(data['dropped'])} dropped"
        )
    fitted = model.get("tomography", {})
    return facts(
        [
            ("Classes", ", ".join(model["classes"])),
            ("Trained on", inputs),
            ("Trained for", "the states behind the shots" if fitted else None),
            ("Readout error", ", ".join(map(plain, fitted.get("readout_error") or []))),
            ("At parameters", ", ".join(map(plain, data.get("params") or []))),
            ("Spin flip", data.get("spin_flip")),
            ("Window", _window(model)),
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
    if "comparison" in model:
        yield from _comparison(model)
    if "scored_on" in model:
        yield from _scores(model)
    if "tomography" in model:
        yield from _fitted_states(model)
    if model.get("learned"):
        yield from _learned(model)
    yield Heading("Circuit")
    if "patch" in model:
        yield diagrams.path(model["patch"])
    yield diagrams.architecture(model, "architecture", "The classifier")
    yield diagrams.compiled_part(model, "D", "gates", "The step for site 0")
    yield Heading("Model")
    yield _training_facts(model)


def source_list(results: Json) -> tuple[str, str]:
    names = [str(name) for name in results.get("sources", []) if name is not None]
    return "Input", ", ".join(names[:12]) + (f" and {len(names) - 12:,} more" if len(names) > 12 else "")


def _headline(model: Json) -> list[tuple[str, str, str]]:
    """For entangled states an F1 is 1 too easily: the plain shot and the hardest state say more."""
    if "tomography" not in model and "comparison" in model:
        rival = "Best plain shot", fixed(model["comparison"]["plain"]), _basis(model)
        return [score_card(model, "single_shot"), rival]
    if "tomography" not in model:
        return [score_card(model, key) for key in ("f1_tensor", "f1_vote", "single_shot") if model.get(key) is not None]
    states = dict(zip(model["classes"], model["tomography"]["states"], strict=True))
    hardest = min(states, key=lambda name: states[name]["accuracy"])
    return [score_card(model, "single_shot"), ("On the hardest state", _accuracy(states[hardest]), hardest)]


def model_page(results: Json) -> Iterator[Block]:
    model = results["models"][0]
    origin = "estimated for the states behind the shots" if "tomography" in model else "computed exactly"
    yield paragraph(
        f"A discriminator of {chi_name(model['chi'])} that reads {_window(model)} and answers "
        f"{listed(model['classes'], 'or')}. Its scores are {origin}, with no device and no noise."
    )
    yield facts([source_list(results)])
    yield cards(*_headline(model), (GATES, plain(model["two_qubit_gates"]), f"in the gate set {model['gate_set']}"))
    yield warning_list(data_warnings(model))
    yield from model_sections(model)
