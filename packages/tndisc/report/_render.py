"""From results to the files of a report."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from msgspec import Meta, Struct

from tndisc._common.schema import validated

from ._discovery_page import discovery_page
from ._html import Block, Picture, document
from ._model_page import model_page
from ._paper_page import paper_page
from ._phase_page import phase_page, regions_page
from ._scan_page import scan_page
from ._study_page import study_page

_VERSION = 1
_Object = dict[str, Any]


class _Training(Struct):
    models: Annotated[list[_Object], Meta(min_length=1)]


class _Reproduction(_Training):
    seed: int
    quick: bool
    task: _Object
    limits: _Object
    forest: _Object


class _Scan(_Training):
    points: list[_Object]
    transition: _Object
    classes: list[str]
    response_class: str
    param_name: str
    warnings: list[str]
    complete: bool


class _Discovery(Struct):
    param_name: str
    source: str
    transitions: list[_Object]
    phases: list[_Object]
    signals: list[_Object]
    typical_shots: list[_Object]
    warnings: list[str]


class _PhaseDiagram(_Training):
    points: Annotated[list[_Object], Meta(min_length=4)]
    classes: list[str]
    param_names: tuple[str, str]
    fixed: dict[str, float]
    warnings: list[str]
    complete: bool


class _DiscoveredDiagram(Struct):
    points: Annotated[list[_Object], Meta(min_length=4)]
    phases: Annotated[list[_Object], Meta(min_length=1)]
    boundaries: list[_Object]
    param_names: tuple[str, str]
    fixed: dict[str, float]
    source: str
    warnings: list[str]


class _Study(Struct):
    axes: list[str]
    rows: list[_Object]


# For each kind of results: its title, its page, and the keys that it must have. It may have others.
_PAGES: dict[str, tuple[str, Callable[[Any], Iterable[Block]], type[Struct]]] = {
    "reproduce": ("Reproducing the paper", paper_page, _Reproduction),
    "train": ("A trained discriminator", model_page, _Training),
    "scan": ("A scan for a transition", scan_page, _Scan),
    "discover": ("Phases found with no labels", discovery_page, _Discovery),
    "study": ("A batch study", study_page, _Study),
    "phase-diagram": ("A phase diagram", phase_page, _PhaseDiagram),
    "discover-diagram": ("A phase diagram found with no labels", regions_page, _DiscoveredDiagram),
}


def _check_header(results: Mapping[str, Any]) -> None:
    if not isinstance(results, Mapping) or results.get("format") != "tndisc-results":
        raise ValueError("these are not tndisc results: expected the contents of a run folder's results.json")
    if type(version := results.get("version")) is not int or version < 1:
        raise ValueError(f"the results have no valid version: expected a whole number from 1, not {version!r}")
    if version > _VERSION:
        raise ValueError(
            f"the results are of version {version}, and this tndisc reads up to {_VERSION}: upgrade tndisc"
        )
    if (kind := results.get("kind")) not in list(_PAGES):
        raise ValueError(f"there is no report for results of kind {kind!r}: the kinds are {', '.join(_PAGES)}")


def _refusal(kind: str, error: Exception) -> ValueError:
    """For a fault that the schema found, or that a page met further down."""
    if missing := re.fullmatch(r"the key `(.*)` is missing", str(error)):
        error = KeyError(missing[1])
    cause = f"lack the key {error}" if isinstance(error, KeyError) else f"are malformed ({error})"
    return ValueError(f"the {kind} results {cause}: make them again with tndisc")


def render(results: Mapping[str, Any], *, figures: bool = True) -> dict[str, bytes | str]:
    """The files of a report, by relative path. Nothing is written, and the same results give the same bytes.

    `report.html` is one page that needs no other file, no network and no script.

    Args:
        results: The contents of a results.json, of kind `reproduce`, `train`, `scan`, `phase-diagram`,
            `discover`, `discover-diagram` or `study`.
        figures: Also return each of the page's figures, as `figures/NAME.svg`.
    """
    _check_header(results)
    title, page, schema = _PAGES[kind := results["kind"]]
    try:
        validated(results, schema)
    except ValueError as error:
        raise _refusal(kind, error) from None
    try:
        blocks = list(page(results))
    except (LookupError, TypeError) as error:
        raise _refusal(kind, error) from error
    title += f": {results['name']}" if results.get("name") else ""
    files: dict[str, bytes | str] = {
        "report.html": document(title, blocks, f"Made by {results.get('made_by', 'tndisc')}.")
    }
    if figures:
        files |= {f"figures/{block.name}.svg": block.svg for block in blocks if isinstance(block, Picture)}
    return files
