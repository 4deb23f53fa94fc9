"""Numbers and names as the page prints them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ._html import beside

Json = Mapping[str, Any]

MISSING = "–"
ESTIMATORS = {"crossing": "50% crossing", "midpoint": "midpoint crossing", "steepest": "steepest point"}
METHODS = ESTIMATORS | {"information": "peak of the Fisher information", "scaling": "collapse of the sizes"}
VERDICTS = {"transition": "Transition", "change": "Change", "none": "No transition"}
SCORES = {
    "f1_tensor": "F1 of the tensors",
    "f1_circuit": "F1 of the circuit",
    "f1_vote": "F1 of a vote",
    "single_shot": "Single-run success",
}
LIMITS = {score: ("Helstrom", "helstrom") if score == "single_shot" else ("Bayes", "bayes_f1") for score in SCORES}
GATES = "Two-qubit gates a run"
SCORES_EXPLAINED = (
    "F1 is averaged over the classes. The tensors need postselection and the circuit does not; both are credited with "
    "their likelier answer, however small its lead. A vote is the majority of 101 runs of the circuit, and single-run "
    "success is the chance that one run is right."
)
LIMITS_EXPLAINED = (
    "The Bayes limit is the F1 of the ideal classifier of the recorded shots; the Helstrom limit is the best "
    "single-run success of any quantum measurement."
)


def fixed(value: float | None, digits: int = 3) -> str:
    return MISSING if value is None else f"{value:.{digits}f}"


def plain(value: object) -> str:
    """A setting or a count."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return MISSING if value is None else f"{value:,}" if type(value) is int else str(value)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[str], conjunction: str) -> str:
    *others, last = names
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def chi_name(chi: int) -> str:
    return f"χ\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{chi}"


def model_name(model: Json) -> str:
    return f"{chi_name(model['chi'])}, {model['recipe']} recipe"


def located(estimate: Json) -> tuple[str, str]:
    """A value and its interval, to the digits that the interval's width supports, whatever the unit."""
    value, low, high = estimate["value"], estimate["low"], estimate["high"]
    if value is None:
        return MISSING, ""
    if low is None or high is None or high <= low:
        return f"{value:.4g}", ""
    place, size = math.floor(math.log10(high - low)) - 1, max(abs(low), abs(high))
    if 1e-3 <= size < 1e6:
        style = f".{max(-place, 3 if 0.1 <= size < 10 else 0)}f"
    else:
        style = f".{max(math.floor(math.log10(size)) - place, 1)}e"
    return f"{value:{style}}", f"{low:{style}} to {high:{style}}"


def with_interval(estimate: Json) -> str:
    """A table's cell for a transition or one estimator's answer; a dagger marks an unresolved one."""
    value, interval = located(estimate)
    mark = "†" if estimate["value"] is not None and not estimate.get("resolved", True) else ""
    return beside(value + mark, f"({interval})") if interval else value + mark


def fit_cells(estimate: Json) -> list[str]:
    """The MAE, the R² and the number of points of the line behind a crossing."""
    fit = estimate["fit"]
    return [fixed(fit["mae"]), fixed(fit["r2"], 2), str(len(fit["params"]))] if fit else [MISSING] * 3


def verdict(transition: Json) -> str:
    """Results without a verdict hold only a classifier's response, which is no evidence of a transition."""
    return "none" if transition["value"] is None else transition.get("verdict", "change")


def interval_note(transition: Json) -> str:
    if transition["value"] is None:
        return "the scan shows no transition"
    interval, method = located(transition)[1], METHODS[transition["method"]]
    level = "" if verdict(transition) == "transition" else f"{transition['confidence']:.0%} "
    return f"{level}interval {interval}, by the {method}" if interval else f"by the {method}"
