"""The report on a batch study."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from ._html import Block, Heading, Html, Picture, cards, facts, folded, notice, paragraph, table, tag, warning_list
from ._study_plots import MEASURES, STYLED, along, axis_name, grouped, is_numeric, known
from ._words import METHODS, MISSING, SCORES, SCORES_EXPLAINED, Json, count, fixed, listed, plain, with_interval

_SETTINGS = ("hamiltonian", "chi", "window", "shots", "recipe")
_MOST_FIGURES = 8


def _title(axis: str) -> str:
    return axis_name(axis) if axis == "chi" else axis.capitalize()


def _cell_name(row: Json, axes: Sequence[str]) -> str:
    return ", ".join(f"{axis_name(axis)} = {plain(row.get(axis))}" for axis in axes)


def _number(measure: str, value: float | None) -> str:
    return fixed(value) if measure in SCORES or value is None else f"{value:.4g}"


def _spread(rows: Sequence[Json], measure: str) -> str:
    values = known(rows, measure)
    if len(values) < 2:
        return _number(measure, values[0]) if values else MISSING
    extent = f"{_number(measure, min(values))} to {_number(measure, max(values))}"
    partial = f", of {len(values)}" * (len(values) < len(rows))
    return tag("span", _number(measure, fmean(values)), Html("<br>"), tag("small", extent + partial))


def _headline(rows: Sequence[Json], done: Sequence[Json], axes: Sequence[str]) -> Html:
    seeds = count(len(grouped(rows, ["seed"])), "seed")
    items = [("Cells finished", f"{len(done):,} of {len(rows):,}", f"over {seeds}; {len(rows) - len(done):,} failed")]
    for score in ("f1_vote", "single_shot"):
        means = [(fmean(values), group[0]) for group in grouped(done, axes).values() if (values := known(group, score))]
        if means:
            best, row = max(means, key=lambda pair: pair[0])
            where = f"the best mean over seeds, at {_cell_name(row, axes)}" if axes else "the mean over seeds"
            items.append((SCORES[score], fixed(best), where))
    return cards(*items)


def _figures(done: Sequence[Json], axes: Sequence[str]) -> Iterator[Block]:
    """Along the numeric axis with the most values; a figure for each setting that a line's look cannot show."""
    axis = max(axes, key=lambda a: (is_numeric(done, a), len(grouped(done, [a])), a not in STYLED), default="seed")
    apart = [name for name in axes if name != axis and name not in STYLED]
    groups = [group for group in grouped(done, apart).values() if any(known(group, measure) for measure in MEASURES)]
    for number, group in enumerate(groups[:_MOST_FIGURES], start=1):
        shown = "Each point is one seed, and the line their mean" if axis == "seed" else "Points are means over seeds"
        caption = f"{_cell_name(group[0], apart)}. " * bool(apart)
        caption += f"{shown}; the band runs from the lowest seed to the highest, and is no confidence interval."
        caption += " A transition from a single seed has its own 90% interval as a capped bar." * bool(
            known(group, "transition")
        )
        yield Picture(f"study-{number}", along(group, axis), f"Each result against {axis_name(axis)}.", caption)
    if len(groups) > _MOST_FIGURES:
        yield paragraph(f"These are the first {_MOST_FIGURES} of {len(groups)} settings. The tables have them all.")


def _cell_row(row: Json, axes: Sequence[str]) -> list[str]:
    transition = {end: row.get(f"transition_{end}") for end in ("low", "high")} | {"value": row.get("transition")}
    return [
        *(plain(row.get(axis)) for axis in axes),
        *(_number(measure, row.get(measure)) for measure in MEASURES if measure != "transition"),
        with_interval(transition),
        METHODS.get(row.get("transition_method") or "", MISSING),
        row.get("verdict") or MISSING,
    ]


def study_page(results: Json) -> Iterator[Block]:
    rows, axes = results["rows"], [axis for axis in results["axes"] if axis != "seed"]
    done, failed = ([row for row in rows if (row["status"] == "ok") == wanted] for wanted in (True, False))
    titles, every = [_title(axis) for axis in axes], [*axes, "seed"]
    yield paragraph(
        f"One model for each cell of a grid over {listed(map(axis_name, every), 'and')}. Nothing here ran on hardware."
    )
    if rows:
        yield facts((_title(name), rows[0].get(name)) for name in _SETTINGS if name not in axes)
    yield _headline(rows, done, axes)
    yield warning_list(results.get("warnings", []))
    if unproven := sum(row.get("transition") is not None and row.get("verdict") != "transition" for row in done):
        yield notice(
            f"No transition is shown in {count(unproven, 'cell')}.",
            "Their value is only where the classifier's response changes, which may be a crossover.",
        )
    if failed:
        yield Heading("Failed cells")
        errors = [[_cell_name(row, every), plain(row.get("error"))] for row in failed]
        yield table("These are left out of the plots and the means.", ["Cell", "Error"], errors, labels=2)
    if not done:
        yield paragraph("No cell has a result.")
        return
    yield Heading("Results")
    yield paragraph(SCORES_EXPLAINED)
    yield from _figures(done, axes)
    summary = [
        [*map(plain, key), plain(len(group)), *(_spread(group, measure) for measure in MEASURES)]
        for key, group in grouped(done, axes).items()
    ]
    caption = "The mean over seeds, above the lowest and the highest; “of n” where only n seeds gave a value."
    yield table(caption, [*titles, "Seeds", *MEASURES.values()], summary, labels=len(axes))
    head = [*titles, "Seed", *MEASURES.values(), "Estimator", "Verdict"]
    cells = table(
        "Each transition or change has its interval.", head, (_cell_row(row, every) for row in done), labels=len(every)
    )
    yield folded(f"Each of the {count(len(done), 'finished cell')}", cells)
